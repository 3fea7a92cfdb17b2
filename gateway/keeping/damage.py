"""Records whether a work's access copy can be served, and turns its lights to match."""

from sqlalchemy import select

from gateway.catalogue.works import find_work
from gateway.home import Home
from gateway.lights.scores import rescore_work
from gateway.store.tables import WorkRow


def record_damage(home: Home, slug: str, edition: str | None, fault: str | None) -> None:
    """`fault` is what a check of that edition found. One that was since replaced is no news."""
    differs = (WorkRow.slug == slug, WorkRow.edition == edition, WorkRow.damage != (fault or ""))
    with home.store.reading() as db:
        if not db.scalar(select(WorkRow.id).where(*differs)):
            return
    with home.store.writing() as db:
        if (work := find_work(db, slug)) and work.edition == edition:
            work.damage = (fault or "")[:500]
            cause = work.damage or "The access copy is whole again."
            rescore_work(db, work, home.settings.score, cause[:300])
