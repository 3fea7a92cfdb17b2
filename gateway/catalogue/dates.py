"""Dates as people type them."""

import contextlib
import re
from datetime import datetime

_DAYS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_SPELLINGS = {"%Y": ("%Y",), "%Y-%m": ("%Y %m", "%m %Y", "%b %Y", "%B %Y"), "%Y-%m-%d": _DAYS}


def iso_date(typed: str) -> str:
    """Keeps the precision that was given: YYYY, YYYY-MM or YYYY-MM-DD. Raises `ValueError`."""
    words, readings = " ".join(re.findall(r"\w+", typed)), set()
    for precision, spellings in _SPELLINGS.items():
        for spelling in spellings:
            with contextlib.suppress(ValueError):
                if (date := datetime.strptime(words, spelling)).year >= 1900:
                    readings.add(date.strftime(precision))
    if len(readings) > 1:
        raise ValueError(f"{typed!r} could be {' or '.join(sorted(readings))}; write one of these")
    if not readings:
        raise ValueError(f"write {typed!r} as YYYY, YYYY-MM or YYYY-MM-DD")
    return readings.pop()
