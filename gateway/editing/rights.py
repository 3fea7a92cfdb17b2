"""Changes the rights of a work or collection, and explains the decision that follows."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from sqlalchemy.orm import Session

from gateway.catalogue.access import all_collections, rights_over
from gateway.catalogue.lookup import get_row, record_of
from gateway.catalogue.records import AgentRecord, Kind
from gateway.catalogue.rights import DISPLAY, Right, closed_spans, decide
from gateway.editing.records import editing
from gateway.home import Home

_Rights = tuple[Right, ...]


def explain(db: Session, kind: Kind, slug: str, day: date, action: str = DISPLAY) -> dict[str, Any]:
    record = record_of(get_row(db, kind, slug))
    assert not isinstance(record, AgentRecord)
    held = rights_over(record, all_collections(db))
    decision, turns = decide(held, day, action), []
    for first, last in closed_spans(held, action):
        turns += [first] if last == date.max else [first, last + timedelta(days=1)]
    return {
        "slug": record.slug,
        "action": action,
        "on": str(day),
        "allowed": decision.allowed,
        "why": decision.why,
        "changes_on": next((str(turn) for turn in turns if turn > day), None),
        "rights": [
            {
                **each.right.model_dump(),
                "text": str(each.right),
                "source": each.source,
                "decides": each in decision.grounds,
            }
            for each in held
        ],
    }


def add_right(home: Home, kind: Kind, slug: str, right: Right, who: str, why: str = "") -> None:
    _change(home, kind, slug, who, lambda held: tuple(dict.fromkeys((*held, right))), why)


def lift(home: Home, kind: Kind, slug: str, action: str, who: str, why: str = "") -> None:
    """The event keeps what was removed."""

    def without(held: _Rights) -> _Rights:
        return tuple(each for each in held if (each.effect, each.action) != ("restriction", action))

    _change(home, kind, slug, who, without, why)


def _change(
    home: Home, kind: Kind, slug: str, who: str, change: Callable[[_Rights], _Rights], why: str
) -> None:
    with home.store.writing() as db, editing(db, home.settings.score, who, why) as editor:
        record = editor.record(kind, get_row(db, kind, slug).slug)
        editor.save(record.model_copy(update={"rights": change(record.rights)}))
