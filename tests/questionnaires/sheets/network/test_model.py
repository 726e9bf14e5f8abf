import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from dbn.network import count_stock, forecast
from questionnaires import InputError, InputWarning
from questionnaires.opening import open_study
from questionnaires.sheets.network.model import read_network
from questionnaires.sheets.values.uncertain import Elicited
from tests.studies import write_folder

SHEETS = {
    "settings": "setting,value\nhorizon,6",
    "states": "state\ngood\nfair\npoor",
    "transitions": """
        class,from,to,given,value
        steel,good,fair,load=light,10
        steel,good,fair,load=heavy,2
        steel,fair,poor,,4""",
    "assets": "asset,class,built,upstream\n007,steel,0,\n12,steel,0,007",
    "covariates": """
        covariate,given,level,probability
        load,,light,0.75
        load,,heavy,0.25
        load,upstream.load=light,light,1
        load,upstream.load=heavy,light,0.5
        load,upstream.load=heavy,heavy,0.5""",
}
SEEN = "asset,year,variable,value,until\n"
ONE_LOAD = "covariate,level,probability,given,applies_to,year,until,item,out_of\n"


@pytest.fixture
def read(tmp_path):
    def read(elicited=None, **changes):
        sheets = {name: text for name, text in (SHEETS | changes).items() if text}
        study = open_study(write_folder(tmp_path, **sheets))
        found = read_network(study, elicited or Elicited())
        study.problems.raise_if_any()
        return found

    return read


def still_good(sheets, asset="007", model=None):
    curves = forecast(model or sheets.model).curves
    return curves[(curves["asset"] == asset) & (curves["state"] == "good")]["probability"].values


def test_a_study_gives_the_closed_form(read):
    sheets = read()
    assert_allclose(still_good(sheets), 0.8 ** np.arange(7))
    assert_allclose(still_good(sheets, "12"), 0.85 ** np.arange(7))


def test_without_assets_there_is_one_a_class(read):
    assert_allclose(still_good(read(assets=None), "steel"), 0.8 ** np.arange(7))


WRONG = [
    ("assets", "asset,class\nA,stele", "B2", "Did you mean 'steel'"),
    ("assets", "asset,class\nA,steel\nA,steel", "A3", "listed twice"),
    ("assets", "asset,class,upstream\nA,steel,B\nB,steel,A", "C2", "A -> B -> A"),
    ("assets", "asset,class,upstream\nA,steel,A", "C2", "A -> A"),
    ("assets", "asset,class,upstream\nAlpha,steel,\nB,steel,Alpah", "C3", "mean 'Alpha'"),
    ("assets", "asset,class,built\nA,steel,19999", "C2", "steps from the start"),
    ("assets", "asset,class,built\nA,steel,1999", "C1", "Set 'start'"),
    ("covariates", ONE_LOAD + "load,light,0.7\nload,heavy,0.2", "C2", "sum to 0.9"),
    ("covariates", ONE_LOAD + "load,light,70\nload,heavy,30", "C2", "at most 1"),
    ("covariates", ONE_LOAD + "load,light,0.7\nload,heavy,", "C3", "is blank"),
    ("covariates", ONE_LOAD + "load,light,1,trafic=a\nload,heavy,0,trafic=a", "D2", "'trafic'"),
    ("covariates", ONE_LOAD + "load,light,1,,stel\nload,heavy,0,,stel", "E2", "mean 'steel'"),
    ("covariates", SHEETS["covariates"].replace("upstream.load=light", "load=light"), "B", ""),
    ("observations", SEEN + "7,1,load,heavy", "A2", "no asset '7'"),
    ("observations", SEEN + "007,1,lod,heavy", "C2", "Did you mean 'load'"),
    ("observations", SEEN + "007,1,condition,fiar", "D2", "Did you mean 'fair'"),
    ("observations", SEEN + "007,3,load,heavy,1", "E2", "before 'year'"),
    ("observations", SEEN + "007,2020,load,heavy", "B2", "far from the results"),
    ("observations", SEEN + "007,-3,condition,good", "B2", "before it was built"),
    ("observations", SEEN + "007,1,condition,poor", "D2", "'continuous'"),
    ("observations", SEEN + "007,1,load,heavy,4\n007,2,load,light", "D2", "contradict.*D3"),
    ("misclassification", "state,recorded,probability\ngood,good,0.8", "C2", "sum to 0.8"),
    ("indicator", "level,state,at_least\nfine,god,0.5", "B2", "Did you mean 'good'"),
    ("scenarios", "scenario,asset,variable,value\nx,stel,load,heavy", "B2", "mean 'steel'"),
    ("scenarios", "scenario,variable,value\nx,load,hevy", "C2", "scenario 'x'.*mean 'heavy'"),
    ("scenarios", "scenario,variable,value\nx,repair,good", "", "needs a year"),
    ("assets", "asset,class,upstream\nAb,steel,\naB,steel,\nC,steel,ab", "C4", "'Ab', 'aB'"),
    ("covariates", ONE_LOAD + "load,light,0.5\nload,heavy,0.2\nload,Heavy,0.3", "B4", "twice"),
    ("observations", SEEN + "7,1,load,heavy", "A2", "drops leading zeros"),
    ("settings", "setting,value\nhorizon,99999", "B2", "limit"),
]


