"""Gathers what the store knows of a variant into a case that scoring can judge."""

from sqlalchemy.orm import Session

from gateway.catalogue.audit import Audit
from gateway.catalogue.curation import Curation, LiveCheck
from gateway.catalogue.profile import Demand, Profile, Use
from gateway.catalogue.urls import host_of
from gateway.catalogue.works import Mode, purpose_of
from gateway.lights.evidence import MachineEvidence, machine_evidence, own_file_verdicts
from gateway.scoring.facts import DEFAULT_RELEVANCE
from gateway.scoring.findings import era_findings, live_findings, rehearsal_findings
from gateway.scoring.verdict import Case, Judgement, judge
from gateway.settings import ScoreSettings
from gateway.store.tables import MachineRow, VariantRow, WorkRow, now


def work_year(work: WorkRow) -> int | None:
    """When it was made, or else captured. A file tree's date is only that of its ingest."""
    crawled = work.captured and host_of(work.entry_url or "") != f"{work.slug}.example"
    return work.year or (int((work.captured or "")[:4]) if crawled else None)


def machine_year(machine: MachineRow) -> int | None:
    """That of the first software listed, which is the browser."""
    if machine.definition["runtime"] == "visitor":
        return now().year
    # After an update, the date that was written down is still the best that is known.
    listed = machine.definition.get("software", [])
    return next((int(each["released"][:4]) for each in listed if each.get("released")), None)


def live_check_of(work: WorkRow) -> LiveCheck | None:
    check = LiveCheck.model_validate(work.live_check) if work.live_check else None
    return check if check and check.url == work.live_url else None


class Court:
    """Judges many variants, reading each machine's evidence once. It stores nothing."""

    def __init__(self, db: Session, settings: ScoreSettings) -> None:
        self._db, self._settings = db, settings
        self._machines: dict[str, MachineEvidence] = {}
        self._last_profile: tuple[object, Profile] = (None, Profile())

    def profile(self, work: WorkRow, purpose: str = "") -> Profile:
        stored = (purpose_of(work, purpose) or work).profile
        if stored is not self._last_profile[0]:
            self._last_profile = stored, Profile.model_validate(stored or {})
        return self._last_profile[1]

    def case(self, variant: VariantRow) -> Case:
        work, machine, live = variant.work, variant.machine, variant.mode == Mode.LIVE
        if machine.id not in self._machines:
            self._machines[machine.id] = machine_evidence(self._db, machine)
        evidence = self._machines[machine.id]
        profile = self.profile(work, variant.purpose)
        findings = [
            *(live_findings(live_check_of(work), now()) if live else ()),
            *evidence.findings,
        ]
        if rehearsal := variant.rehearsal:
            # New files may have mended what it found, but only another rehearsal can show that.
            missed = [request["url"] for request in rehearsal.missed if request["news"]]
            findings += rehearsal_findings(
                blank=rehearsal.blank, missed=missed, failure=rehearsal.failure
            )
        if rehearsal and rehearsal.content == work.content:
            profile = _with_loaded(profile, [Use.model_validate(use) for use in rehearsal.loaded])
        findings += era_findings(work_year(work), machine_year(machine), captured=not work.year)
        return Case(
            profile,
            evidence.knowledge,
            own_file_verdicts(variant),
            Audit.model_validate(work.audit or {}),
            Curation.model_validate(variant.curation or {}),
            live,
            tuple(findings),
        )

    def judge(self, case: Case) -> Judgement:
        return judge(case, self._settings.unknown, self._settings.red_below)


def _with_loaded(profile: Profile, loaded: list[Use]) -> Profile:
    why = "the work loaded it when we opened it"
    seen = [Demand(alternatives=(use,), relevance=DEFAULT_RELEVANCE, why=why) for use in loaded]
    return profile.model_copy(update={"demands": (*profile.demands, *seen)}) if seen else profile
