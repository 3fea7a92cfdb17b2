"""The one way in which a curator's change is made: checked, recorded, and scored."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.catalogue.works import get_work
from gateway.home import Home
from gateway.lights.scores import rescore_work
from gateway.store.tables import CurationChangeRow, LightChangeRow, WorkRow
from gateway.support.errors import InputError
from gateway.views.values import Json, iso

MAX_REASON_LENGTH = 1000


class ConflictError(InputError):
    """Someone else changed the work in the meantime."""


@dataclass(frozen=True)
class Signature:
    who: str
    why: str
    revision: int | None = None
    """The revision of the work that the curator was looking at."""
    preview: bool = False
    """Find out the lights that would follow, and keep nothing."""


@dataclass
class Change:
    db: Session
    work: WorkRow
    what: list[str] = field(default_factory=list)
    outcome: dict[str, Json] = field(default_factory=dict)
    """Afterwards: each variant's light and reasons."""


class _PreviewOverError(Exception):
    pass


@contextlib.contextmanager
def changing(home: Home, slug: str, signature: Signature) -> Iterator[Change]:
    """The body edits the work, and says in `what` what it did. Blocks."""
    with contextlib.suppress(_PreviewOverError), home.store.writing() as db:
        work = get_work(db, slug)
        if signature.revision not in (None, work.revision):
            raise _conflict(db, work, signature.revision or 0)
        change = Change(db, work)
        yield change
        if change.what:
            record(db, work, signature, change.what)
            rescore_work(db, work, home.settings.score, f"{signature.who}: {signature.why}")
        for variant in work.variants:
            change.outcome[variant.id] = {"stoplight": variant.light, "reasons": variant.reasons}
        if signature.preview:
            raise _PreviewOverError


def reason_of(signature: Signature) -> str:
    """As a sentence for an event."""
    why = " ".join("".join(c if c.isprintable() else " " for c in signature.why).split())
    if not 0 < len(why) <= MAX_REASON_LENGTH:
        raise InputError(
            f"Say why you are making this change, in up to {MAX_REASON_LENGTH} characters."
        )
    return why if why[-1] in ".?!" else f"{why}."


def record(db: Session, work: WorkRow, signature: Signature, what: list[str]) -> None:
    why = " ".join(signature.why.split())
    if not signature.preview and not 0 < len(why) <= MAX_REASON_LENGTH:
        raise InputError(
            f"Say why you are making this change, in up to {MAX_REASON_LENGTH} characters."
        )
    work.revision += 1
    db.add(CurationChangeRow(work_id=work.id, who=signature.who, why=why, what=what))


def _conflict(db: Session, work: WorkRow, seen: int) -> ConflictError:
    missed = curation_history(db, work)[: max(work.revision - seen, 1)]
    others = " ".join(
        f"{each['who']} changed {'; '.join(each['what'])} ({each['why']})." for each in missed[:3]
    )
    return ConflictError(
        f"Nothing was saved, because this work changed while you had it open. {others}"
    )


def differences(before: Mapping[str, Any], after: Mapping[str, Any], prefix: str = "") -> list[str]:
    lines = []
    for key in sorted({*before, *after}):
        old, new = before.get(key), after.get(key)
        name = f"{prefix}{key}".replace("_", " ")
        if (isinstance(old, dict) and old) or (isinstance(new, dict) and new):
            lines += differences(old or {}, new or {}, f"{name} ")
        elif old != new:
            lines.append(f"{name} from {_shown(old)} to {_shown(new)}")
    return lines


def _shown(value: object) -> str:
    words = {"None": "unset", "True": "yes", "False": "no", "{}": "stated"}
    return words.get(str(value), str(value))


def curation_history(db: Session, work: WorkRow) -> list[Json]:
    """Newest first."""
    query = select(CurationChangeRow).where(CurationChangeRow.work_id == work.id)
    return [
        {"at": iso(row.at), "who": row.who, "why": row.why, "what": row.what}
        for row in db.scalars(query.order_by(CurationChangeRow.id.desc()))
    ]


def light_history(db: Session, variant_ids: list[str]) -> list[Json]:
    """Newest first."""
    query = select(LightChangeRow).where(LightChangeRow.variant_id.in_(variant_ids))
    return [
        {
            "at": iso(row.at),
            "variant": row.variant_id,
            "before": row.before,
            "after": row.after,
            "cause": row.cause,
        }
        for row in db.scalars(query.order_by(LightChangeRow.id.desc()))
    ]