@pytest.mark.filterwarnings("ignore::questionnaires.InputWarning")
@pytest.mark.parametrize(("sheet", "text", "cell", "words"), WRONG)
@pytest.mark.slow
def test_a_problem_has_its_cell_and_remedy(read, sheet, text, cell, words):
    with pytest.raises(InputError, match=f"{sheet}.csv.*{cell}.*{words}") as caught:
        read(**{sheet: text})
    assert all(problem.remedy for problem in caught.value.problems)
    assert len(caught.value.problems) <= 2


def test_the_observations_that_clash_are_named_and_no_others(read):
    rows = (
        "007,1,load,heavy\n007,3,load,light\n12,2,condition,fair\n12,3,load,heavy\n12,5,load,light"
    )
    with pytest.raises(InputError) as caught:
        read(observations=SEEN + rows)
    (problem,) = caught.value.problems
    assert problem.place.cell == "D3"
    assert problem.what.endswith("See also D5.")


def test_an_inspection_can_clash_with_a_neighbours_covariate(read):
    moves = "class,from,to,given,kind,value\nsteel,fair,poor,,,4\n"
    moves += "steel,good,fair,load=light,proportion,0\nsteel,good,fair,load=heavy,proportion,0.5"
    with pytest.raises(InputError, match=r"D2.*'007' in 1 and '12' in 3 cannot all be true.*D3"):
        read(transitions=moves, observations=SEEN + "007,1,load,light,3\n12,3,condition,fair")


def test_times_off_the_grid_share_one_warning(read):
    assets = SHEETS["assets"].replace(",0,", ",0.2,")
    with pytest.warns(InputWarning, match="nearest; so do 2 more") as caught:
        sheets = read(assets=assets, observations=SEEN + "007,0.9,load,heavy")
    assert len(caught) == 1
    assert still_good(sheets)[1] == pytest.approx(0.5)


def test_a_table_that_ends_at_the_horizon_serves_the_lifetimes_too(read):
    lines = ONE_LOAD + "load,light,0.75,,,1,6\nload,heavy,0.25,,,1,6"
    sheets = read(covariates=lines, assets="asset,class\n007,steel")
    assert forecast(sheets.model).lifetimes["mean"][0] == pytest.approx(5 + 4)


def test_an_upstream_asset_without_probabilities_is_named(read):
    linked_only = "\n".join(row for row in SHEETS["covariates"].split("\n") if ",," not in row)
    with pytest.raises(InputError, match="no probabilities for the upstream asset '007'"):
        read(covariates=linked_only)


