import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon

import elicit
from elicit import Item, Panel
from tests.elicit.panels import LEVELS, NO_ANSWER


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
