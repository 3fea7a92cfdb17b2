"""From all that is known of one variant to its needs, its light and its labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gateway.catalogue.audit import Audit
from gateway.catalogue.capabilities import Behaviour, Verdict
from gateway.catalogue.curation import Curation
from gateway.catalogue.labels import PROGRAM_LABELS
from gateway.catalogue.profile import Profile
from gateway.scoring import auditing
from gateway.scoring.facts import (
    MATTERS,
    Assessment,
    Basis,
    Evidence,
    Finding,
    Gravity,
    Need,
    Policy,
)
from gateway.scoring.findings import capture_findings
from gateway.scoring.knowledge import Knowledge, OwnFiles
from gateway.scoring.matching import match_needs
from gateway.scoring.plain_html import unread_findings
from gateway.scoring.stoplight import assess
from gateway.scoring.watched import Watched, settle, watched_findings


@dataclass(frozen=True)
class Case:
    profile: Profile
    machine: Knowledge
    own_files: OwnFiles = field(default_factory=dict)
    audit: Audit = field(default_factory=Audit)
    curation: Curation = field(default_factory=Curation)
    live: bool = False
    findings: tuple[Finding, ...] = ()
    """From the machine, the rehearsal, the live check and the era."""
    watched: Watched | None = None
    watched_itself: bool = True
    """False where `watched` is that of the same browser in another variant."""

    def supposing(self, support: Mapping[str, bool]) -> "Case":
        """The same case on a machine that does, or does not, have these capabilities."""
        labels = {key: value for key, value in self.curation.support.items() if key not in support}
        # What was seen to go wrong says nothing of a machine that has more.
        gains = any(support.values()) and self.watched and not self.watched.is_whole
        return replace(
            self,
            watched=None if gains else self.watched,
            machine=replace(self.machine, supposed={**self.machine.supposed, **support}),
            curation=self.curation.model_copy(update={"support": labels}),
        )

    def confirming(self, need: str) -> "Case":
        """The same case, had a curator seen this need work."""
        support = self.curation.support | {need: True}
        return replace(self, curation=self.curation.model_copy(update={"support": support}))

    def unwatched(self) -> "Case":
        return replace(self, watched=None)

    def uncurated(self) -> "Case":
        return replace(self, curation=Curation())


@dataclass(frozen=True)
class Judgement:
    needs: list[Need]
    assessment: Assessment
    labels: list[str]
    evidence: Evidence = Evidence.PREDICTED
    share: float = 0.0
    """How much of the work it gives: the score, less what watching found to be lacking."""


def judge(case: Case, policy: Policy, red_below: float) -> Judgement:
    parts = auditing.curated_parts(case.profile, case.audit, live=case.live)
    profile = auditing.without_parts(auditing.with_plugins(case.profile, case.audit), parts)
    machine, findings = case.machine, list(case.findings)
    if case.curation.player_confirmed and machine.players:
        player = min(machine.players.values())
        findings.append(Finding(Gravity.NOTE, f"A curator has checked this work in {player}."))
        machine = replace(machine, players={})
    needs = match_needs(profile, machine, case.own_files, hopeful=policy is Policy.SUPPORTED)
    if case.watched:
        watched = replace(case.watched, tried=_tried(case))
        needs = [need if need.key in machine.supposed else settle(need, watched) for need in needs]
    needs = [_curated(need, case.curation) for need in needs]
    findings[:0] = _from_watching(case, needs)
    if not case.live or not profile.formats or profile.estimate:
        findings[:0] = capture_findings(profile)
    findings += unread_findings(profile, machine)
    findings += auditing.audit_findings(parts, case.audit.link_risk or profile.link_risk)
    completeness = 1.0 if case.live else profile.completeness
    if case.watched:
        red_below = 0  # whether the main thing is there was seen, and needs no threshold
    assessment = assess(
        needs, findings, completeness=completeness, policy=policy, red_below=red_below
    )
    risk = case.audit.link_risk or (profile.link_risk if profile.link_risk == "high" else None)
    labels = auditing.audit_labels(needs, parts, None if case.live else profile, risk)
    curation = case.curation
    if curation.support or curation.player_confirmed:
        evidence = Evidence.CURATED
    else:
        evidence = Evidence.WATCHED if case.watched and case.watched_itself else Evidence.PREDICTED
    share = assessment.score * (case.watched.share if case.watched else 1)
    return Judgement(needs, assessment, labels, evidence, share)


def _tried(case: Case) -> frozenset[str]:
    uses = (use for demand in case.profile.demands for use in demand.alternatives)
    verdicts = ((use, case.own_files.get((use.sha256, use.way))) for use in uses)
    return frozenset(use.need for use, verdict in verdicts if verdict is Verdict.SUPPORTED)


def _from_watching(case: Case, needs: list[Need]) -> list[Finding]:
    running = [need for need in needs if need.supported and _runs_code(need)]
    if case.watched:
        findings = watched_findings(needs, case.watched)
        vouched = [need for need in running if need.basis is Basis.CURATOR]
        if case.curation.player_confirmed or (vouched and vouched == running):
            return [replace(finding, gravity=Gravity.NOTE) for finding in findings]
        return findings
    unseen = [
        need
        for need in running
        if need.basis in (Basis.OBSERVED, Basis.INFERRED) and need.key not in case.machine.supposed
    ]
    if not unseen or case.curation.player_confirmed or case.profile.estimate:
        return []
    what = "its scripts" if unseen[0].key == Behaviour.SCRIPTING else f"its {unseen[0].label}"
    return [Finding(Gravity.CAVEAT, f"We have not yet watched {what} run here.")]


def _runs_code(need: Need) -> bool:
    """A specimen shows that a machine runs such code, and not that it runs this work's."""
    if need.key == Behaviour.SCRIPTING:
        return need.relevance > MATTERS
    return need.label in PROGRAM_LABELS and need.relevance >= MATTERS


def _curated(need: Need, curation: Curation) -> Need:
    if need.key in curation.relevance:
        need = replace(need, relevance=curation.relevance[need.key], why="a curator's rating")
    if need.key in curation.support:
        need = replace(
            need, supported=curation.support[need.key], basis=Basis.CURATOR, partly=False
        )
    return need
