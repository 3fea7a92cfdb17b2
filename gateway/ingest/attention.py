"""What a person should look at in a work that has been ingested."""

from collections.abc import Iterable, Sequence

from sqlalchemy import distinct, func, select
from sqlalchemy.orm import Session

from gateway.catalogue.awaited import awaited_masters
from gateway.catalogue.cdn import library_at
from gateway.catalogue.profile import Gap
from gateway.catalogue.resources import INDEX_NAMES
from gateway.lights.watches import current_survey
from gateway.scoring.facts import DEFAULT_RELEVANCE
from gateway.store.tables import ResourceRow, WorkRow

IS_PAGE = ResourceRow.in_composition & ResourceRow.format_name.contains("Hypertext Markup")


def entry_is_guessed(db: Session, work: WorkRow) -> bool:
    """Nobody named the first page, no index file or crawl shows it, and there are others."""
    if work.chosen_entry or not work.entry_url:
        return False
    if work.entry_url.lower().rpartition("/")[2] in INDEX_NAMES:
        return False
    loose = select(func.count(distinct(ResourceRow.url))).where(
        ResourceRow.work_id == work.id, ResourceRow.from_tree, ResourceRow.in_composition
    )
    if not db.scalar(loose.where(ResourceRow.url == work.entry_url)):
        return False
    return (db.scalar(loose.where(IS_PAGE)) or db.scalar(loose) or 0) > 1


def _traced_gaps(work: WorkRow) -> list[Gap]:
    return [Gap.model_validate(each) for each in work.profile.get("gaps", [])]


def _present_gaps(work: WorkRow) -> Sequence[Gap]:
    return survey.profile.gaps if (survey := current_survey(work, "")) else _traced_gaps(work)


def patchable_gaps(work: WorkRow) -> list[Gap]:
    """What its pages name, and what it was watched asking for; the most missed first."""
    by_url = {gap.url: gap for gap in (*_traced_gaps(work), *_present_gaps(work))}
    return sorted(by_url.values(), key=lambda gap: -gap.relevance)


def _mattering(gaps: Iterable[Gap]) -> list[str]:
    return [
        gap.url
        for gap in gaps
        if gap.relevance >= DEFAULT_RELEVANCE and not gap.linked and not library_at(gap.url)
    ]


def concerns(db: Session, work: WorkRow) -> list[str]:
    return list(concerns_by_kind(db, work).values())


def concerns_by_kind(db: Session, work: WorkRow) -> dict[str, str]:
    found = {"damaged": work.damage} if work.damage else {}
    if awaited := [each["name"] for each in awaited_masters(db, work) if not each.get("withdrawn")]:
        found["awaited"] = f"Its record lists masters that have not come: {', '.join(awaited)}."
    if entry_is_guessed(db, work):
        found["guess"] = (
            f"The first page is a guess: {work.entry_url}. Confirm it, or choose another."
        )
    gaps = [gap for gap in work.profile.get("gaps", []) if not gap.get("linked")]
    if libraries := sorted({str(each) for gap in gaps if (each := library_at(gap["url"]))}):
        found["libraries"] = f"It lacks libraries that can be fetched: {', '.join(libraries)}."
    # Watching clears a gap that the work never asks for. It is read only if there is one.
    if _mattering(_traced_gaps(work)) and (lost := _mattering(_present_gaps(work))):
        more = f", and {len(lost) - 1} more" if lost[1:] else ""
        found["missing"] = f"Not held, though it matters: {lost[0][:200]}{more}."
    return found
