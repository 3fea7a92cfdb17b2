"""Which machines visitors are most often sent to."""

from collections import Counter

from sqlalchemy import func, select
from sqlalchemy.orm import Session, defer, selectinload

from gateway.catalogue.access import on_show
from gateway.scoring.facts import Light
from gateway.store.tables import VariantRow, VisitCountRow, WorkRow
from gateway.views.variant_order import is_streamed
from gateway.views.variants import ranked_variants

WORKS_COUNTED = 500


def first_choice_machines(db: Session) -> list[str]:
    """Streamed machines, the commonest first. A work counts once, and once more for each visit."""
    visits = func.coalesce(VisitCountRow.visits, 0)
    unread = (VariantRow.needs, VariantRow.reasons, VariantRow.details, VariantRow.labels)
    query = (
        select(WorkRow, visits)
        .outerjoin(VisitCountRow, VisitCountRow.slug == WorkRow.slug)
        .where(WorkRow.entry_url.is_not(None), on_show())
        .order_by(visits.desc(), WorkRow.id)
        .limit(WORKS_COUNTED)
        .options(selectinload(WorkRow.variants).options(*map(defer, unread)))
    )
    counts: Counter[str] = Counter()
    for work, visited in db.execute(query):
        for first in ranked_variants(work)[:1]:
            if is_streamed(first) and first.light in (Light.GREEN, Light.YELLOW):
                counts[first.machine_id] += 1 + visited
    return [machine_id for machine_id, _ in counts.most_common()]
