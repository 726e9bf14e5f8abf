import json
import re

import numpy as np
import pandas as pd
import pytest

from lifecurve.stages import panel as stage
from questionnaires.panel_sources import open_source
from tests.studies import lifecurve, read_result, write_folder

ITEMS = """
    item,scale,realization
    s1,,10
    s2,log,200
    s3,,-4
    $life$ <b>,log,
"""
ANSWERS = """
    expert,item,5%,50%,95%
    A,s1,5,11,20
    A,s2,100,180,400
    A,s3,-9,-3,0
    A,$life$ <b>,11.125,22.125,43.125
    ../b,s1,1,2,3
    ../b,s2,10,20,30
    ../b,s3,-5,-4.5,1
    ../b,$life$ <b>,14.375,15.375,16.375
    [/]=c,s1,8,9,30
    [/]=c,s2,150,300,900
    [/]=c,$life$ <b>,30.625,40.625,90.625
"""
EXPERTS = """
    expert,name,weight
    A,First Name,1
    ../b,Second Name,1
    [/]=c,Third Name,2
"""


def study(folder, settings="", **sheets):
    sheets = {"items": ITEMS, "answers": ANSWERS, "experts": EXPERTS} | sheets
    return write_folder(folder / "study", settings=f"setting,value\n{settings}", **sheets)


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("score")
    return folder / "out", lifecurve("score", study(folder), "-o", folder / "out")


def test_score_writes_the_named_columns(scored):
    scores, quantiles = (read_result(scored[0], name) for name in ("scores", "quantiles"))
    makers = ["global", "item", "equal", "global_unoptimised", "item_unoptimised", "user"]
    assert scores.columns.tolist() == [
        *["name", "kind", "calibration", "information_seeds", "information_all", "combined"],
        *["alpha", *(f"weight_{name}" for name in makers), "seeds_answered"],
    ]
    assert scores["kind"].tolist() == ["expert"] * 3 + ["decision_maker"] * 6
    assert scores["weight_user"][:3].tolist() == [0.25, 0.25, 0.5]
    assert quantiles.columns.tolist() == ["decision_maker", "item", "5%", "50%", "95%"]
    assert len(quantiles) == 6 * 4


def test_the_terminal_shows_the_scores_and_the_best_is_in_use(scored):
    folder, result = scored
    makers = read_result(folder, "scores").query("kind == 'decision_maker'").set_index("name")
    in_use = json.loads((folder / "run.json").read_text())["decision_maker"]
    assert makers["combined"][in_use] == pytest.approx(makers["combined"].max())
    assert re.search(rf"{in_use} \(in use\) +{makers['calibration'][in_use]:.3g}", result.stdout)
    assert "[/]=c" in result.stdout


def test_an_expert_with_few_seed_answers_is_called_out(scored):
    folder, result = scored
    assert "expert [/]=c (2)" in result.stderr
    assert re.search(
        r"<li>Fewer than 3 .*=c \(2\).*</ul>\s*<figure>",
        (folder / "report.html").read_text("utf-8"),
    )


def test_private_pages_stay_in_their_folder_and_show_nobody_else(scored):
    folder, _ = scored
    pages = {path.name: path.read_text("utf-8") for path in (folder / "experts").iterdir()}
    medians = {"A.html": "22.125", "b.html": "15.375", "c.html": "40.625"}
    assert pages.keys() == medians.keys()
    for name, page in pages.items():
        assert [own for own, median in medians.items() if median in page] == [name]
    assert "../b" not in pages["A.html"]
    assert "Panel&#39;s 50%" in pages["A.html"]


def test_no_result_holds_a_name_or_an_id_as_markup(scored):
    for path in scored[0].rglob("*"):
        if path.suffix in (".html", ".csv", ".json"):
            assert "Second Name" not in path.read_text("utf-8")
        if path.suffix == ".html":
            assert "$life$ <b>" not in path.read_text("utf-8")


def test_the_report_states_its_settings_and_draws_every_item(scored):
    report = (scored[0] / "report.html").read_text("utf-8")
    assert "on 2 seed items, with a calibration power of 1" in report
    assert "an overshoot of 10%" in report
    assert "<b>4.\N{NO-BREAK SPACE}$life$ &lt;b&gt;</b>" in report
    figures = {path.stem for path in (scored[0] / "figures").iterdir()}
    assert figures == {
        "scores",
        "seed_ranges",
        "target_ranges",
        "disputed_ranges",
        "pooled_distributions",
    }


