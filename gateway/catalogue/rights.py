"""Rights statements, and the one decision that follows from them. docs/rights.md has the rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Self

from pydantic import model_validator

from gateway.catalogue.periods import Period
from gateway.catalogue.terms import Address, Day, Line, MaybeSlug, Part, Prose, one_of

DISPLAY = "display"
ACTIONS = (DISPLAY, "replicate", "migrate", "modify")
BASES = ("license", "copyright", "statute", "other")
EFFECTS = ("", "restriction", "permission")
COPYRIGHT_STATUSES = (
    *("", "under copyright, first party", "under copyright, third party"),
    *("public domain", "unknown"),
)


class Right(Part):
    """One ground, and at most one thing that it permits or restricts."""

    basis: Annotated[Line, one_of(BASES)] = "other"
    name: Line = ""
    """The licence's name, the statute's citation, or the policy, such as fair use."""
    url: Address = ""
    status: Annotated[Line, one_of(COPYRIGHT_STATUSES)] = ""
    jurisdiction: Line = ""
    agent: MaybeSlug = ""
    """Who holds the right, or who decided."""
    note: Prose = ""
    """For staff only."""
    effect: Annotated[Line, one_of(EFFECTS)] = ""
    action: Annotated[Line, one_of(ACTIONS)] = DISPLAY
    begin: Day = ""
    """The first day on which it applies."""
    end: Day = ""
    """The first day on which it no longer applies. Of a month or year, its first day."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.begin or self.end) and not self.effect:
            raise ValueError("a right with dates needs an effect: restriction or permission")
        if self.ends <= self.begins:
            raise ValueError(f"the end, {self.end}, must come after the beginning, {self.begin}")
        return self

    @property
    def begins(self) -> date:
        return Period(self.begin).first_day if self.begin else date.min

    @property
    def ends(self) -> date:
        return Period(self.end).first_day if self.end else date.max

    def applies_on(self, day: date) -> bool:
        return self.begins <= day < self.ends

    def __str__(self) -> str:
        ground = ": ".join(filter(None, (self.basis, self.name or self.status)))
        begin = f" from {self.begins}" if self.begin else ""
        end = f" until {self.ends}" if self.end else ""
        return f"{self.effect} of {self.action}{begin}{end} ({ground})" if self.effect else ground


@dataclass(frozen=True)
class Held:
    right: Right
    source: str
    """The work itself, or the collection that it comes from."""


@dataclass(frozen=True)
class Decision:
    allowed: bool
    why: str
    grounds: tuple[Held, ...] = ()


def decide(rights: Sequence[Held], day: date, action: str = DISPLAY) -> Decision:
    bearing = [held for held in rights if held.right.action == action]
    restrictions = [held for held in bearing if held.right.effect == "restriction"]
    permissions = [held for held in bearing if held.right.effect == "permission"]
    if in_force := tuple(held for held in restrictions if held.right.applies_on(day)):
        return Decision(False, "A restriction is in force.", in_force)
    if in_force := tuple(held for held in permissions if held.right.applies_on(day)):
        return Decision(True, "A permission is in force, and no restriction.", in_force)
    if permissions:
        return Decision(False, "It rests on permission, and none is in force.", tuple(permissions))
    return Decision(True, "No restriction is in force.")


def closed_spans(rights: Sequence[Held], action: str = DISPLAY) -> list[tuple[date, date]]:
    """The first and last day of each span in which `decide` says no."""
    turns = {day for held in rights for day in (held.right.begins, held.right.ends)}
    starts = sorted((turns | {date.min}) - {date.max})
    spans: list[tuple[date, date]] = []
    for start, following in zip(starts, [*starts[1:], None], strict=True):
        if not decide(rights, start, action).allowed:
            joined = spans and (start - spans[-1][1]).days == 1
            last = following - timedelta(days=1) if following else date.max
            spans.append((spans.pop()[0] if joined else start, last))
    return spans
