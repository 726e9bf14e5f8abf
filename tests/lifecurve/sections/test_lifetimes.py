import pandas as pd
import pytest

from dbn.network import CovariateDBN, Network, forecast
from lifecurve.results import Table
from lifecurve.sections.forecasting import lifetimes
from lifecurve.sections.forecasting.case import Case
from markov import Chain, ModelError

CHAIN = Chain.from_mean_times([10], ["sound", "failed"])


def model(built, *records):
    assets = pd.DataFrame({"asset": [*built], "class": "pipe", "built": [*built.values()]})
    seen = pd.DataFrame(records, columns=["asset", "year", "variable", "value"])
    return CovariateDBN(Network.of(assets, start=2020, horizon=10), {"pipe": CHAIN}, seen)


def described(result):
    """The headline, and the table of lifetimes."""
    labels = {state: state for state in CHAIN.states}
    results = lifetimes.describe([Case("If nothing is repaired", labels, result)])
    blocks = [block for section in results.sections for block in section.blocks]
    (table,) = [block.frame for block in blocks if isinstance(block, Table)]
    return results.summary[0], table


def test_a_first_record_in_the_worst_state_gives_a_late_year_only():
    failed = [(asset, 2003, "condition", "failed") for asset in ("open", "dated", "mended")]
    built = {"open": None, "dated": 1990, "mended": None, "new": None}
    found = forecast(model(built, *failed, ("mended", 2010, "repair", "sound")))
    assert found.lifetimes["or_earlier"].tolist() == [True, False, False, False]
    rows = described(found)[1].set_index("Asset")
    assert rows.loc["open", "Late (95%)"] == 2003
    assert rows["Median"].isna().to_dict() == {name: name == "open" for name in built}


def test_a_long_table_leads_with_the_assets_that_are_next():
    built = {f"old {n}": 1950 for n in range(25)} | {"young": 2019, "younger": 2020}
    headline, table = described(forecast(model(built)))
    assert table["Asset"].tolist()[:2] == ["young", "younger"]
    expected = 25 * (1 - 0.9**70) + 0.1
    assert "25 assets have probably reached 'failed' by 2020" in headline
    assert f"{expected:.0f} are expected" in headline


def test_a_wrong_year_of_building_is_one_error():
    records = [("a", year, "condition", "failed") for year in (2001, 2005, 2010)]
    with pytest.raises(ModelError, match="2 records from before it was built") as caught:
        model({"a": 2010}, *records)
    assert len(caught.value.faults) == 1
