"""Seeded random Excalibur files: a panel or a located message, and never a traceback."""

import random
import re

import numpy as np
import pytest

from elicit import Item, Panel
from questionnaires import InputError, read_panel
from questionnaires.other_programs.to_excalibur import write_excalibur
from tests.questionnaires.other_programs.test_excalibur import DTT, RLS
from tests.questionnaires.reading import answers_of, problems_of, save

pytestmark = pytest.mark.filterwarnings("ignore::questionnaires.InputWarning")

ROUNDS = 12
PIECES = (
    *("", " ", "\t", "\n", "\x00", "\x0c", "\x85", "-", ".", ",", "E", "0", "UNI", "LOG", "é", "٣"),
    *("1e999", "-1e999", "1e-999", "nan", "9" * 5000, " 1" * 300, " " * 5000, "NQ= 0", "-999.5"),
)


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        pattern = rng.choice([r"\S+", r"\s+", r"(?s).", r".*\n", r"(?s).{1,200}$"])
        if matches := list(re.finditer(pattern, text)):
            match = rng.choice(matches)
            new = rng.choice([rng.choice(PIECES), match[0] * 2, ""])
            text = text[: match.start()] + new + text[match.end() :]
    return text


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_damaged_pair_gives_a_panel_or_a_message_with_its_file(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(8):
        texts = {"a.dtt": DTT, "a.rls": RLS}
        victim = rng.choice(["a.dtt", "a.dtt", "a.rls"])
        texts[victim] = mutated(texts[victim], rng)
        encoding = rng.choice(["cp1252", "utf-8"])
        files = [save(tmp_path / x, texts[x].encode(encoding, "replace")) for x in texts]
        try:
            panel = read_panel(files[0])
        except InputError as error:
            assert all(problem.place.file in files for problem in error.problems)
        else:
            assert np.isfinite(panel.answers[panel.answered]).all()
            assert (np.diff(panel.answers[panel.answered]) >= 0).all()


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_ids_that_look_like_the_other_fields_come_back_as_written(tmp_path, seed):
    rng = random.Random(seed)

    def names(width):
        words = ("1", "12", "UNI", "LOG", "-3.5", "a", "é", "E+0")
        return sorted({" ".join(rng.choices(words, k=3))[:width].strip() for _ in range(3)})

    experts, ids = names(8), names(14)
    items = [Item(x, realization=rng.choice([None, 2.5]), question=names(40)[0]) for x in ids]
    shape = len(experts), len(items), 3
    answers = np.random.default_rng(seed).integers(1, 300, shape).cumsum(axis=-1) - 400.0
    panel = Panel(experts, items, (0.05, 0.5, 0.95), answers)
    write_excalibur(panel, tmp_path / "a.dtt", tmp_path / "a.rls")
    back = read_panel(tmp_path / "a.dtt")
    assert answers_of(back) == answers_of(panel)
    assert back.items == panel.items


@pytest.mark.parametrize("filler", [" ", " 1", "1", "\t1 a"])
def test_a_very_long_line_is_refused_at_once(tmp_path, filler):
    save(tmp_path / "a.rls", f"{RLS}    3 a{filler * 50_000} b")
    problems = problems_of(save(tmp_path / "a.dtt", f"{DTT}    3 a{filler * 50_000} b"))
    assert problems.keys() == {"line 3", "line 6"}
