"""What a curator has said of one variant, and what a check has found of a live address."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field


class Curation(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
    relevance: dict[str, Annotated[int, Field(ge=0, le=5)]] = {}
    support: dict[str, bool] = {}
    player_confirmed: bool = False
    pinned: bool = False
    """It is the first choice, whatever the ranking says."""


class LiveState(StrEnum):
    ALIVE = "alive"
    MOVED = "moved"
    REPLACED = "replaced"
    FAILING = "failing"
    DEAD = "dead"
    REFUSED = "refused"  # the address is not public, so it was not tried


class LiveCheck(BaseModel):
    url: str
    state: LiveState
    checked_at: datetime
    detail: str = ""
    final_url: str = ""
    similarity: float | None = None
    """To the archived entry page; None if there is none to compare with."""
    missing: list[str] = []
    """Parts of the live first page that do not load."""
    failures: int = 0
    failing_since: datetime | None = None
