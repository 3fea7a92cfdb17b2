"""Decides whether a very plain browser is worth a row on a work's page."""

from gateway.catalogue.profile import Profile
from gateway.scoring.facts import MATTERS, Gravity
from gateway.scoring.findings import capture_findings
from gateway.scoring.knowledge import Knowledge
from gateway.scoring.matching import match_needs
from gateway.scoring.plain_html import unread_findings


def suits(machine: Knowledge, profile: Profile) -> bool:
    """Whether it was seen to do all that matters, to a work that can be opened at all."""
    if not machine.sightings or profile.estimate or unread_findings(profile, machine):
        return False
    if any(finding.gravity is Gravity.FATAL for finding in capture_findings(profile)):
        return False
    needs = [need for need in match_needs(profile, machine, {}) if need.relevance >= MATTERS]
    return bool(needs) and all(need.supported for need in needs)
