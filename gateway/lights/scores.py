"""Keeps each work's variants, and their stored scores, in step with all that they depend on.

Every function here runs inside the transaction that changed the input, and takes that change
in words, for the history of each light that it turns.
"""

from collections.abc import Collection, Iterable
from dataclasses import asdict

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload, undefer

from gateway.catalogue.audit import Audit
from gateway.catalogue.labels import plain_label
from gateway.catalogue.machines import DEFAULT_MACHINE, lineage, machines_in_use, spec_of
from gateway.catalogue.profile import Profile
from gateway.catalogue.works import Mode
from gateway.lights.cases import Court, machine_year, work_year
from gateway.lights.offers import suits
from gateway.probing.related import RELATED
from gateway.scoring.auditing import with_plugins
from gateway.scoring.knowledge import NEEDS_PLUGIN, PLUGIN_SPECIMENS
from gateway.scoring.verdict import Judgement
from gateway.settings import ScoreSettings
from gateway.store.tables import LightChangeRow, MachineRow, VariantRow, WorkNeedRow, WorkRow, now

# Raise it when a change to scoring should rescore every home.
RULES_VERSION = 4

WITH_VARIANTS = (
    undefer(WorkRow.profile),
    selectinload(WorkRow.purposes),
    selectinload(WorkRow.need_index),
    selectinload(WorkRow.surveys),
    selectinload(WorkRow.variants).selectinload(VariantRow.rehearsal),
)


def rescore_work(db: Session, work: WorkRow, settings: ScoreSettings, cause: str) -> None:
    rescore_works(db, [work], settings, cause)


def rescore_works(
    db: Session, works: Iterable[WorkRow], settings: ScoreSettings, cause: str
) -> None:
    scorer = _Scorer(db, settings, cause)
    for work in works:
        scorer.score(work, None)
        _index_needs(work)


def rescore_machines(
    db: Session,
    machine_ids: Iterable[str],
    settings: ScoreSettings,
    cause: str,
    needs: Collection[str] | None = None,
) -> None:
    """Rescores the variants on these machines, and on machines that extend them.

    With `needs`, only the works that those formats and behaviours bear on.
    """
    scorer = _Scorer(db, settings, cause)
    touched = set(machine_ids)
    touched |= {
        machine.id
        for machine, spec in scorer.machines
        if any(each.id in touched for each in lineage(db, spec))
    }
    query = select(WorkRow).options(*WITH_VARIANTS)
    if needs is not None:
        bearing = {*needs, *(puid for puid, source in RELATED.items() if source in needs)}
        bearing |= NEEDS_PLUGIN if bearing & PLUGIN_SPECIMENS else set()
        query = query.where(WorkRow.need_index.any(WorkNeedRow.need.in_(bearing)))
    for work in db.scalars(query).all() if touched else ():
        scorer.score(work, touched)


def show_judgement(variant: VariantRow, judgement: Judgement) -> None:
    result = judgement.assessment
    variant.light, variant.reasons, variant.labels = (
        result.light,
        list(result.reasons),
        judgement.labels,
    )
    variant.baseline, variant.readiness, variant.score = (
        result.baseline,
        result.readiness,
        result.score,
    )
    variant.evidence, variant.share = judgement.evidence, judgement.share
    variant.details = list(result.details)
    variant.needs = [asdict(need) for need in judgement.needs]


def _index_needs(work: WorkRow) -> None:
    """Every alternative is listed, whichever of them a machine now plays."""
    labels = {}
    surveyed = (row.result["profile"] for row in work.surveys if row.content == work.content)
    for stored in (work.profile, *(purpose.profile for purpose in work.purposes), *surveyed):
        profile = with_plugins(
            Profile.model_validate(stored or {}), Audit.model_validate(work.audit or {})
        )
        names = {entry.puid: entry.name for entry in profile.formats}
        for need in {*names, *(use.need.partition("+")[0] for use in profile.uses)}:
            labels[need] = plain_label(need, names.get(need, ""))
    held = {row.need: row for row in work.need_index}
    work.need_index = [held.get(need) or WorkNeedRow(need=need) for need in labels]
    for row in work.need_index:
        row.label = labels[row.need]


class _Scorer:
    def __init__(self, db: Session, settings: ScoreSettings, cause: str) -> None:
        self._db, self._cause, self._court = db, cause, Court(db, settings)
        self.machines = [(machine, spec_of(machine)) for machine in machines_in_use(db)]

    def score(self, work: WorkRow, only: set[str] | None) -> None:
        existing = {variant.id: variant for variant in work.variants}
        offered = set()
        for purpose in ("", *(each.key for each in work.purposes)):
            for mode, machine in self._offers(work, purpose):
                variant_id = ".".join(filter(None, (work.slug, mode, machine.id))) + (
                    purpose and f"~{purpose}"
                )
                offered.add(variant_id)
                if not (variant := existing.get(variant_id)):
                    variant = VariantRow(id=variant_id, mode=mode, machine=machine, purpose=purpose)
                    work.variants.append(variant)
                    self._score_variant(variant, None)
                elif only is None or machine.id in only:
                    self._score_variant(variant, variant.light)
        for variant in existing.values():
            # A retired machine may come back, and its curation with it.
            if variant.id not in offered and variant.machine.state != "retired":
                work.variants.remove(variant)

    def _offers(self, work: WorkRow, purpose: str) -> list[tuple[Mode, MachineRow]]:
        profile = with_plugins(
            self._court.profile(work, purpose), Audit.model_validate(work.audit or {})
        )
        survey = self._court.survey(work, purpose)
        needs = {use.need for use in (*profile.uses, *(survey.profile.uses if survey else ()))}
        offers = []
        for machine, spec in self.machines:
            if not work.edition and not profile.estimate:
                # There is nothing to open in the archive, and nothing to go by.
                live = machine.id == DEFAULT_MACHINE and work.live_url
                offers += [(Mode.LIVE, machine)] if live else []
            elif (spec.offered_for and not needs & set(spec.offered_for)) or (
                spec.only_where_suited and not self._suits(machine, work, purpose)
            ):
                continue
            elif spec.runtime != "visitor":
                offers.append((Mode.EMULATED, machine))
            elif machine.id == DEFAULT_MACHINE:
                offers.append((Mode.ARCHIVED, machine))
                offers += [(Mode.LIVE, machine)] if work.live_url and not purpose else []
            elif spec.player and any(needs & set(played) for played in spec.substitutes.values()):
                offers.append((Mode.ARCHIVED, machine))
        return offers

    def _suits(self, machine: MachineRow, work: WorkRow, purpose: str) -> bool:
        """A variant that a curator has worked on is never taken away."""
        own = (each for each in work.variants if (each.machine, each.purpose) == (machine, purpose))
        if any(each.curation for each in own):
            return True
        survey = self._court.survey(work, purpose)
        profile = survey.profile if survey else self._court.profile(work, purpose)
        profile = with_plugins(profile, Audit.model_validate(work.audit or {}))
        return suits(self._court.knowledge(machine), profile)

    def _score_variant(self, variant: VariantRow, before: str | None) -> None:
        show_judgement(variant, self._court.judge(self._court.case(variant)))
        made, released = work_year(variant.work), machine_year(variant.machine)
        variant.years_apart = abs(made - released) if made and released else None
        variant.scored_at = now()
        if variant.light != before:
            change = {"before": before, "after": variant.light, "score": variant.score}
            self._db.add(LightChangeRow(variant_id=variant.id, cause=self._cause, **change))
