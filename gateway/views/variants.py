"""Variants in their order, as the pages, the API and the commands show them."""

import math
from typing import Any

from sqlalchemy.orm import Session

from gateway.catalogue.access import is_on_show
from gateway.catalogue.labels import is_format
from gateway.catalogue.machines import (
    MachineState,
    is_offered,
)
from gateway.catalogue.works import Mode, entry_of, purpose_of
from gateway.lights.evidence import is_current
from gateway.links import Links
from gateway.scoring.facts import Light
from gateway.store.tables import MachineRow, VariantRow, WorkRow
from gateway.support.errors import NotFoundError
from gateway.views.values import Json, iso


def _rank(variant: VariantRow) -> tuple[Any, ...]:
    """By light, then score; among equals, the machine nearest in time, then the simplest way in."""
    apart = math.inf if variant.years_apart is None else variant.years_apart
    mode = list(Mode).index(Mode(variant.mode))
    standing = Light(variant.light).rank, -round(variant.score, 6)
    return variant.purpose, not _can_open(variant), *standing, apart, mode, variant.id


def _can_run(machine: MachineRow) -> bool:
    return not machine.obstacle and machine.state != MachineState.RETIRED


def _can_open(variant: VariantRow) -> bool:
    return variant.mode == Mode.LIVE or bool(variant.work.entry_url)


def ranked_variants(work: WorkRow, *, staff: bool = False) -> list[VariantRow]:
    """Staff also see the variants on machines that can run but are not published."""
    shown = [
        variant
        for variant in work.variants
        if is_offered(variant.machine) or (staff and _can_run(variant.machine))
    ]
    return sorted(shown, key=_rank)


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
        replay_url = links.replay(work.slug, player, work.captured, entry)
    return {
        "id": variant.id,
        "mode": variant.mode,
        "machine": machine.id,
        "machine_name": machine.definition["name"],
        "machine_description": machine.definition.get("description", ""),
        "software": machine.software,
        "player": machine.definition.get("player"),
        "published": is_offered(machine),
        "available": _can_open(variant),
        "purpose": purpose and purpose.label,
        "labels": variant.labels,
        "stoplight": variant.light,
        "baseline": variant.baseline,
        "readiness": variant.readiness,
        "score": variant.score,
        "reasons": variant.reasons,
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


def _rehearsal(variant: VariantRow, links: Links) -> Json | None:
    if not (rehearsal := variant.rehearsal):
        return None
    return {
        "at": iso(rehearsal.finished_at),
        "stale": not is_current(rehearsal, variant),
        "opened": not rehearsal.failure,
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
        if not each.purpose and mode in (None, each.mode) and (work.edition or _can_open(each))
    ]
    heading = {**work_heading(work, links), "held": bool(work.edition)}
    if not variants:
        nothing = dict.fromkeys(("mode", "machine", "machine_name", "player", "screenshot_url"))
        return {**heading, "stoplight": Light.NONE, "score": 0.0, **nothing}
    best = variants[0]
    # A picture of a broken variant would misrepresent a work that has a good one.
    pictures = (_screenshot_url(each, links) for each in variants if each.light == best.light)
    return {
        **heading,
        "stoplight": best.light,
        "score": best.score,
        "mode": best.mode,
        "machine": best.machine_id,
        "machine_name": best.machine.definition["name"],
        "player": best.machine.definition.get("player"),
        "screenshot_url": next(filter(None, pictures), None),
    }