def test_wear_and_repairs_that_overfill_a_step_are_named_at_their_sheet(read):
    with pytest.warns(InputWarning, match="maintenance.csv.*'fair' within one step sum to 1.05"):
        read(
            settings="setting,value\nformat,2\nhorizon,6",
            maintenance="class,from,to,value\nsteel,fair,good,1.25",
        )


def test_a_year_without_a_table_is_not_guessed(read):
    lines = ONE_LOAD + "load,light,0.75,,,1,3\nload,heavy,0.25,,,1,3"
    with pytest.raises(InputError, match="'load', which has no probabilities for it in 4"):
        read(covariates=lines, assets="asset,class\n007,steel")


def test_a_probability_can_be_elicited(read):
    elicited = Elicited(maker={"heavy days": stats.norm(25, 5)})
    lines = ONE_LOAD + "load,light\nload,heavy,,,,,,heavy days,100"
    with pytest.warns(InputWarning, match="enter by their medians"):
        sheets = read(elicited, covariates=lines, assets="asset,class\n007,steel")
    assert_allclose(still_good(sheets), 0.8 ** np.arange(7))


def test_a_scenario_holds_from_the_start_on_for_a_whole_class(read):
    sheets = read(scenarios="scenario,asset,variable,value\nheavy,steel,load,heavy")
    model, _ = sheets.scenarios["heavy"]
    assert_allclose(still_good(sheets, "12", model), 0.5 ** np.arange(7))
    assert_allclose(forecast(model).lifetimes["mean"], 2 + 4)


def test_with_misclassification_a_better_record_is_no_repair(read):
    sheets = read(
        observations=SEEN + "007,1,condition,fair\n007,2,condition,good",
        misclassification="state,recorded,probability\ngood,fair,10%",
    )
    assert_allclose(still_good(sheets)[:4], [1, 1, 1, 0.8])


TIDY = {
    "assets": "asset,class,built,upstream\nold mill,steel,0,\nweir,steel,0,old mill",
    "covariates": """
        covariate,given,level,probability,applies_to
        load,,light,0.75,
        load,,heavy,0.25,
        load,,light,0.4,old mill
        load,,heavy,0.6,old mill
        load,upstream.load=light,light,1,steel
        load,upstream.load=heavy,light,0.5,steel
        load,upstream.load=heavy,heavy,0.5,steel""",
    "observations": SEEN + "old mill,2,load,heavy,\nweir,3,condition,fair,\nweir,5,repair,good,",
    "misclassification": "state,recorded,probability\ngood,fair,0.1",
    "scenarios": "scenario,asset,variable,value\nx,old mill,load,light\nx,weir,load,light",
    "indicator": "level,state,at_least,at_most\nfine,good;fair,0.5,\nfine,poor,,0.1",
}
RETYPED = [
    ("assets", "weir,steel,0,old mill", "weir,Steel,0,Old  Mill"),
    ("assets", "steel,0,\n", "steel,0,NA\n"),
    ("covariates", "load,,heavy,0.6,old mill", "Load,,HEAVY,0.6,Old Mill"),
    ("covariates", "load,,light,0.75,", "load,NA,light,0.75,NA"),
    ("covariates", "upstream.load=heavy,heavy,0.5,steel", "Upstream.Load = Heavy,heavy,0.5,STEEL"),
    ("observations", "old mill,2,load,heavy", "OLD  MILL,2,Load,Heavy"),
    ("observations", "condition,fair,\nweir,5,repair,good", "Condition,Fair,\nWeir,5,REPAIR,Good"),
    ("misclassification", "good,fair", "Good,FAIR"),
    ("scenarios", "x,weir,load,light", "X,Weir,Load,Light"),
    ("indicator", "fine,poor", "Fine,Poor"),
    ("indicator", "good;fair", "Good; Fair"),
]


