"""Which code page a text that is not Unicode was saved in."""

import re
from collections.abc import Collection

WESTERN = "cp1252"

# Those that programs in use still write, the commonest first.
_CODE_PAGES = {
    WESTERN: "Western European (Windows-1252)",
    "cp1250": "Central European (Windows-1250)",
    "cp1251": "Cyrillic (Windows-1251)",
    "cp932": "Japanese (Shift JIS, cp932)",
    "gb18030": "Simplified Chinese (GB18030)",
    "cp949": "Korean (cp949)",
    "cp950": "Traditional Chinese (Big5, cp950)",
    "cp1253": "Greek (Windows-1253)",
    "cp1254": "Turkish (Windows-1254)",
    "cp1255": "Hebrew (Windows-1255)",
    "cp1256": "Arabic (Windows-1256)",
    "cp1257": "Baltic (Windows-1257)",
    "cp874": "Thai (cp874)",
    "euc_jp": "Japanese (EUC-JP)",
    "iso8859_2": "Central European (ISO-8859-2)",
    "koi8_r": "Cyrillic (KOI8-R)",
    "cp866": "Cyrillic (DOS, cp866)",
    "cp850": "Western European (DOS, cp850)",
    "mac_roman": "Western European (Mac-Roman)",
}
# The second byte of a Chinese or Japanese character may be any from "@" on.
_WORD = re.compile(rb"[@-\xff]+")
# Read as Western, other code pages give runs of accents, and signs in the middle of words.
_GARBLED = re.compile(
    rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]"
    rb"|[a-z][\x82-\x89\x9f\xa1-\xac\xaf\xb1-\xb3\xb6\xb9\xbc-\xbf][a-z]"
)
_LATIN = (WESTERN, "cp1250", "cp1254", "cp1257", "iso8859_2", "cp850", "mac_roman")
_COMMON_PART = {"gb18030": "gb2312"}
_MOST_WORDS = 2000


def described(code_page: str) -> str:
    return _CODE_PAGES[code_page]


def guess_code_page(sample: bytes, expected: Collection[str] = ()) -> str:
    """The one that shows most of the expected words; else Western, unless that is garbled.

    A table has too little prose for charset-normalizer to tell a few Western accents from those of
    other languages, so it is asked only then.
    """
    shown = {page: sum(_holds(sample, word, page) for word in expected) for page in _CODE_PAGES}
    candidates = [page for page, count in shown.items() if count == max(shown.values())]
    words = [word for word in dict.fromkeys(_WORD.findall(sample)) if not word.isascii()]
    garbled = sum(1 for word in words if _GARBLED.search(word))
    if len(candidates) == 1 or (WESTERN in candidates and garbled <= len(words) / 5):
        return candidates[0]
    from charset_normalizer import from_bytes

    text = b" ".join(words[:_MOST_WORDS])
    candidates = [page for page in candidates if _is_possible(text, page)] or candidates
    matches = list(from_bytes(text, cp_isolation=candidates))
    # Those that fit equally well, in the order of how common they are.
    best = {
        page
        for match in matches
        if (match.chaos, match.coherence) == (matches[0].chaos, matches[0].coherence)
        for page in match.could_be_from_charset
    }
    return next((page for page in candidates if page in best and page != WESTERN), candidates[0])


def _is_possible(text: bytes, code_page: str) -> bool:
    """Whether the text reads as words in the code page, with few signs and rare characters."""
    try:
        decoded = text.decode(code_page)
    except UnicodeDecodeError:
        return False
    others = re.findall("[^\\x00-\\x7f]", decoded)
    if sum(map(str.isalnum, others)) < 0.7 * len(others):
        return False
    if code_page in _LATIN:  # Accents stand among plain letters.
        return 2 * len(re.findall("[A-Za-z]", decoded)) > len(decoded.replace(" ", ""))
    common = decoded.encode(_COMMON_PART.get(code_page, code_page), "ignore")
    return len(common) > 0.8 * len(text)


def _holds(sample: bytes, word: str, code_page: str) -> bool:
    try:
        return not word.isascii() and word.encode(code_page) in sample
    except UnicodeEncodeError:
        return False
