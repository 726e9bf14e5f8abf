"""What is wrong with an input, where, and what to do about it."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

MOST_ALIKE = 10
"""How many problems of one kind on one sheet are listed before the rest are only counted."""

_MOST_SHEETS = 3
"""On how many sheets of a file the very same warning is given before the rest are only named."""

_PARTICULARS = re.compile(r"(?<!\w)'.*?'(?!\w)|\".*?\"|[-+]?\d[\d.,e+-]*")


@dataclass(frozen=True)
class Place:
    """A file, and within it a sheet and a cell such as `C7` (or `line 7` of a text file)."""

    file: Path | str
    sheet: str | None = None
    cell: str | None = None

    def __str__(self) -> str:
        parts = [str(self.file)]
        if self.sheet:
            parts.append(f"sheet '{self.sheet}'")
        if self.cell:
            parts.append(self.cell if " " in self.cell else f"cell {self.cell}")
        return ", ".join(parts)


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong, in the user's words, with its remedy.

    awaits_answers: nothing is wrong but that the experts have not answered yet.
    """

    place: Place
    what: str
    remedy: str = ""
    awaits_answers: bool = False

    def __str__(self) -> str:
        return f"{self.place}: {self.what} {self.remedy}".strip()


class InputError(ValueError):
    """The input cannot be used.

    problems: everything that is wrong with it, each with its `place`, `what` and `remedy`.

    >>> from questionnaires import read_panel
    >>> try:
    ...     read_panel("nowhere.xlsx")
    ... except InputError as error:
    ...     print(error.problems[0].place)
    nowhere.xlsx
    """

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputWarning(UserWarning):
    """The input was read, but a part of it deserves a look. The message names the cell.

    >>> import pandas as pd
    >>> from questionnaires import read_panel
    >>> table = pd.DataFrame({"expert": "A", "item": "life", "5%": [9], "best": 20, "95%": 40})
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     panel = read_panel(table)
    >>> "'best' is read as the 50% quantile" in str(caught[0].message)
    True
    """


def problem_at(places: Iterable[Place], what: str, remedy: str) -> Problem:
    """A problem that stands at the first of its places, and names the next few."""
    first, *others = dict.fromkeys(islice(places, MOST_ALIKE + 1))
    sheet = first.file, first.sheet
    cells = [str(place.cell if (place.file, place.sheet) == sheet else place) for place in others]
    return Problem(first, f"{what} See also {'; '.join(cells)}." if cells else what, remedy)


def refusal(place: Place, what: str, remedy: str) -> InputError:
    """The error to raise for a problem past which nothing more can be read."""
    return InputError([Problem(place, what, remedy)])


class _Listing:
    """Distinct problems in the order found, with long runs of one kind cut short."""

    def __init__(self) -> None:
        self.listed: dict[Problem, tuple[Place, str]] = {}
        self.kinds: Counter[tuple[Place, str]] = Counter()

    def add(self, problem: Problem, times: int) -> bool:
        if problem in self.listed:
            return False
        sheet = Place(problem.place.file, problem.place.sheet)
        kind = sheet, _PARTICULARS.sub("", problem.what)
        is_listed = self.kinds[kind] < MOST_ALIKE
        self.kinds[kind] += times
        if is_listed:
            self.listed[problem] = kind
        return is_listed

    def remainders(self) -> dict[Problem, Problem]:
        """For the last listed problem of each kind that was cut short, a count of the rest."""
        last = {kind: problem for problem, kind in self.listed.items()}
        listed = Counter(self.listed.values())
        return {
            problem: Problem(kind[0], f"And {rest:,} more like it: {problem.what}")
            for kind, problem in last.items()
            if (rest := self.kinds[kind] - listed[kind])
        }


class Problems:
    """Gathers the problems of an input, so that the user hears of all of them in one run."""

    def __init__(self) -> None:
        self._errors = _Listing()
        self._warnings = _Listing()
        self._sheets_warned: dict[Problem, dict[str, None]] = {}

    @property
    def count(self) -> int:
        """The number of errors so far, listed or not."""
        return self._errors.kinds.total()

    def has_errors_in(self, place: Place) -> bool:
        """Whether an error has been noted anywhere on the sheet of this place."""
        return any(sheet == Place(place.file, place.sheet) for sheet, _ in self._errors.kinds)

    def error(self, place: Place, what: str, remedy: str, *, times: int = 1) -> None:
        """Note an error, which stands for `times` of its kind."""
        self._errors.add(Problem(place, what, remedy), times)

    def await_answers(self, place: Place, what: str, remedy: str) -> None:
        """Note an error that the experts' answers will put right."""
        self._errors.add(Problem(place, what, remedy, awaits_answers=True), 1)

    def warn(self, place: Place, what: str, remedy: str = "", *, times: int = 1) -> None:
        """Issue an `InputWarning`, which stands for `times` of its kind."""
        if place.sheet:
            sheets = self._sheets_warned.setdefault(Problem(Place(place.file), what), {})
            sheets[place.sheet] = None
            if place.sheet not in islice(sheets, _MOST_SHEETS):
                return
        problem = Problem(place, what, remedy)
        if self._warnings.add(problem, times):
            warnings.warn(str(problem), InputWarning, stacklevel=2)

    def include(self, error: InputError) -> None:
        """Note the problems of an error that was caught, in order to go on reading."""
        for problem in error.problems:
            self._errors.add(problem, 1)

    def raise_if_any(self) -> None:
        """Say how many warnings were held back, and raise an `InputError` if there are errors."""
        for remainder in self._warnings.remainders().values():
            warnings.warn(str(remainder), InputWarning, stacklevel=2)
        for problem, sheets in self._sheets_warned.items():
            if rest := [f"'{sheet}'" for sheet in islice(sheets, _MOST_SHEETS, None)]:
                text = f"{problem.place}: Likewise in {', '.join(rest)}: {problem.what}"
                warnings.warn(text, InputWarning, stacklevel=2)
        self._sheets_warned.clear()
        self._warnings.kinds = Counter(self._warnings.listed.values())
        if self.count:
            remainders = self._errors.remainders()
            pairs = ((problem, remainders.get(problem)) for problem in self._errors.listed)
            raise InputError(problem for pair in pairs for problem in pair if problem)
