"""Headers that ask in words: for the lowest, the highest and the best estimate, and a confidence.

Together these are the four steps of the IDEA protocol (Speirs-Bridge et al. 2010).
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from questionnaires.cells import Cell, shown
from questionnaires.tables.schema import Column

FOUR_STEPS = (
    Column("lowest", "A four-step answer: the lowest plausible value."),
    Column("highest", "The highest plausible value."),
    Column("best", "The best guess."),
    Column("confidence", "The chance, in percent, that the truth lies from lowest to highest."),
)
GAP = re.compile(r"[\s_:|/.,\u2013-]+|(?=[(\[])")
"""Where a header may divide into its subject and what it asks about that."""
STEPS = LOWEST, HIGHEST, BEST, CONFIDENCE = tuple(column.name for column in FOUR_STEPS)

# A question about confidence mentions the other steps, so it is looked for first.
_WORDS = {
    CONFIDENCE: "conf|confidence|confident|certainty|certain|sure",
    BEST: "best|median|central|middle|mid|most likely",
    LOWEST: "low|lower|lowest|min|minimum|smallest",
    HIGHEST: "high|higher|highest|upper|max|maximum|largest",
}
_FILLER = (
    "your|the|how|are you|plausible|possible|realistic|credible|estimate|guess|value|bound|limit"
    r"|level|of|three point|step \d"
)
_PHRASES = {
    step: re.compile(rf"(?:(?:{_FILLER}) )*(?:{words})(?: ?(?:{_FILLER}))*")
    for step, words in _WORDS.items()
}
_REMARK = re.compile(r"\s*\([^()]*\)$")
_SENTENCE_GAP = re.compile(r" [-\u2013] |\[|: |\n")
_LEAD = re.compile(r"(?:what is|what's|(?:please )?(?:give|enter|provide)) ", re.IGNORECASE)
_LONGEST = 1000


def step_of(cell: Cell) -> str | None:
    """The step that a header such as `Min`, `Best guess` or `Confidence (%)` names."""
    text = shown(cell)
    words = " ".join(re.findall(r"[^\W_]+", (_REMARK.sub("", text[:80]) or text).casefold()))
    if words == "estimate":
        return BEST
    return next((step for step, phrase in _PHRASES.items() if phrase.fullmatch(words)), None)


def subjects_and_steps(titles: Sequence[Cell]) -> list[tuple[str, str] | None]:
    """What each header such as `depth_min` or `Depth - How sure are you?` is about, and its step.

    Of the ways to split a header, that one counts whose subject has most steps in the whole row.
    """
    readings = [
        [(name, step) for name, step in _readings(text) if name and step]
        for text in (text if len(text) < _LONGEST else "" for text in map(shown, titles))
    ]
    steps = Counter(name for name, _ in set(chain(*readings)))
    return [max(pairs, key=lambda pair: steps[pair[0]], default=None) for pairs in readings]


def subject(text: str) -> str:
    """What is left of `for the depth?` when a question has lost its first words."""
    return re.sub(r"(?i)^((estimate|value) )?((for|of) )?(the )?", "", text.strip(" ?:,-"))


def _readings(text: str) -> Iterator[tuple[str, str | None]]:
    for gap in GAP.finditer(text, max(len(text) - 60, 1)):
        yield text[: gap.start()].rstrip(" -_:"), step_of(text[gap.end() :])
    for gap in reversed(list(_SENTENCE_GAP.finditer(text))):
        sentence = text[gap.end() :].casefold()
        steps = (step for step, words in _WORDS.items() if re.search(rf"\b({words})\b", sentence))
        yield text[: gap.start()].strip(), next(steps, None)
    text = _LEAD.sub("", text, count=1)
    for gap in reversed(list(GAP.finditer(text, 1, 60))):
        yield subject(text[gap.end() :]), step_of(text[: gap.start()])
