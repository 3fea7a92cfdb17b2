"""The values that views are made of."""

from datetime import datetime
from typing import Any

Json = dict[str, Any]


def iso(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds") + "Z" if moment else None
