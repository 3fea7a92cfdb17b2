"""Tables and colours. HTML already counts as a need, so they count only where they are in doubt."""

from dataclasses import replace

from gateway.catalogue.capabilities import PLAIN_HTML
from gateway.catalogue.labels import plain_label
from gateway.catalogue.profile import Profile, Use
from gateway.scoring.facts import Basis, Finding, Gravity, Need
from gateway.scoring.knowledge import Knowledge


def unless_granted(need: Need) -> Need:
    """Were they counted where they work, they would lift the score of every other machine."""
    is_granted = need.supported or (need.supported is None and need.basis is Basis.UNTESTED)
    if need.key in PLAIN_HTML and is_granted:
        return replace(need, relevance=0, why="part of its pages; counted only where it is lacking")
    return need


def unread_findings(profile: Profile, machine: Knowledge) -> list[Finding]:
    """For a work that was traced before tracing looked for them."""
    lacking = [
        plain_label(need)
        for need in sorted(PLAIN_HTML, reverse=True)
        if machine.support(Use(need=need), {}).value is False
    ]
    if profile.knows_tables or profile.estimate or not profile.demands or not lacking:
        return []
    text = f"We have not yet looked whether it needs what this browser lacks: {', '.join(lacking)}."
    return [Finding(Gravity.CAVEAT, text)]
