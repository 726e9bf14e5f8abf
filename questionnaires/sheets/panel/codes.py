"""Codes for the experts who go by their names or addresses, which the room is not to see."""

import hashlib
import re
from itertools import count

from questionnaires.cells import name_key, shown
from questionnaires.sheets.panel.roster import Roster

_CODE = re.compile(
    r"(?i:expert|exp|ex|respondent|participant|assessor)[\W_]*([A-Z]{1,2}|[a-z]|\d+)"
    r"|[A-Za-z]{0,3}[\W_]?\d+|[A-Z]{1,3}|[a-z]"
)
_WORDS = re.compile(r"[^\W\d_]+([\s.,'\u2019_-]+[^\W\d_]+)*\.?")


def expert_codes(experts: Roster) -> dict[str, str]:
    """By id. Empty unless some ids are personal; then all get a code that are not one already.

    The order of the codes is that of a digest, so it tells nothing of the names.
    """
    if not any(map(_is_address_or_full_name, experts.ids)) and not _are_names(experts):
        return {}
    named = [expert for expert in experts.ids if not _CODE.fullmatch(expert)]
    named.sort(key=lambda name: hashlib.sha256(name.encode(errors="replace")).digest())
    taken = set(experts.ids)
    free = (code for number in count(1) if (code := f"E{number:02}") not in taken)
    return dict(zip(named, free, strict=False))


def _is_address_or_full_name(expert: str) -> bool:
    is_in_words = bool(_WORDS.fullmatch(expert)) and not _CODE.fullmatch(expert)
    return "@" in expert or (is_in_words and bool(re.search(r"[\s.]", expert)))


def _are_names(experts: Roster) -> bool:
    """A single word is an id where the facilitator listed it as one, and else perhaps a name."""
    listed = experts.rows
    if not len(listed):
        words = (x for x in experts.ids if _WORDS.fullmatch(x) and not _CODE.fullmatch(x))
        return any(not word.islower() for word in words)
    names = map(shown, listed.cells("name"))
    is_headed_name = any("name" in map(name_key, row) for row in listed.grid.rows[:20])
    return any(map(str.__eq__, experts.ids, names)) or (is_headed_name and not listed.has("name"))
