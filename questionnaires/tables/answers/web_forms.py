"""What Qualtrics, Google Forms and Microsoft Forms put around the answers, and who gave them."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise

from questionnaires.cells import Cell, cell_at, name_key, shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Problems
from questionnaires.tables.answers.records import with_rows
from questionnaires.tables.answers.wide_headers import IGNORED, joined_headers
from questionnaires.tables.headers import column_positions, top_rows
from questionnaires.tables.schema import Sheet
from questionnaires.tables.unused_columns import is_number

BOOKKEEPING = (
    "id|(response|respondent|collector|submission)id|status|responsetype|ipaddress"
    "|progress|duration(inseconds)?|finished|location(latitude|longitude|accuracy)"
    "|externaldatareference|externalreference|q?recaptchascore|(total)?(score|points)"
    "|(recipient)?(first|last)name|timestamp|(start|end|completion|recorded|submission|lastmodified)(date|time)"
)
"""The keys of the headers under which these programs keep numbers of their own."""

_CODE = re.compile(r"Q(ID)?\d+(#\d+)?_[1-4](_\d+)?")
"""The first few fields of a question, as Qualtrics numbers them. `Q1_5` may be the author's 5%."""

_QUALTRICS = {"startdate", "enddate", "recordeddate", "responseid"}
_TRIALS = {"surveypreview", "surveytest", "spam", "surveypreviewspam", "1", "2", "8", "9"}
"""Qualtrics' kinds of response that no expert gave, as words and as codes."""

_SENT = re.compile(
    "timestamp|(end|completion|recorded|submission)(date|time)|tijdstempel|tijdvanvoltooien"
    "|zeitstempel|fertigstellungszeit|horodateur|heuredefin|marcatemporal|horadefinalización"
)
_MARKING = re.compile(r"(?:Points|Feedback) - (.+)|(.+) \[(?:Score|Feedback)\]", re.DOTALL)
_NAME = re.compile(
    r"(whatis|please(enter|give))?(your)?(full)?(name|naam|nom|nombre)\d?"
    r"|(whatis)?your(expert|participant)?(id|code|number)"
)
_FIRST_NAME = re.compile("(recipient|your)?(first|given)name")
_SURNAME = re.compile("(recipient|your)?(last|sur|family)name")
_ADDRESS = re.compile(r"(recipient|your|whatisyour)?email(address|adres+e?)?\d?|username")
_SERIAL = re.compile("(response|respondent)?id")


def without_qualtrics_rows(grid: Grid, sheet: Sheet, problems: Problems) -> Grid:
    """An export of Qualtrics with one header, and without trial runs. Any other grid as it is.

    Qualtrics writes a row of codes, a row of questions and, in a CSV file, a row of import ids.
    """
    top = list(islice(top_rows(grid), 6))
    for first, second in pairwise(top):
        codes, questions = grid.rows[first], grid.rows[second]
        imports = [at for at in top if any('"ImportId"' in shown(x) for x in grid.rows[at])]
        shared = _QUALTRICS.intersection(map(name_key, questions))
        is_legacy = bool(shared) and name_key(codes[0]) == "v1"
        if second + 1 in imports or is_legacy or shared.intersection(map(name_key, codes)):
            header = _one_header(codes, questions, sheet)
            emptied = [first, *imports, *_trials(grid, second, problems)]
            return with_rows(grid, {row: [] for row in emptied} | {second: header})
    return grid


def without_quiz_columns(grid: Grid) -> Grid:
    """A form that was set up as a quiz adds points and feedback under each question's title."""
    at = next(top_rows(grid), None)
    if at is None:
        return grid
    titles = list(map(shown, grid.rows[at]))
    matches = map(_MARKING.fullmatch, titles)
    added = {n for n, match in enumerate(matches) if match and (match[1] or match[2]) in titles}
    header = [IGNORED if n in added else cell for n, cell in enumerate(grid.rows[at])]
    return with_rows(grid, {at: header}) if added else grid


