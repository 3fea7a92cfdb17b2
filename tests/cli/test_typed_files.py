"""Sheets and forms as conservators write them."""

import pytest

from gateway.staff.claims import claims_in
from gateway.support.errors import InputError
from tests.helpers.catalogue import stored
from tests.helpers.commands import answer, command, refusal

SCORES = "Variant ID,Artifact composition,Supported (inferred)\n{0},fmt/96,TRUE\n{0},fmt/4,TRUE\n"


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (path := tmp_path / "sheet.csv").write_bytes(
            data.encode() if isinstance(data, str) else data
        )
        return path

    return save


def test_works_that_share_a_title_and_an_artist_stay_apart_by_address(home, saved):
    sheet = saved(
        "Title,Artist,Date,URL\nUntitled,Ana,1999,http://a.example/one/\n"
        "Untitled,Ana,1999,http://a.example/two/\nUntitled,Bo,2001,\nUntitled,Bo,,\n"
    )
    report = answer(home, "import", sheet)
    assert report["works"] == 3
    assert any("If they are two" in warning for warning in report["warnings"])
    addresses = {stored(home, work["slug"]).live_url for work in answer(home, "list")}
    assert addresses >= {"http://a.example/one/", "http://a.example/two/"}
    again = answer(home, "import", sheet)
    assert (again["added"], again["changed"]) == (0, 0)
    assert answer(home, "forecast") is not None


def test_a_spreadsheets_month_is_read_and_a_season_is_not_guessed(home, saved):
    sheet = saved("Title,Artist,Date\nA,X,Mar-97\nB,X,2003/04\nC,X,1998/99\n")
    assert "could be 2003-04 or 2003 to 2004" in command(home, "import", sheet)
    assert [stored(home, slug).date for slug in "abc"] == ["1997-03", "2003/04", "1998 to 1999"]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("mac_roman", "Café Müller"), ("cp1251", "Дождь идёт"), ("shift_jis", "雨のうた")],
)
@pytest.mark.parametrize(
    ("verb", "text"), [("score", SCORES), ("import", "Title,Artist\n{0},{0}\n")], ids=["s", "i"]
)
def test_a_legacy_encoding_is_named_and_never_guessed(home, saved, verb, text, encoding, name):
    sheet = saved(text.format(name).encode(encoding))
    assert encoding in refusal(home, verb, sheet)
    read = command(home, verb, sheet, "--encoding", encoding) + command(home, "list")
    assert name in read


def test_a_stray_byte_does_not_split_a_variant(home, saved):
    sheet = saved(SCORES.format("Loë").encode().replace("ë".encode(), b"\xeb", 1))
    assert "line 2 is not UTF-8, though the rest is" in refusal(home, "score", sheet)


def test_claims_are_taken_by_their_everyday_names(home):
    claims = claims_in("Flash, Java and fmt/4", home.specimens)
    assert {"fmt/109", "x-fmt/415", "fmt/4"} <= set(claims)
    assert "x-fmt/423" not in claims
    with pytest.raises(InputError, match="'flush' is no format"):
        claims_in("Flush", home.specimens)
