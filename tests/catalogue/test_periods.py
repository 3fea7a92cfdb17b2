import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.catalogue.periods import AmbiguousDateError, read_period


@pytest.mark.parametrize(
    ("typed", "written", "edtf"),
    [
        ("1997", "1997", "1997"),
        ("Circa 1998", "c. 1998", "1998~"),
        ("ca.1998", "c. 1998", "1998~"),
        ("1998?", "c. 1998", "1998~"),
        ("1999 to 2001", "1999 to 2001", "1999/2001"),
        ("1999-2001", "1999 to 2001", "1999/2001"),
        ("1997\u201399", "1997 to 1999", "1997/1999"),
        ("1999/2001-06", "1999 to 2001-06", "1999/2001-06"),
        ("c. 1999 - 2001", "c. 1999 to 2001", "1999~/2001~"),
        ("1999-present", "1999 to present", "1999/.."),
        ("1990s", "1990 to 1999", "1990/1999"),
        ("2001-06", "2001-06", "2001-06"),
        ("June 2001", "2001-06", "2001-06"),
        *(
            (day, "2001-06-19", "2001-06-19")
            for day in (
                *("19 June 2001", "Jun 19th, 2001", "19.06.2001", "6/19/2001", "2001/6/19"),
                *("20010619", "2001-06-19T00:00:00Z", "2001-06-19 00:00:00", "19-Jun-2001"),
            )
        ),
    ],
)
def test_a_date_keeps_its_precision(typed, written, edtf):
    period = read_period(typed)
    assert (str(period), period.edtf) == (written, edtf)
    assert read_period(written) == read_period(edtf) == read_period(period.in_words) == period


def test_an_ambiguous_date_needs_its_order():
    with pytest.raises(AmbiguousDateError, match="2001-03-04 or 2001-04-03"):
        read_period("03/04/2001")
    assert str(read_period("03/04/2001", "day-first")) == "2001-04-03"
    assert str(read_period("03/04/2001", "month-first")) == "2001-03-04"


@pytest.mark.parametrize("typed", ["", "soon", "2001-02-30", "2001 to 1999", "1/2/03", "97"])
def test_what_is_no_date_is_refused(typed):
    with pytest.raises(ValueError, match=r"not a date|ends before"):
        read_period(typed)


WORDS = [
    "1997",
    "2001",
    "06",
    "13",
    "9999",
    "-",
    "/",
    " ",
    " to ",
    "c.",
    "~",
    "may",
    "s",
    "²",
    "..",
]


@settings(derandomize=True, database=None, deadline=None, max_examples=500)
@given(st.lists(st.sampled_from(WORDS), max_size=7).map("".join))
def test_whatever_is_read_reads_back_the_same(typed):
    period = None
    with contextlib.suppress(ValueError):
        period = read_period(typed)
    assert not period or read_period(str(period)) == period
