"""Keeps each work's variants, and their stored scores, in step with all that they depend on.

Every function here runs inside the transaction that changed the input.
"""

from collections.abc import Iterable
from dataclasses import asdict

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload, undefer

from gateway.catalog.machines import DEFAULT_MACHINE, machines_in_use, spec_of
from gateway.catalog.profile import Profile
from gateway.catalog.tables import MachineRow, VariantRow, WorkRow
from gateway.catalog.works import Mode
from gateway.collection.evidence import MachineEvidence, machine_evidence, own_file_verdicts
from gateway.scoring.facts import Assessment, Finding, Gravity, Need
from gateway.scoring.findings import capture_findings, rehearsal_findings
from gateway.scoring.knowledge import OwnFiles
from gateway.scoring.matching import match_needs
from gateway.scoring.stoplight import assess
from gateway.settings import ScoreSettings

# Raise it when a change to scoring should rescore every home.
RULES_VERSION = 1

_UNCHECKED = Finding(
    Gravity.NO_EVIDENCE, "We have not checked whether this address still shows the work."
)


def rescore_work(db: Session, work: WorkRow, settings: ScoreSettings) -> None:
    _Scorer(db, settings).score(work, None)


def rescore_machines(db: Session, machine_ids: Iterable[str], settings: ScoreSettings) -> None:
    """Rescores the variants on these machines, and on machines that extend them."""
    scorer = _Scorer(db, settings)
    touched = set(machine_ids)
    touched |= {machine.id for machine, spec in scorer.machines if spec.extends in touched}
    loaded = (
        undefer(WorkRow.profile),
        selectinload(WorkRow.variants).selectinload(VariantRow.rehearsal),
    )
    for work in db.scalars(select(WorkRow).options(*loaded)).all() if touched else ():
        scorer.score(work, touched)


def judge(
    variant: VariantRow,
    profile: Profile,
    evidence: MachineEvidence,
    own_files: OwnFiles,
    settings: ScoreSettings,
) -> tuple[list[Need], Assessment]:
    """Stores nothing, so it also serves to ask "what if"."""
    needs = match_needs(profile, evidence.knowledge, own_files)
    live = variant.mode == Mode.LIVE
    findings = [_UNCHECKED] if live else [*capture_findings(profile), *evidence.findings]
    if (rehearsal := variant.rehearsal) and rehearsal.edition == variant.work.edition:
        findings += rehearsal_findings(
            blank=rehearsal.blank,
            missed=[request["url"] for request in rehearsal.missed if request["news"]],
            failure=rehearsal.failure,
        )
    return needs, assess(
        needs,
        findings,
        completeness=1.0 if live else profile.completeness,
        policy=settings.unknown,
        red_below=settings.red_below,
    )


class _Scorer:
    def __init__(self, db: Session, settings: ScoreSettings) -> None:
        self._db, self._settings = db, settings
        self.machines = [(machine, spec_of(machine)) for machine in machines_in_use(db)]
        self._evidence: dict[str, MachineEvidence] = {}

    def score(self, work: WorkRow, only: set[str] | None) -> None:
        profile = Profile.model_validate(work.profile or {})
        existing = {variant.id: variant for variant in work.variants}
        variants = []
        for mode, machine in self._offers(work, profile):
            variant_id = f"{work.slug}.{mode}.{machine.id}"
            variant = existing.get(variant_id) or VariantRow(
                id=variant_id, mode=mode, machine=machine
            )
            if only is None or machine.id in only or variant_id not in existing:
                variant.work = work
                self._db.add(variant)
                self._score_variant(variant, profile)
            variants.append(variant)
        work.variants = variants

    def _offers(self, work: WorkRow, profile: Profile) -> list[tuple[Mode, MachineRow]]:
        needs = {use.need for demand in profile.demands for use in demand.alternatives}
        offers = []
        for machine, spec in self.machines:
            if spec.runtime != "visitor":
                offers.append((Mode.EMULATED, machine))
            elif machine.id == DEFAULT_MACHINE:
                offers += [(Mode.ARCHIVED, machine), *[(Mode.LIVE, machine)] * bool(work.live_url)]
            elif spec.player and any(needs & set(played) for played in spec.substitutes.values()):
                offers.append((Mode.ARCHIVED, machine))
        return offers

    def _score_variant(self, variant: VariantRow, profile: Profile) -> None:
        if variant.machine.id not in self._evidence:
            self._evidence[variant.machine.id] = machine_evidence(self._db, variant.machine)
        evidence = self._evidence[variant.machine.id]
        needs, result = judge(
            variant, profile, evidence, own_file_verdicts(variant), self._settings
        )
        variant.light, variant.reasons = result.light, list(result.reasons)
        variant.baseline, variant.readiness = result.baseline, result.readiness
        variant.score = result.score
        variant.needs = [asdict(need) for need in needs]
