import pytest
from scipy.stats import norm

from elicit import Item
from questionnaires.opening import open_study
from questionnaires.problems import InputError, InputWarning
from questionnaires.sheets.physical import read_physical
from questionnaires.sheets.values.uncertain import Elicited
from tests.studies import write_folder

LAW = "setting,value\nlaw,paris\n"
PARAMETERS = (
    "parameter,value,distribution,mean,sd,component,varies,around,between_components,item\n"
    "initial,,exponential,1\ncritical,50\nstress,,normal,60,10\nln_c,-33\nm,3\ncycles,1e5\n"
)
FINDINGS = "time,finding,value,sd,pod,pod_scale,parameter,component\n"
TWO = "component,member\na,top\nb,side"


def read(folder, elicited=None, **sheets):
    study = open_study(write_folder(folder, **{"physical": LAW, "parameters": PARAMETERS} | sheets))
    model = read_physical(study, elicited or Elicited())
    study.problems.raise_if_any()
    return model


def problems(folder, **sheets):
    with pytest.raises(InputError) as caught:
        read(folder, **sheets)
    return caught.value.problems


@pytest.mark.parametrize(
    ("sheets", "cell", "cause"),
    [
        ({"physical": "setting,value\nlaw,pariss"}, "B2", "Did you mean 'paris'"),
        ({"physical": "setting,value\nsubsteps,2"}, None, "No 'law'"),
        ({"physical": LAW + "substep,2"}, "A3", "Did you mean 'substeps'"),
        ({"physical": LAW + "substeps,2.5"}, "B3", "whole number"),
        ({"physical": LAW + "substeps,1000"}, "B3", "the limit is 20,000"),
        ({"physical": LAW + "built,70"}, "B3", "Nothing is built"),
        ({"physical": LAW + "damage_cells,1e9"}, "B3", "too large for memory"),
        ({"physical": LAW + "structure,k_out_of_n", "components": TWO}, "B3", "go together"),
        ({"physical": LAW + "structure,k_out_of_n\nk,3", "components": TWO}, "B4", "from 1 to 2"),
        ({"physical": LAW + "structure,series"}, None, "'components' is missing"),
        ({"parameters": PARAMETERS.replace("cycles", "cylces")}, "A7", "'cycles' is missing"),
        ({"parameters": PARAMETERS + "geometri,1.1"}, "A8", "Did you mean 'geometry'"),
        ({"parameters": PARAMETERS + "M,3"}, "A8", "given twice"),
        ({"parameters": PARAMETERS + "geometry,-1"}, "A8", "above 0"),
        ({"parameters": PARAMETERS.replace(",exponential,1", "0")}, "B2", "never grows"),
        ({"parameters": "parameter,value"}, None, "has no rows"),
        ({"parameters": PARAMETERS + "time,1"}, "A8", "reserved"),
        ({"parameters": PARAMETERS + "geometry,1,,,,,renewal"}, "G8", "is one number"),
        ({"parameters": PARAMETERS + "geometry,1,,,,,,m"}, "G8", "does not vary"),
        ({"parameters": PARAMETERS + "geometry,1,,,,,,,0.5"}, "I8", "between components"),
        ({"parameters": PARAMETERS + "m,4,,,,weld"}, "F8", "no component 'weld'"),
        ({"parameters": PARAMETERS.replace("critical,50", "critical,0.1")}, "A2", "initial damage"),
        (
            {"parameter_pairs": "first,second,correlation\nm,stress,0.5"},
            "C2",
            "cannot be correlated",
        ),
        ({"parameter_pairs": "first,second,correlation\nm,stres,0.5"}, "B2", "mean 'stress'"),
        ({"components": "component\nsystem"}, "A2", "name of the whole"),
        ({"findings": FINDINGS + "60,survived"}, "A2", "off the time grid"),
        ({"findings": FINDINGS + "5,size,300,1"}, "C2", "off the damage grid"),
        ({"findings": FINDINGS + "5,size,3"}, "D2", "needs a 'sd'"),
        ({"findings": FINDINGS + "5,size,3,eror"}, "D2", "no parameter 'eror'"),
        ({"findings": FINDINGS + "5,not_found,3,,exponential,10"}, "C2", "no use for a 'value'"),
        ({"findings": FINDINGS + "5,found,,,,10"}, "E2", "needs a 'pod'"),
        ({"findings": FINDINGS + "5,reading,600,,,,stress"}, "C2", "off the grid of 'stress'"),
        ({"findings": FINDINGS + "5,survived", "components": TWO}, "H2", "is blank"),
    ],
)
def test_one_mistake_gives_one_problem_at_its_cell(tmp_path, sheets, cell, cause):
    [problem] = problems(tmp_path, **sheets)
    assert cause in str(problem)
    assert cell is None or problem.place.cell == cell


def test_all_mistakes_come_in_one_run(tmp_path):
    found = problems(
        tmp_path,
        physical=LAW + "structure,members\ntarget_beta,high",
        parameters=PARAMETERS + "geometri,1.1",
        components=TWO,
        configurations="failed,capacity,probability\ntopp,,0.5\nside,,\ntop;side,3,",
        findings=FINDINGS + "5,size,300,1,,,,a\n5,cracked,,,,,,b",
    )
    text = "\n".join(map(str, found))
    causes = ["high", "geometri", "topp", "either a capacity", "'load'", "300", "cracked"]
    assert [cause for cause in causes if cause not in text] == []


def test_a_temperature_in_celsius(tmp_path):
    parameters = "parameter,value\ninitial,0\ncritical,9\ntemperature,30\npressure,100"
    [problem] = problems(
        tmp_path, physical="setting,value\nlaw,de Waard Milliams", parameters=parameters
    )
    assert "kelvin" in problem.remedy


def test_a_parameter_that_nothing_uses_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="Nothing depends on 'width'"):
        model = read(tmp_path, parameters=PARAMETERS + "width,,normal,3,1").task.system.model
    assert model.uncertain == ("stress",)


def test_names_in_any_letter_case_and_a_component_with_its_own_correlation(tmp_path):
    parameters = PARAMETERS.replace("ln_c", "ln C") + "Stress,,,,,b,,,0.64"
    system = read(tmp_path, parameters=parameters, components=TWO).task.system
    assert system.model.parameters["ln_c"] == -33
    assert [design.loadings for design in system.designs] == [{}, {"stress": pytest.approx(0.8)}]


@pytest.mark.parametrize(("second", "correlation"), [("g", 1.0), ("f", 0.5176)])
def test_parameters_follow_the_links_between_their_items(tmp_path, second, correlation):
    model = read(
        tmp_path,
        Elicited({name: Item(name) for name in "fg"}, {"g": norm(1, 0.1), "f": norm(2, 0.3)}),
        parameters=PARAMETERS + f"geometry,,,,,,,,,g\nrate_factor,,,,,,,,,{second}",
        variables="variable,item\nG,g\nF,f",
        arcs="parent,child,rank_correlation\nG,F,0.5",
    ).task.system.model
    assert model.correlations == {("geometry", "rate_factor"): pytest.approx(correlation, abs=1e-4)}


def test_sheets_of_the_users_own_are_left_alone(tmp_path):
    study = open_study(write_folder(tmp_path, parameters="my,notes\n1,2"))
    assert read_physical(study, Elicited()) is None
    assert study.problems.count == 0
