# ruff: noqa: RUF001
import pytest

from questionnaires.files.decoding import decode
from questionnaires.problems import InputError

WESTERN = [
    "Zoë,René",
    "Brücke,Größe,Prüfung",
    "área m²,5°C,£5",
    "Århus,Køge,Næstved",
    "l\u2019Étang",
]
OTHERS = {
    "cp1251": "мост,год,оценка\nхорошая,плохая,удовлетворительное",
    "cp1253": "γέφυρα,έτος,κατάσταση",
    "cp932": "はしの名前,点検の年,健全度\n山田川,あおば橋,さくら大橋",
    "cp949": "교량번호,점검연도,상태등급",
    "cp1250": "most,Świętokrzyski,żółć,Łęczyca,zły,Wałbrzych,Elbląg",
}


@pytest.mark.parametrize("text", WESTERN)
def test_a_few_accents_are_western(text):
    decoded, (doubt,) = decode("a.csv", text.encode("cp1252"))
    assert decoded == text and "Windows-1252" in doubt.what


@pytest.mark.parametrize(("encoding", "text"), OTHERS.items())
def test_another_code_page_is_guessed_and_named(encoding, text):
    decoded, (doubt,) = decode("a.csv", f"title\n{text}".encode(encoding))
    assert decoded == f"title\n{text}"
    assert encoding[2:] in doubt.what and doubt.place.cell == "line 2"


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1250", "špatný můstek"), ("gb18030", "桥梁编号"), ("cp1255", "מצב"), ("cp850", "Größe")],
)
def test_the_users_words_settle_the_guess(encoding, word):
    assert decode("a.csv", f"id,{word}".encode(encoding), expected=["id", word])[0] == f"id,{word}"


def test_a_named_encoding_is_no_guess():
    assert decode("a.csv", "Győr".encode("cp1250"), "cp1250") == ("Győr", [])
    with pytest.raises(InputError, match="line 2: This line cannot be read as utf-8"):
        decode("a.csv", "town\nGyőr".encode("cp1250"), "utf-8")
