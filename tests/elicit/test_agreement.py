from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon

import elicit
from elicit import Item, Panel
from tests.elicit.panels import LEVELS, NO_ANSWER, random_panel


def test_items_are_ranked_by_the_divergence_of_the_answers():
    first = [[1, 2, 3]] * 4
    second = [[1, 2, 3], [2, 3, 4], [9, 10, 11], NO_ANSWER]
    items = [Item(name) for name in ("same", "near", "far", "alone")]
    table = elicit.disagreement(Panel("AB", items, LEVELS, [first, second])).set_index("item")
    assert table.index.tolist() == ["far", "near", "same", "alone"]
    assert table.loc["far", ["answers", "lowest", "highest"]].tolist() == [2, 2, 10]
    assert table["disagreement"]["same"] == pytest.approx(0, abs=1e-12)
    assert np.isnan(table["disagreement"]["alone"])
    edges, steps = np.linspace(0, 12, 1201), [0, *LEVELS, 1]
    masses = [np.diff(np.interp(edges, [0, *own[2], 12], steps)) for own in (first, second)]
    assert table["disagreement"]["far"] == pytest.approx(jensenshannon(*masses, base=2) ** 2)


def test_the_distance_from_the_pool_is_the_mean_log_ratio_of_the_densities():
    panel = random_panel(3, seeds=3, targets=1)
    maker = elicit.decision_maker(panel, "item_unoptimised")
    distances = elicit.distance_from_pool(maker).set_index("expert")
    for expert in panel.experts:
        alone = elicit.decision_maker(replace(panel, user_weights={expert: 1}), "user")["Q3"]
        values = alone.ppf((np.arange(100_000) + 0.5) / 100_000)
        expected = (alone.logpdf(values) - maker["Q3"].logpdf(values)).mean()
        assert distances["targets"][expert] == pytest.approx(expected, abs=1e-3)
