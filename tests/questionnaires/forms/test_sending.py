import math
import zipfile

import openpyxl
import pytest

from questionnaires.forms.sending import all_forms as sending
from tests.questionnaires.forms.workshop import SHEETS, start
from tests.studies import lifecurve, write_folder


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def texts(sheet):
    return [cell for row in sheet.values for cell in row if cell]


@pytest.fixture(scope="module")
def form(tmp_path_factory):
    return openpyxl.load_workbook(start(tmp_path_factory.mktemp("sent"))[1] / "A.xlsx")


def test_a_form_tells_how_to_answer_and_what_the_states_mean(form):
    instructions = texts(form["Instructions"])
    for text in ["Pipes", "A worked example", "It leaks.", "All are of cast iron."]:
        assert text in instructions
    assert "Questionnaire for First expert (expert A)" in instructions
    assert [row[2:5] for row in list(form["Questions"].values)[3:]] == [
        ("Depth: how deep was the pit?", "mm", "above 0"),
        ("How many joints leaked?", "%", "0 to 100"),
        ("How long does a pipe last?", "years", None),
    ]


@pytest.mark.parametrize(
    "sentence", ["Pipe {} was laid in clay. ", "第{}管は粘土の中にある。", "{}\n"]
)
def test_a_long_briefing_or_question_is_shown_whole(tmp_path, sentence):
    """Excel shows at most 409 points of a row, which is 27 lines."""
    text = "".join(map(sentence.format, range(300))).strip()
    long = {"briefing": f'topic,text\nAll,"{text}"', "items": f'item,question\nx,"{text}?"'}
    sheet = openpyxl.load_workbook(start(tmp_path, **long)[1] / "A.xlsx")["Instructions"]
    assert "".join("".join(texts(sheet)[1:]).split()).count("".join(text.split())) == 2
    for cell in sheet["B"]:
        lines = (cell.value or "").split("\n")
        needed = sum(math.ceil(len(x.encode("shift_jis", "replace")) / 95) for x in lines)
        assert 15 * needed <= (sheet.row_dimensions[cell.row].height or 15) < 409


def test_only_the_answers_can_be_changed(form):
    assert form.security.lockStructure
    assert all(sheet.protection.sheet for sheet in form)
    cells = [cell for sheet in form for row in sheet.iter_rows() for cell in row]
    unlocked = {(c.parent.title, c.coordinate) for c in cells if not c.protection.locked}
    assert unlocked == {("Questions", f"{column}{row}") for column in "FGHI" for row in "456"}


def test_each_quantile_is_checked_against_its_limits_and_neighbours(form):
    rules = {str(v.sqref): v.formula1 for v in form["Questions"].data_validations.dataValidation}
    assert len(rules) == 9
    assert rules["G5"] == (
        "AND(ISNUMBER(G5),MIN(G5)>=0.0,MAX(G5)<=100.0,"
        "OR(COUNT(F5:F5)=0,G5>MAX(F5:F5)),OR(COUNT(H5:H5)=0,G5<MIN(H5:H5)))"
    )


def test_the_questions_print_one_page_wide_under_their_header(form):
    sheet = form["Questions"]
    assert (sheet.print_title_rows, sheet.page_setup.orientation) == ("$1:$3", "landscape")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage


def test_no_byte_of_a_form_depends_on_realizations_answers_or_other_experts(tmp_path):
    _, secret = start(
        tmp_path / "secret",
        experts="expert,name,weight\nA,First expert,0.8125\nZed,Hidden person,0.1875",
        answers="expert,item,5%,50%,95%,rationale\nZed,life,11.13,22.27,33.39,Private thought",
        notes="note\nThe pit was 7.319 mm deep",
    )
    _, bare = start(
        tmp_path / "bare", items=SHEETS["items"].replace("7.319", "").replace("41.73", "")
    )
    ours, theirs = parts(secret / "A.xlsx"), parts(bare / "A.xlsx")
    everything = b"".join(ours.values()) + (secret / "A.xlsx").read_bytes()
    for word in ["7.319", "41.73", "22.27", "Private", "Zed", "Hidden person", "realization"]:
        assert word.encode() not in everything
    assert {name for name in ours if ours[name] != theirs[name]} <= {"docProps/core.xml"}


def test_the_header_of_answers_chooses_the_quantiles(tmp_path):
    _, forms = start(tmp_path, answers="expert,item,P90,P10,P25,P50,P75")
    header = list(openpyxl.load_workbook(forms / "B.xlsx")["Questions"].values)[2]
    assert header[5:10] == ("10%", "25%", "50%", "75%", "90%")


def test_what_is_not_in_use_is_not_sent(tmp_path):
    _, forms = start(tmp_path, experts="expert,use\nA,no\nB,", items="item,use\nx,no\ny,yes")
    assert [file.name for file in forms.iterdir()] == ["B.xlsx"]
    assert [r[1] for r in openpyxl.load_workbook(forms / "B.xlsx")["Questions"].values][3:] == ["y"]


def test_ids_stay_in_the_folder_and_text_stays_text(tmp_path):
    _, forms = start(
        tmp_path,
        settings="setting,value\ntitle,=1+1",
        experts="expert,name\n../../a,=2+2\nA,\n=a,",
        items="item,question,unit\n=x,=3+3: <b>&,@u",
        states="state,description\n+s,=4+4",
    )
    assert sorted(file.name for file in forms.iterdir()) == ["A_2.xlsx", "a.xlsx", "a_3.xlsx"]
    assert sorted(file.name for file in tmp_path.iterdir()) == ["forms", "study"]
    book = openpyxl.load_workbook(forms / "a_3.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.coordinate for cell in cells if cell.data_type == "f"} == {"J2", "J4"}
    assert {"=1+1", "=a", "=x", "=3+3: <b>&", "@u", "+s", "=4+4"} <= {c.value for c in cells}


def test_no_form_is_written_if_one_exists(tmp_path):
    study = write_folder(tmp_path / "study", **SHEETS)
    (forms := tmp_path / "forms").mkdir()
    (forms / "C.xlsx").write_text("filled in")
    assert "--force" in lifecurve("forms", study, "-o", forms, status=1).stderr
    assert [file.read_text() for file in forms.iterdir()] == ["filled in"]
    lifecurve("forms", study, "-o", forms, "--force")
    assert [zipfile.is_zipfile(file) for file in forms.iterdir()] == [True] * 3


def test_an_interruption_leaves_no_forms(tmp_path, monkeypatch):
    def write_form(questionnaire, expert, name, recap, path):
        path.write_text("form")
        if expert == "C":
            raise KeyboardInterrupt

    monkeypatch.setattr(sending, "write_form", write_form)
    with pytest.raises(KeyboardInterrupt):
        sending.write_forms(write_folder(tmp_path / "study", **SHEETS), tmp_path / "forms")
    assert not list(tmp_path.glob("forms/*"))


def test_all_problems_of_the_study_are_listed(tmp_path):
    study = write_folder(tmp_path / "study", items="item,scale\nx,lgo\nx,")
    errors = lifecurve("forms", study, "-o", tmp_path / "forms", status=1).stderr
    for text in ["Did you mean 'log'?", "'x' is listed twice", "'experts' is missing"]:
        assert text in errors
    assert not (tmp_path / "forms").exists()


def test_a_lack_of_seed_items_is_told_before_the_workshop(tmp_path):
    study = write_folder(tmp_path / "study", items="item\nx", experts="expert\nA")
    assert "No item has a realization" in lifecurve("forms", study, "-o", tmp_path / "f").stderr
