"""Dates of the catalogue, which keep their precision: 1997, c. 1998, 1999 to 2001."""

import calendar
import functools
import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

DayOrder = Literal["day-first", "month-first"]

_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
]
_ROUGHLY = re.compile(r"^(?:circa|ca|c|about|around|approx(?:imately)?|~)\.?\s*(?=\d)|\s*[~?%]$")
_TIME = re.compile(r"[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_BETWEEN = re.compile(r"\s+(?:to|until|-)\s+|\s*[\u2013\u2014]\s*")
_STILL = ("", "..", "present", "now", "ongoing", "today")
_EARLIEST_YEAR = 1000


class AmbiguousDateError(ValueError):
    """It could be read day first or month first."""


class TwoMeaningsError(ValueError):
    """It could be a month or a season, and no setting decides that."""


@dataclass(frozen=True)
class Period:
    begin: str
    """YYYY, YYYY-MM or YYYY-MM-DD."""
    end: str | None = None
    """None for a single date; empty for a period that has not ended."""
    approximate: bool = False

    def __str__(self) -> str:
        return self._written(self.begin, self.end)

    @property
    def in_words(self) -> str:
        return self._written(_spoken(self.begin), self.end and _spoken(self.end))

    def _written(self, begin: str, end: str | None) -> str:
        return "c. " * self.approximate + begin + ("" if end is None else f" to {end or 'present'}")

    @property
    def edtf(self) -> str:
        """In the Extended Date/Time Format of ISO 8601-2."""
        mark = "~" * self.approximate
        if self.end is None:
            return self.begin + mark
        return f"{self.begin}{mark}/{self.end + mark if self.end else '..'}"

    @property
    def first_day(self) -> date:
        return date.fromisoformat(f"{self.begin}-01-01"[:10])

    @property
    def last_day(self) -> date:
        if self.end == "":
            return date.max
        year, month, day = (*map(int, (self.end or self.begin).split("-")), 0, 0)[:3]
        return date(year, month or 12, day or calendar.monthrange(year, month or 12)[1])


def _spoken(iso: str) -> str:
    year, *rest = iso.split("-")
    month = [_MONTHS[int(rest[0]) - 1].capitalize()] if rest else []
    return " ".join([*(day.lstrip("0") for day in rest[1:]), *month, year])


@functools.lru_cache(4096)
def read_period(typed: str, order: DayOrder | None = None) -> Period:
    """Raises `ValueError`, or `AmbiguousDateError` where only `order` could decide."""
    text = _TIME.sub("", " ".join(typed[:200].lower().split())).removeprefix("+")
    if decade := re.fullmatch(r"(?:the )?(\d{3})(?:0'?s|x)", text):
        return Period(f"{decade[1]}0", f"{decade[1]}9")
    text = _without_shorthand(text, typed)
    parts = _halves(text)
    approximate = any(_ROUGHLY.search(part) for part in parts)
    first, *rest = (_ROUGHLY.sub("", part) for part in parts)
    begin, end = _one_date(first, typed, order), None
    if rest:
        end = "" if rest[0] in _STILL else _one_date(rest[0], typed, order)
    period = Period(begin, None if end == begin else end, approximate)
    if period.last_day < period.first_day:
        raise ValueError(f"{typed!r} ends before it begins; swap its dates")
    return period


def period_of(text: str) -> Period | None:
    """None for a date that is only words, such as "Easter"."""
    try:
        return read_period(text)
    except ValueError:
        return None


def in_words(text: str) -> str:
    return period.in_words if (period := period_of(text)) else text


def _without_shorthand(text: str, typed: str) -> str:
    if month := re.fullmatch(r"([a-z]{3,9})(?:-| ?')(\d\d)", text):  # as spreadsheets write it
        century = 20 if int(month[2]) <= date.today().year % 100 else 19
        return f"{month[1]} {century}{month[2]}"
    if (pair := re.fullmatch(r"(\d{4})/(\d\d)", text)) and int(pair[2]) == (int(pair[1]) + 1) % 100:
        season = f"{pair[1]} to {int(pair[1]) + 1}"
        if 1 <= int(pair[2]) <= 12:
            raise TwoMeaningsError(f"{typed!r} could be {pair[1]}-{pair[2]} or {season}; write one")
        return season
    return text


def _halves(text: str) -> list[str]:
    if since := re.fullmatch(r"(?:since|from) (\S+)", text):
        return [since[1], ""]
    if short := re.fullmatch(r"(.*?(\d\d)\d\d)[-/\u2013](1[3-9]|[2-9]\d)", text):
        return [short[1], short[2] + short[3]]
    iso = r"\d{4}(?:-\d\d){0,2}[~?%]?"
    for pattern in (rf"({iso})/({iso}|\.\.|)", r"(\D*\d{4})-(\D*\d{4}\??|[a-z]*)"):
        if pair := re.fullmatch(pattern, text):
            return [pair[1], pair[2]]
    return _BETWEEN.split(text.removeprefix("from "), maxsplit=1)


def _one_date(text: str, typed: str, order: DayOrder | None) -> str:
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b|^[a-z]+day,? ", "", text.removesuffix(".0"))
    words = compact.groups() if compact else re.findall(r"[0-9]+|[^\W\d_]+", plain)
    readings = sorted({iso for parts in _orders(words) if (iso := _iso(*parts))})
    if len(readings) > 1 and order:
        day, month = (words[0], words[1]) if order == "day-first" else (words[1], words[0])
        return _iso(words[2], month, day) or readings[0]
    if len(readings) > 1:
        raise AmbiguousDateError(f"{typed!r} could be {' or '.join(readings)}; write one of these")
    if not readings:
        raise ValueError(
            f"{typed!r} is not a date; write it as 1997, 2001-06-19, c. 1998 or 1999 to 2001"
        )
    return readings[0]


def _orders(words: tuple[str, ...] | list[str]) -> list[tuple[str, ...]]:
    """Each way to read the words as year, month and day."""
    if not 1 <= len(words) <= 3:
        return []
    if len(words[0]) == 4 and words[0].isdigit():
        return [tuple(words)]
    *rest, year = words
    return [(year, *rest), (year, *reversed(rest))]


def _iso(year: str, month: str = "", day: str = "") -> str | None:
    named = [n for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    try:
        made = date(int(year), named[0] if named else int(month or 1), int(day or 1))
    except (ValueError, OverflowError):
        return None
    length = 10 if day else 7 if month else 4
    return made.isoformat()[:length] if made.year >= _EARLIEST_YEAR else None