@pytest.mark.filterwarnings("ignore::questionnaires.InputWarning")
@pytest.mark.parametrize(("sheet", "old", "new"), RETYPED)
@pytest.mark.slow
def test_letter_case_and_spacing_change_no_result(read, sheet, old, new):
    def results(sheets):
        base = forecast(sheets.model)
        scenarios = [forecast(model).curves for model, _ in sheets.scenarios.values()]
        return [base.curves, count_stock(base, sheets.indicator).indicator, *scenarios]

    assert old in TIDY[sheet]
    tidy, retyped = read(**TIDY), read(**TIDY | {sheet: TIDY[sheet].replace(old, new)})
    for found, expected in zip(results(retyped), results(tidy), strict=True):
        assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    "changes",
    [
        {"covariates": ONE_LOAD + "load,light,1\nload,heavy,0\nload,heavy,1,,steel"},
        {"scenarios": "scenario,asset,variable,value\nx,steel,load,heavy"},
    ],
)
def test_a_name_for_both_an_asset_and_a_class_is_refused_where_it_is_used(read, changes):
    with pytest.raises(InputError, match="'steel' is both an asset and a class"):
        read(assets="asset,class\nsteel,steel\n12,steel", **changes)


DOUBTFUL = [
    ("assets", "\nweir,", "\nOld Mill,steel,0,\nweir,", "A3: 'Old Mill' and 'old mill'.*two"),
    ("covariates", "load,,heavy,0.6", "load,,Heavy,0.6", "C5: The level 'Heavy' is taken for"),
    ("covariates", "load,,heavy,0.25,", "load,,heavy,0.25,\nlaod,,heavy,1,weir", "A4.*'load'"),
    ("covariates", "load,,heavy,0.25,", "load,,heavy,0.25,?", "E3: '.' under 'applies_to'"),
    (
        "covariates",
        "=light,light,1,",
        "=light,light,1,old mill\nload,upstream.load=light,light,1,",
        "E6.*no upstream",
    ),
    ("assets", "weir,steel,0", "weir,steel,-2020", "C3: The year -2020 is over 1,000 years"),
    ("observations", "load,heavy,", "load,heavy,43424", "E2: The year 43424 is over 1,000"),
    ("observations", "weir,5,", "weir,2.8,", "B3: 1 of the inspections follow a repair"),
    ("observations", "repair,good", "Measurement,4.5", "C4: Measurements are not used"),
]


@pytest.mark.parametrize(("sheet", "old", "new", "words"), DOUBTFUL)
@pytest.mark.slow
def test_nothing_is_merged_split_off_or_dropped_in_silence(read, sheet, old, new, words):
    with pytest.warns(InputWarning, match=f"{sheet}.csv.*{words}"):
        read(**TIDY | {sheet: TIDY[sheet].replace(old, new)})


@pytest.mark.filterwarnings("error")
def test_an_open_end_and_a_repair_in_the_year_of_its_inspection_get_no_warning(read):
    rows = "007,1,load,heavy,9999\n007,2,condition,fair,\n007,2,repair,good,"
    assert_allclose(still_good(read(observations=SEEN + rows))[2:5], [1, 0.5, 0.25])


def test_rows_for_a_class_whose_assets_all_follow_their_upstream_are_named(read):
    with pytest.warns(InputWarning, match="E7.*for 'iron' are not used"):
        read(
            transitions=SHEETS["transitions"] + "\niron,good,fair,,9\niron,fair,poor,,9",
            assets="asset,class,upstream\n007,steel,\n12,iron,007",
            covariates=SHEETS["covariates"].replace("probability", "probability,applies_to")
            + "\nload,,heavy,1,iron",
        )


@pytest.mark.filterwarnings("ignore::questionnaires.InputWarning")
def test_a_placeholder_is_no_item_that_rows_share(read):
    rows = "class,from,to,item,5%,50%,95%\nsteel,good,fair,{0},2,5,20\nsteel,fair,poor,{0},2,4,9"
    blank, marked = (read(transitions=rows.format(item)).model for item in ("", "NA"))
    curves = [forecast(model, rng=np.random.default_rng(0)).curves for model in (blank, marked)]
    assert_frame_equal(*curves)
