"""Variants in their order, as the pages, the API and the commands show them."""

from sqlalchemy.orm import Session

from gateway.catalogue.access import is_on_show
from gateway.catalogue.labels import is_format
from gateway.catalogue.machines import (
    MachineState,
    is_offered,
)
from gateway.catalogue.works import Mode, entry_of, purpose_of
from gateway.lights.evidence import is_current
from gateway.lights.watches import watch_of
from gateway.links import Links
from gateway.scoring.facts import Light
from gateway.store.tables import MachineRow, VariantRow, WorkRow
from gateway.support.errors import NotFoundError
from gateway.views.values import Json, iso
from gateway.views.variant_order import can_open, in_order, is_streamed


def _can_run(machine: MachineRow) -> bool:
    return not machine.obstacle and machine.state != MachineState.RETIRED


def ranked_variants(work: WorkRow, *, staff: bool = False) -> list[VariantRow]:
    """Staff also see the variants on machines that can run but are not published."""
    shown = [
        variant
        for variant in work.variants
        if is_offered(variant.machine) or (staff and _can_run(variant.machine))
    ]
    return in_order(shown)


def get_variant(db: Session, variant_id: str, *, staff: bool = False) -> VariantRow:
    variant = db.get(VariantRow, variant_id)
    if variant and (staff or (is_offered(variant.machine) and is_on_show(db, variant.work.slug))):
        return variant
    named = repr(variant_id[:100]) if staff else "of this name on show"
    raise NotFoundError(f"There is no variant {named}. Choose one from the work's page.")


def work_heading(work: WorkRow, links: Links) -> Json:
    return {
        "slug": work.slug,
        "title": work.title,
        "artist": work.artist,
        "date": work.date,
        "url": links.to("works", work.slug),
    }


def variant_view(variant: VariantRow, links: Links) -> Json:
    work, machine = variant.work, variant.machine
    replay_url, entry, purpose = None, entry_of(variant), purpose_of(work, variant.purpose)
    if variant.mode == Mode.ARCHIVED and entry and work.captured:
        player = machine.definition.get("player")
        replay_url = links.replay(work.slug, player, work.captured, entry, work.entry_url)
    return {
        "id": variant.id,
        "mode": variant.mode,
        "streamed": is_streamed(variant),
        "machine": machine.id,
        "machine_name": machine.definition["name"],
        "machine_description": machine.definition.get("description", ""),
        "software": machine.software,
        "player": machine.definition.get("player"),
        "published": is_offered(machine),
        "available": can_open(variant),
        "purpose": purpose and purpose.label,
        "labels": variant.labels,
        "stoplight": variant.light,
        "baseline": variant.baseline,
        "readiness": variant.readiness,
        "score": variant.score,
        "reasons": variant.reasons,
        "details": variant.details,
        "evidence": variant.evidence,
        "pinned": bool((variant.curation or {}).get("pinned")),
        "stand_ins": sorted(
            {need["player"] for need in variant.needs if need["player"] and need["relevance"]}
        ),
        "formats": [_need(need, "puid") for need in variant.needs if is_format(need["key"])],
        "behaviours": [_need(need, "id") for need in variant.needs if not is_format(need["key"])],
        "access_url": work.live_url
        if variant.mode == Mode.LIVE
        else links.to("variants", variant.id),
        "replay_url": replay_url,
        "rehearsal": _rehearsal(variant, links),
    }


def _need(need: Json, key_name: str) -> Json:
    shown = ("label", "supported", "relevance", "basis", "why", "partly")
    return {key_name: need["key"], **{name: need[name] for name in shown}}


def _screenshot_url(variant: VariantRow, links: Links) -> str | None:
    if not variant.rehearsal or not variant.rehearsal.screenshot:
        return None
    return f"{links.to('variants', variant.id, 'screenshot')}?v={variant.rehearsal.screenshot[:8]}"


def _preview_url(variant: VariantRow, links: Links) -> str | None:
    digest = variant.rehearsal and (variant.rehearsal.watch or {}).get("preview")
    return f"{links.to('variants', variant.id, 'preview')}?v={digest[:8]}" if digest else None


def _rehearsal(variant: VariantRow, links: Links) -> Json | None:
    if not (rehearsal := variant.rehearsal):
        return None
    watch = watch_of(variant)
    return {
        "at": iso(rehearsal.finished_at),
        "stale": not is_current(rehearsal, variant),
        "opened": not (rehearsal.failure or watch.skipped),
        "skipped": watch.skipped,
        "moves": any(sight.changes or sight.late_changes for sight in watch.sights),
        "answers": any(any(sight.answers.values()) for sight in watch.sights),
        "preview_url": _preview_url(variant, links),
        "screenshot_url": _screenshot_url(variant, links),
        "blank": rehearsal.blank,
        "sound": rehearsal.sound,
        "missed": [request["url"] for request in rehearsal.missed],
        "files": [
            {name: trial[name] for name in ("url", "puid", "way", "verdict", "note")}
            for trial in rehearsal.files
        ],
    }


def work_summary(work: WorkRow, links: Links, mode: Mode | None = None) -> Json:
    """An estimate is no way in, so it gives the work no light here."""
    variants = [
        each
        for each in ranked_variants(work)
        if not each.purpose and mode in (None, each.mode) and (work.edition or can_open(each))
    ]
    heading = {**work_heading(work, links), "held": bool(work.edition)}
    if not variants:
        nothing = dict.fromkeys(("mode", "machine", "machine_name", "player", "screenshot_url"))
        nothing |= dict.fromkeys(("preview_url", "evidence"))
        return {**heading, "stoplight": Light.NONE, "score": 0.0, **nothing}
    best = variants[0]
    # A picture of a broken variant would misrepresent a work that has a good one.
    alike = (each for each in variants if each.light == best.light)
    pictured = next((each for each in alike if _screenshot_url(each, links)), best)
    return {
        **heading,
        "stoplight": best.light,
        "score": best.score,
        "mode": best.mode,
        "machine": best.machine_id,
        "machine_name": best.machine.definition["name"],
        "player": best.machine.definition.get("player"),
        "screenshot_url": _screenshot_url(pictured, links),
        "preview_url": _preview_url(pictured, links),
        "evidence": best.evidence,
    }
