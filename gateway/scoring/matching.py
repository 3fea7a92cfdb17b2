"""Matches what a work demands with what a machine does: one need for each distinct format."""

from dataclasses import dataclass

from gateway.catalogue.labels import plain_label
from gateway.catalogue.profile import Demand, Profile, Use
from gateway.scoring.facts import MATTERS, Need
from gateway.scoring.knowledge import Knowledge, OwnFiles, Support, weakest
from gateway.scoring.plain_html import unless_granted


@dataclass(frozen=True)
class _Outcome:
    demand: Demand
    support: Support


def match_needs(
    profile: Profile, machine: Knowledge, own_files: OwnFiles, *, hopeful: bool = False
) -> list[Need]:
    """`hopeful` is for the policy that takes what is unknown to work."""
    outcomes: dict[str, list[_Outcome]] = {}
    for demand in profile.demands:
        judged = [(use, machine.support(use, own_files)) for use in demand.alternatives]
        use, support = min(judged, key=lambda pair: pair[1].weakness)
        # Every alternative that works is credited. Were it only the best, new support could
        # move the demand to a format that already counts, and so lower the score.
        credited = {each.need: found for each, found in judged if hopeful and found.value is None}
        credited |= {each.need: support for each, found in judged if found.value}
        for need, found in (credited or {use.need: support}).items():
            outcomes.setdefault(need, []).append(_Outcome(demand, found))
    names = {entry.puid: entry.name for entry in profile.formats}
    needs = [
        _combine(key, plain_label(key, names.get(key, "")), group, machine.players.get(key, ""))
        for key, group in outcomes.items()
    ]
    for puid in names.keys() - outcomes.keys():
        support = machine.support(Use(need=puid), {})
        label = plain_label(puid, names[puid])
        needs.append(
            Need(puid, label, support.value, 0, support.basis, "not needed to see the work")
        )
    return sorted(
        map(unless_granted, needs), key=lambda need: (-need.relevance, need.label, need.key)
    )


def _combine(key: str, label: str, outcomes: list[_Outcome], player: str) -> Need:
    """A format is only as good as its worst use that matters, and has that use's relevance."""
    deciding = [outcome for outcome in outcomes if outcome.demand.relevance >= MATTERS] or outcomes
    support = weakest(outcome.support for outcome in deciding)
    alike = [outcome.demand for outcome in deciding if outcome.support.value is support.value]
    demand = max(alike, key=lambda demand: (demand.relevance, demand.why))
    partly = not support.value and any(outcome.support.value for outcome in deciding)
    return Need(
        key, label, support.value, demand.relevance, support.basis, demand.why, partly, player
    )