def test_the_pooled_distributions_are_written_for_other_programs(tmp_path):
    options = ["--samples", 4000, "--set", "decision_maker=equal", "--no-report"]
    lifecurve("score", study(tmp_path), *options, "-o", tmp_path / "out")
    table, samples, fits = (
        read_result(tmp_path / "out", name) for name in ("distributions", "samples", "parametric")
    )
    assert table.columns.tolist()[:5] == ["decision_maker", "item", "mean", "sd", "1%"]
    quantiles = read_result(tmp_path / "out", "quantiles")
    pd.testing.assert_frame_equal(table[quantiles.columns], quantiles)
    equal = table[table["decision_maker"] == "equal"].set_index("item")
    assert (samples < equal["30%"]).mean().tolist() == pytest.approx([0.3] * 4, abs=0.03)
    assert fits["item"].tolist() == samples.columns.tolist()


@pytest.mark.slow
def test_another_calibration_score_is_used_throughout(tmp_path):
    options = ["--set", "calibration_score=crps", "--random-experts", "--cross-validate"]
    result = lifecurve("robustness", study(tmp_path), *options, "-o", tmp_path / "out")
    assert "(CRPS)" in result.stdout
    compared = read_result(tmp_path / "out", "score_comparison").query("score == 'crps'")
    scores = read_result(tmp_path / "out", "scores")["calibration"][:3]
    assert scores.tolist() == pytest.approx(compared["calibration"].tolist())
    shuffled = read_result(tmp_path / "out", "random_experts").set_index("statistic")
    assert shuffled["real"]["max"] == pytest.approx(scores.max())


