"""The masters that a catalogue export listed for a work, which travel apart from it."""

import json
from typing import Any

from sqlalchemy.orm import Session

from gateway.catalogue.audit import Completeness
from gateway.store.database import read_state
from gateway.store.tables import WorkRow


def awaited_key(work: WorkRow) -> str:
    """Under this, the state lists the masters that another home held of the work."""
    return f"awaited {work.slug} {work.added_at.isoformat()}"


def awaited_masters(db: Session, work: WorkRow) -> list[dict[str, Any]]:
    """Those that have not come yet."""
    if not (listed := json.loads(read_state(db, awaited_key(work)) or "[]")):
        return []
    held = {row.sha256 for row in work.artifacts}
    return [each for each in listed if each["sha256"] not in held]


def audit_in_force(db: Session, work: WorkRow) -> dict[str, Any]:
    """That a work was complete with all its masters says nothing of it with only some."""
    if work.audit and any(not each.get("withdrawn") for each in awaited_masters(db, work)):
        return without_complete(work.audit)
    return work.audit or {}


def without_complete(audit: dict[str, Any]) -> dict[str, Any]:
    return {
        part: element
        for part, element in audit.items()
        if not (isinstance(element, dict) and element.get("completeness") == Completeness.COMPLETE)
    }
