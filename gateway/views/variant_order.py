"""The order in which a work's variants are offered. The first is the first choice."""

import math
from typing import Any

from gateway.catalogue.machine_spec import runs_at_visitors
from gateway.catalogue.works import Mode
from gateway.scoring.facts import Evidence, Light
from gateway.store.tables import VariantRow

# An untested way in comes last, so that it never hides a verdict.
_LIGHTS = (Light.GREEN, Light.YELLOW, Light.RED, Light.NONE)
_EQUAL_SHARES = 0.08


def can_open(variant: VariantRow) -> bool:
    return variant.mode == Mode.LIVE or bool(variant.work.entry_url)


def is_streamed(variant: VariantRow) -> bool:
    return variant.mode == Mode.EMULATED and not runs_at_visitors(variant.machine.definition)


def in_order(variants: list[VariantRow]) -> list[VariantRow]:
    """By light, then by how much of the work each gives, then the visitor's own browser."""
    most: dict[tuple[str, str], float] = {}
    for each in variants:
        most[each.purpose, each.light] = max(most.get((each.purpose, each.light), 0), each.share)

    def rank(variant: VariantRow) -> tuple[Any, ...]:
        # Whatever a green variant lacks is incidental.
        short = most[variant.purpose, variant.light] - variant.share
        is_equal = variant.light == Light.GREEN or short <= _EQUAL_SHARES
        return (
            *(variant.purpose, not can_open(variant), not (variant.curation or {}).get("pinned")),
            _LIGHTS.index(Light(variant.light)),
            0 if is_equal else round(short, 6),
            variant.evidence == Evidence.PREDICTED,
            list(Mode).index(Mode(variant.mode)),
            is_streamed(variant),
            round(short, 6) if variant.light != Light.GREEN else 0,
            len(variant.machine.definition.get("substitutes", ())),
            math.inf if variant.years_apart is None else variant.years_apart,
            variant.id,
        )

    return sorted(variants, key=rank)
