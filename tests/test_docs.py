"""The manual's examples run, and its links and lists are true."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from docs import api
from lifecurve.examples import example_names
from questionnaires.catalogue import all_sheets
from questionnaires.settings import EACH_SETTING
from tests.studies import lifecurve

ROOT = Path(__file__).parents[1]
PAGES = {p: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.DOTALL)
"""Code, and what the page says that it prints."""


def commands(code):
    for line in re.split(r"\n| ; ", code.replace("\\\n", " ")):
        if (command := line.removeprefix("python -m ")).startswith("lifecurve "):
            yield shlex.split(command, comments=True)[1:]


def has_examples(page):
    return any(kind == "python" or any(commands(code)) for kind, code, _ in BLOCK.findall(page))


def in_outline(text):
    """The words alone, since numbers that come of random draws vary with the libraries."""
    return " ".join(re.findall(r"[^\W\d]{2,}", text))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "page", sorted(page for page in PAGES if has_examples(PAGES[page])), ids=lambda page: page.name
)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {}
    for language, code, shown in BLOCK.findall(PAGES[page]):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            printed = capsys.readouterr().out
            assert printed or "print(" not in code
        else:
            printed = "".join(lifecurve(*command).output for command in commands(code))
        for part in re.split(r"\n|\.\.\.", shown):
            assert in_outline(part) in in_outline(printed)
    plt.close("all")


def test_the_api_reference_is_up_to_date():
    assert api.PAGE.read_text(encoding="utf-8") == api.page(), "Run python docs/api.py"


def test_every_link_leads_to_a_page_and_a_heading():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text)):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), f"{page.name}: {target}"
            headings = re.findall(r"^#+ (.*)", PAGES.get(path, ""), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert not anchor or anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_the_readme_lists_every_page():
    assert all(f"docs/{page.name}" in PAGES[ROOT / "README.md"] for page in ROOT.glob("docs/*.md"))


def test_the_workbook_page_lists_every_sheet_column_setting_and_example():
    text = PAGES[ROOT / "docs/workbook.md"]
    for sheet in all_sheets():
        listed = re.search(rf"^\| `{sheet.name}` \| (.*?) \|", text, re.MULTILINE)[1].split(", ")
        columns = [f"**{c.name}**" if c.required else c.name for c in sheet.columns]
        assert listed[: len(columns)] == columns
    for name in [*(setting.name for setting in EACH_SETTING), *example_names()]:
        assert f"`{name}`" in text