def respondents(
    grid: Grid, at: int, rows: Sequence[int], stated: int | None, rounds: int | None
) -> list[int]:
    """The columns that together tell who gave each of these rows; none if nothing does.

    stated: the column that the sheet's own headers point at. rounds: the column of the round.
    A surname or an address is called in only where a name leaves two rows alike.
    """
    keys = [name_key(title) for title in grid.rows[at]]

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [position for position, key in enumerate(keys) if pattern.fullmatch(key)]

    def told_apart(columns: list[int]) -> int:
        people = [(who(grid.rows[row], columns), grid.rows[row]) for row in rows]
        return len({(name, rounds and shown(cell_at(row, rounds))) for name, row in people if name})

    names = [stated] if stated is not None else []
    names += headed(_NAME)
    candidates = [[position] for position in names]
    candidates += [[name, surname] for name in names for surname in headed(_SURNAME)]
    candidates += [[position] for position in headed(_ADDRESS)]
    candidates += [[x, surname] for x in headed(_FIRST_NAME) for surname in headed(_SURNAME)]
    candidates += [[position] for position in headed(_FIRST_NAME) + headed(_SURNAME)]
    if stated is not None and not _NAME.fullmatch(keys[stated]) and told_apart([stated]):
        return [stated]
    # A serial number would make two experts of one who answered twice, so it comes last.
    serials = [[position] for position in headed(_SERIAL)] + ([] if keys[0] else [[0]])
    for choices in (candidates, serials):
        if choices and told_apart(best := max(choices, key=told_apart)):
            return best
    return names[:1]


def warn_of_namesakes(
    grid: Grid, at: int, rows: Sequence[int], people: Sequence[int], problems: Problems
) -> None:
    """One name with two addresses may be two people, or one with two mailboxes."""
    names = [n for n, title in enumerate(grid.rows[at]) if _NAME.fullmatch(name_key(title))]
    if not people or not _ADDRESS.fullmatch(name_key(grid.rows[at][people[0]])):
        return
    first: dict[str, int] = {}
    for row in (row for row in rows if who(grid.rows[row], names)):
        earlier = first.setdefault(who(grid.rows[row], names), row)
        if who(grid.rows[row], people) != who(grid.rows[earlier], people):
            what = f"This has the same name as row {earlier + 1}, but another address."
            remedy = "They count as two experts. If they are one, give both rows one address."
            problems.warn(grid.place(row), what, remedy)


def who(row: list[Cell], columns: Sequence[int]) -> str:
    """The name in these columns of a row. Microsoft Forms writes `anonymous` for none."""
    parts = (shown(cell_at(row, position)) for position in columns)
    return " ".join(part for part in parts if part and part.casefold() != "anonymous")


def sending_order(grid: Grid, at: int) -> Callable[[int], str] | None:
    """A key that sorts rows by when they were sent; None if the table does not record that."""
    sent = [n for n, title in enumerate(grid.rows[at]) if _SENT.fullmatch(name_key(title))]
    if not sent:
        return None

    def key(row: int) -> str:
        # Only a time that starts with its year sorts as text. Other rows keep their order.
        text = shown(cell_at(grid.rows[row], sent[0]))
        return text if re.fullmatch(r"\d{4}-\d\d-\d\d([ T]\d\d:[\d:.]+)?", text) else ""

    return key


def _one_header(codes: list[Cell], questions: list[Cell], sheet: Sheet) -> list[Cell]:
    """The questions, but for the codes that the survey's author has made meaningful."""
    header = [cell_at(questions, at) or code for at, code in enumerate(codes)]
    meaningful = [at for at, *_ in column_positions(codes, sheet).values()]
    if not joined_headers(questions):
        meaningful += [at for at in joined_headers(codes) if not _CODE.fullmatch(shown(codes[at]))]
    return [codes[at] if at in meaningful else title for at, title in enumerate(header)]


def _trials(grid: Grid, at: int, problems: Problems) -> Iterator[int]:
    keys = [name_key(title) for title in grid.rows[at]]
    if "responsetype" not in keys:
        return
    for row, cells in enumerate(grid.rows[at + 1 :], at + 1):
        kind = cell_at(cells, keys.index("responsetype"))
        if name_key(kind) in _TRIALS:
            named = "a preview, a test or spam" if is_number(kind) else f"'{shown(kind)}'"
            what = f"Qualtrics marks this response as {named}, so it is left out."
            remedy = "If an expert gave it, clear this cell."
            problems.warn(grid.place(row, keys.index("responsetype")), what, remedy)
            yield row
