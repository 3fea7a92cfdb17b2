"""What visits teach the queue: which works matter most, and which lights were wrong. It blocks."""

from collections.abc import Mapping

from gateway.home import Home
from gateway.jobs.queue import queue_rehearsals
from gateway.lights.scores import rescore_work
from gateway.store.tables import RehearsalRow, VariantRow, VisitCountRow


def add_visits(home: Home, visits: Mapping[str, int]) -> None:
    with home.store.writing() as db:
        for slug, count in visits.items():
            if row := db.get(VisitCountRow, slug):
                row.visits += count
            else:
                db.add(VisitCountRow(slug=slug, visits=count))


def note_crash(home: Home, variant_id: str) -> None:
    """Withdraws a green light until the variant has been watched again, and asks for that."""
    with home.store.writing() as db:
        if not (variant := db.get(VariantRow, variant_id)):
            return
        variant.rehearsal = variant.rehearsal or RehearsalRow(
            **dict.fromkeys(("content", "fingerprint", "failure"), ""),
            **dict.fromkeys(("blank", "sound", "files_tried"), False),
            missed=[],
            loaded=[],
            files=[],
        )
        variant.rehearsal.watch = (variant.rehearsal.watch or {}) | {"crashed_in_visit": True}
        slug, machine_id = variant.work.slug, variant.machine_id
        rescore_work(db, variant.work, home.settings.score, f"{variant_id} crashed in a visit.")
    queue_rehearsals(home, slug, machine_id)
