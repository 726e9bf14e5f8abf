import numpy as np
import pytest
from scipy import stats

import elicit
from questionnaires.opening import open_study
from questionnaires.problems import InputError
from questionnaires.sheets.copula import read_copula, read_evidence, read_item_correlation
from questionnaires.sheets.values.uncertain import Elicited
from tests.studies import write_folder

ELICITED = Elicited(
    {name: elicit.Item(name) for name in ("a", "b", "c", "chance")}
    | {"percent": elicit.Item("percent", unit="%")},
    {name: stats.lognorm(0.5, scale=10) for name in "abc"}
    | {"chance": stats.uniform(0.7, 0.1), "percent": stats.uniform(70, 10)},
)
NORMAL = "variable,distribution,mean,sd\n" + "\n".join(f"{v},normal,0,1" for v in "wxyz")


def opened(folder, **sheets):
    return open_study(write_folder(folder, **sheets))


def problems(folder, **sheets):
    study = opened(folder, **sheets)
    read_evidence(study, read_copula(study, ELICITED).network)
    with pytest.raises(InputError) as caught:
        study.problems.raise_if_any()
    return [str(problem) for problem in caught.value.problems]


def test_arcs_may_name_items_directly(tmp_path):
    study = opened(tmp_path, arcs="parent,child,rank_correlation\na,b,0.5\nb,c,-1")
    matrix = read_item_correlation(study, ELICITED)
    rho = 2 * np.sin(np.pi / 12)
    assert list(matrix.index) == list(matrix.columns) == ["a", "b", "c"]
    np.testing.assert_allclose(matrix, [[1, rho, -rho], [rho, 1, -1], [-rho, -1, 1]])


def test_items_are_linked_through_variables(tmp_path):
    study = opened(
        tmp_path,
        variables="variable,item,distribution,mean,sd\nx,a\ny,b\nz,c\nsoil,,normal,0,1",
        arcs="parent,child,rank_correlation\nsoil,x,0.5\nsoil,b,0.5",
    )
    matrix = read_item_correlation(study, ELICITED)
    assert list(matrix.index) == ["a", "b"]
    assert matrix.loc["a", "b"] == pytest.approx(4 * np.sin(np.pi / 12) ** 2)


def test_without_linked_items_there_is_no_matrix(tmp_path):
    study = opened(tmp_path, variables=NORMAL, arcs="parent,child,rank_correlation\nx,y,0.5")
    assert read_item_correlation(study, ELICITED) is None
    assert not study.problems.count


@pytest.mark.parametrize("cells", ["0.75,", "75%,", ",chance", ",percent"])
def test_an_exceedance_probability_is_typed_or_elicited(tmp_path, cells):
    study = opened(tmp_path, arcs=f"parent,child,probability,item\na,b,{cells}")
    assert read_item_correlation(study, ELICITED).loc["a", "b"] == pytest.approx(np.sqrt(0.5))


def test_samples_give_margins_and_correlations(tmp_path):
    x, y = np.random.default_rng(1).multivariate_normal([0, 5], [[1, 0.7], [0.7, 1]], 2000).T
    rows = "\n".join(f"{a:.5f},{b:.5f},note" for a, b in zip(x, y, strict=True))
    study = opened(
        tmp_path, variables="variable\nx", arcs="parent,child\nx,y", samples=f"x,y,remark\n{rows}"
    )
    network = read_copula(study, ELICITED).network
    assert not study.problems.count
    assert network.margins["y"].ppf(0.5) == pytest.approx(np.median(y), abs=1e-4)
    assert network.arcs.rank_correlation[0] == pytest.approx(stats.spearmanr(x, y)[0], abs=0.01)


def test_every_problem_is_reported_in_one_run(tmp_path):
    found = problems(
        tmp_path,
        variables=NORMAL + "\nv,lognormal,1,1\nu,normal,0,-1\nt",
        arcs="""
            parent,child,rank_correlation,probability
            x,y,0.5
            y,z,1.5
            z,x,0.1
            w,w,0.2
            xx,v,0.3
            u,v
            a,b,0.3,0.6
        """,
        evidence="variable,value,lower,upper\nv,-1\nx,1,0\ny\nz,,2,1\nq,1\nw,1e9\nu,3",
    )
    expected = [
        ("variables.csv", "'sd' is -1"),
        ("variables.csv", "no value"),
        ("arcs.csv", "at most 1"),
        ("arcs.csv", "x -> y -> z -> x"),
        ("arcs.csv", "w -> w"),
        ("arcs.csv", "Did you mean 'x'"),
        ("arcs.csv", "no rank correlation"),
        ("arcs.csv", "more than one way"),
        ("evidence.csv", "v = -1 is outside"),
        ("evidence.csv", "both a value and bounds"),
        ("evidence.csv", "no value and no bounds"),
        ("evidence.csv", "runs from 2 to 1"),
        ("evidence.csv", "no variable 'q'"),
        ("evidence.csv", "w = 1e+09"),
    ]
    for file, words in expected:
        assert any(file in line and words in line for line in found), words
    assert len(found) == len(expected)


def test_an_infeasible_probability_gets_its_range_and_cell(tmp_path):
    arcs = "parent,child,probability\nx,z,0.8\ny,z,0.3"
    [found] = problems(tmp_path, variables=NORMAL, arcs=arcs)
    assert "C3" in found
    assert "from 0.6 to 1 are feasible" in found


def test_intervals_that_exclude_each_other_are_named(tmp_path):
    [found] = problems(
        tmp_path,
        variables=NORMAL,
        arcs="parent,child,rank_correlation\nx,y,1",
        evidence="variable,lower,upper\nx,1,\ny,,0",
    )
    assert "no sample meets the interval on x and y" in found


def test_another_letter_case_loses_no_arc(tmp_path):
    study = opened(
        tmp_path,
        variables="variable,item\nx,A",
        arcs="parent,child,rank_correlation,item\nX,B,,Percent\nb,c,0.5",
    )
    assert read_item_correlation(study, ELICITED).loc["a", "b"] == pytest.approx(np.sqrt(0.5))


def test_a_total_under_the_samples_is_no_record(tmp_path):
    samples = "record,x\none,1\ntwo,2\nTotal,3"
    [found] = problems(tmp_path, variables="variable\nx", samples=samples)
    assert "'Total' would be taken for a record" in found
