"""Lays ranked variants out for a visitor: one way in, a few alternatives, and the rest folded."""

import itertools

from gateway.catalogue.works import Mode
from gateway.scoring.facts import Light
from gateway.views.values import Json

_WORKING = (Light.GREEN, Light.YELLOW)


def arranged(variants: list[Json]) -> list[Json]:
    """One group for the work itself, then one for each other purpose."""
    runs = itertools.groupby(variants, lambda each: each["purpose"])
    return [_group(list(run)) | {"purpose": purpose} for purpose, run in runs]


def _group(variants: list[Json]) -> Json:
    first = next(filter(_can_lead, variants), None)
    rest = [each for each in variants if each is not first]
    shown: list[Json] = []
    for each in rest:
        # Of the untested, only a live address is worth a visitor's try.
        worth = each["stoplight"] in _WORKING or (
            each["stoplight"] == Light.NONE and (each["mode"] == Mode.LIVE or not first)
        )
        taken = [*shown, first] if first and first["mode"] != Mode.EMULATED else shown
        if worth and _kind(each) not in map(_kind, taken):
            shown.append(each)
    if not first:
        # What is known stays in sight, even if it is bad.
        known = next((each for each in rest if each["stoplight"] != Light.NONE), None)
        shown = [each for each in rest if each is known or each in shown]
    folded = [each for each in rest if each not in shown]
    # A picture of a broken variant would misrepresent a work that has a good one.
    alike = (each for each in variants if not first or each["stoplight"] == first["stoplight"])
    pictured = (each for each in alike if (each["rehearsal"] or {}).get("screenshot_url"))
    return {
        "first": first,
        "alternatives": shown,
        "more": [each for each in folded if each["stoplight"] != Light.RED],
        "broken": [each for each in folded if each["stoplight"] == Light.RED],
        "pictured": next((each for each in pictured if not each["rehearsal"]["blank"]), None),
        "tested": any(each["stoplight"] != Light.NONE for each in variants),
    }


def _kind(variant: Json) -> tuple[str, bool]:
    """One of each kind is enough. The untouched copy and a restored one are two kinds."""
    return variant["mode"], variant["mode"] == Mode.ARCHIVED and bool(variant["player"])


def _can_lead(variant: Json) -> bool:
    chosen = variant["pinned"] and variant["stoplight"] != Light.RED
    return bool(variant["available"] and (variant["stoplight"] in _WORKING or chosen))