@pytest.mark.parametrize("command", ["score", "robustness"])
def test_no_name_reaches_the_report_for_the_room(tmp_path, command):
    header = "item,5%,50%,95%,realization,round\n"
    sheets = {
        "Zora Quill": header + "s1,1,2,3,2,1\ns2,1,1,3,2.5,1\nlife,4,5,6,,1\nlife,5,6,9,,2",
        "Abel Vantongeren": header + "s1,2,3,4,2,1\nlife,6,7,,,1\nlife,8,9,12,,2",
    }
    result = lifecurve(command, write_folder(tmp_path / "in", **sheets), "-o", tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert "Vantongeren" in result.stderr
    assert not re.search("Zora|Quill|Abel|Vantongeren", report)
    key = read_result(tmp_path / "out", "expert_key").set_index("expert")["code"]
    assert f"answered by expert {key['Abel Vantongeren']} (1)" in report
    for name in ("distances", "score_comparison"):
        assert set(read_result(tmp_path / "out", name)["expert"]) == set(sheets)


def test_a_second_round_with_a_total(tmp_path):
    items = "item,group,total\nlight,load,100\nheavy,load,"
    answers = """
        round,expert,item,5%,50%,95%
        1,A,light,60,70,80
        1,A,heavy,20,30,40
        1,B,light,30,40,50
        1,B,heavy,50,60,70
        2,B,light,60,70,80
        2,B,heavy,20,30,40
    """
    folder = study(
        tmp_path,
        "format,2\ndecision_maker,equal",
        items=items,
        answers=answers,
        experts="expert\nA\nB",
    )
    result = lifecurve("score", folder, "--samples", 50, "-o", tmp_path / "out")
    assert "1 of 2 experts changed 2 answers. Of 2 medians that moved, 2 went" in result.stdout
    moved = read_result(tmp_path / "out", "round_pool")
    assert moved[["before_50%", "after_50%"]].to_numpy() == pytest.approx(
        np.array([[55, 70], [45, 30]])
    )
    assert read_result(tmp_path / "out", "samples").sum(axis=1).to_numpy() == pytest.approx(100)
    assert "sum to 100" in (tmp_path / "out/report.html").read_text("utf-8")


def test_run_includes_leave_one_out_and_follows_the_settings(tmp_path):
    lifecurve("run", study(tmp_path, "decision_maker,user\nalpha,0.2"), "-o", tmp_path / "out")
    found = read_result(tmp_path / "out", "robustness")
    assert found.columns.tolist()[:6] == [
        *["decision_maker", "removed_kind", "removed"],
        *["calibration", "information_seeds", "information_all"],
    ]
    removed = found.groupby("decision_maker")["removed"].agg(list)
    assert removed.to_dict() == {
        name: ["s1", "s2", "s3", "A", "../b", "[/]=c"]
        for name in ("global", "item", "equal", "user")
    }
    assert (found.query("decision_maker == 'global'")["alpha"] == 0.2).all()
    assert json.loads((tmp_path / "out/run.json").read_text())["decision_maker"] == "user"


@pytest.mark.slow
def test_robustness_with_a_sample_of_splits_says_that_it_is_one(tmp_path):
    options = ["--items", 2, "--experts", 2, "--cross-validate", "--splits", 4]
    result = lifecurve("robustness", study(tmp_path), *options, "-o", tmp_path / "out")
    assert "leaving out up to 2 seed items or up to 2 experts" in result.stdout
    assert "s1;s3" in set(read_result(tmp_path / "out", "robustness")["removed"])
    assert set(read_result(tmp_path / "out", "cross_validation")["training_size"]) == {1, 2}
    assert json.loads((tmp_path / "out/run.json").read_text())["method"] == "approximate"


def test_a_panel_without_seed_items_can_be_pooled_equally(tmp_path):
    folder = study(tmp_path, "decision_maker,equal", items="item\ns1\ns2\ns3\n$life$ <b>")
    assert "not scored" in lifecurve("run", folder, "-o", tmp_path / "out").stdout
    assert read_result(tmp_path / "out", "quantiles")["50%"].notna().all()
    result = lifecurve("robustness", folder, "--cross-validate", "-o", tmp_path / "x", status=1)
    assert "needs two seed items" in result.stderr


def test_the_smallest_panel_is_scored(tmp_path):
    table = write_folder(tmp_path, one="expert,item,50%,realization\nA,s,1,1") / "one.csv"
    lifecurve("score", table, "-o", tmp_path / "out")
    assert "not known" in lifecurve("robustness", table, "-o", tmp_path / "out").stdout
    assert np.isfinite(read_result(tmp_path / "out", "scores")["combined"]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"settings": "seed,1\nalpha,0.99"}, r"settings.csv.*B3: No expert's calibration reaches"),
        (
            {"settings": "decision_maker,user", "experts": "expert\nA\n../b\n[/]=c"},
            r"settings.csv.*B2: .*no expert with answers has a weight",
        ),
        ({"items": "item\ns1\ns2\ns3\n$life$ <b>"}, "no seed items"),
        ({"answers": "expert,item,5%,50%,95%"}, "answers"),
    ],
)
def test_what_cannot_be_scored_is_refused_with_its_place(tmp_path, change, message):
    result = lifecurve("score", study(tmp_path, **change), "-o", tmp_path / "out", status=1)
    assert re.search(message, result.stderr)
    assert not (tmp_path / "out").exists()


def test_too_many_subsets_are_refused(tmp_path):
    rows = "\n".join(f"A,s{number},1,2,3,2.5" for number in range(40))
    table = write_folder(tmp_path, many=f"expert,item,5%,50%,95%,realization\n{rows}") / "many.csv"
    result = lifecurve("robustness", table, "--items", 20, "-o", tmp_path / "out", status=1)
    assert "Leave out at most 4." in result.stderr
    assert not (tmp_path / "out").exists()


def test_tobacco_from_the_command_line(reference, tmp_path):
    lifecurve("robustness", reference / "cooke/excalibur/tobacco.dtt", "-o", tmp_path)
    for name, keys in [("quantiles", 2), ("robustness", 3)]:
        path = reference / f"cooke/expected_tobacco_{name}.csv"
        expected = pd.read_csv(path, index_col=list(range(keys)))
        found = read_result(tmp_path, name).set_index(expected.index.names)
        np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected, 1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_scores_of_25_real_studies(reference):
    expected = pd.read_csv(reference / "cooke/expected_scores.csv", index_col="decision_maker")
    columns = ["calibration", "information_seeds"]
    assert expected["file"].nunique() == 25
    for file, rows in expected.groupby("file"):
        workshop = stage.read(open_source(reference / "cooke/excalibur" / file))
        found = workshop.board.scores.set_index("name").loc[rows.index, columns]
        np.testing.assert_allclose(found, rows[columns], rtol=0, atol=1e-6, err_msg=file)
