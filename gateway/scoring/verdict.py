"""From all that is known of one variant to its needs, its light and its labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gateway.catalogue.audit import Audit
from gateway.catalogue.curation import Curation
from gateway.catalogue.profile import Profile
from gateway.scoring import auditing
from gateway.scoring.facts import Assessment, Basis, Finding, Gravity, Need, Policy
from gateway.scoring.findings import capture_findings
from gateway.scoring.knowledge import Knowledge, OwnFiles
from gateway.scoring.matching import match_needs
from gateway.scoring.stoplight import assess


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

    def supposing(self, support: Mapping[str, bool]) -> "Case":
        """The same case on a machine that does, or does not, have these capabilities."""
        labels = {key: value for key, value in self.curation.support.items() if key not in support}
        return replace(
            self,
            machine=replace(self.machine, supposed=support),
            curation=self.curation.model_copy(update={"support": labels}),
        )

    def confirming(self, need: str) -> "Case":
        """The same case, had a curator seen this need work."""
        support = self.curation.support | {need: True}
        return replace(self, curation=self.curation.model_copy(update={"support": support}))

    def uncurated(self) -> "Case":
        return replace(self, curation=Curation())


@dataclass(frozen=True)
class Judgement:
    needs: list[Need]
    assessment: Assessment
    labels: list[str]


def judge(case: Case, policy: Policy, red_below: float) -> Judgement:
    parts = auditing.curated_parts(case.profile, case.audit, live=case.live)
    profile = auditing.without_parts(auditing.with_plugins(case.profile, case.audit), parts)
    machine, findings = case.machine, list(case.findings)
    if case.curation.player_confirmed and machine.players:
        player = min(machine.players.values())
        findings.append(Finding(Gravity.NOTE, f"A curator has checked this work in {player}."))
        machine = replace(machine, players={})
    needs = [
        _curated(need, case.curation)
        for need in match_needs(
            profile, machine, case.own_files, hopeful=policy is Policy.SUPPORTED
        )
    ]
    if not case.live or not profile.formats or profile.estimate:
        findings[:0] = capture_findings(profile)
    findings += auditing.audit_findings(parts, case.audit.link_risk or profile.link_risk)
    completeness = 1.0 if case.live else profile.completeness
    assessment = assess(
        needs, findings, completeness=completeness, policy=policy, red_below=red_below
    )
    risk = case.audit.link_risk or (profile.link_risk if profile.link_risk == "high" else None)
    return Judgement(
        needs, assessment, auditing.audit_labels(needs, parts, None if case.live else profile, risk)
    )


def _curated(need: Need, curation: Curation) -> Need:
    if need.key in curation.relevance:
        need = replace(need, relevance=curation.relevance[need.key], why="a curator's rating")
    if need.key in curation.support:
        need = replace(
            need, supported=curation.support[need.key], basis=Basis.CURATOR, partly=False
        )
    return need
