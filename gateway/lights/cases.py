"""Gathers what the store knows of a variant into a case that scoring can judge."""

from dataclasses import replace

from sqlalchemy.orm import Session

from gateway.catalogue.audit import Audit
from gateway.catalogue.awaited import audit_in_force
from gateway.catalogue.curation import Curation, LiveCheck
from gateway.catalogue.derivatives import forbidden_action
from gateway.catalogue.profile import Demand, Profile, Use
from gateway.catalogue.surveys import Survey
from gateway.catalogue.works import Mode, purpose_of
from gateway.lights.evidence import MachineEvidence, machine_evidence, own_file_verdicts
from gateway.lights.watches import compare_watches, current_sights, current_survey, watch_of
from gateway.players.contract import converting_players
from gateway.scoring.facts import DEFAULT_RELEVANCE, Finding, Gravity
from gateway.scoring.findings import era_findings, live_findings, rehearsal_findings
from gateway.scoring.knowledge import Knowledge
from gateway.scoring.matching import match_needs
from gateway.scoring.verdict import Case, Judgement, judge
from gateway.scoring.watched import Watched
from gateway.settings import ScoreSettings
from gateway.store.tables import MachineRow, VariantRow, WorkRow, now


def work_year(work: WorkRow) -> int | None:
    """When it was made, or else captured. A file tree's date is only that of its ingest."""
    if work.year or not work.captured:
        return work.year or None
    addresses = (row.address for row in work.artifacts if row.address and not row.patch_source)
    trees = (work.site or f"http://{work.slug}.example/", *addresses)
    return None if (work.entry_url or "").startswith(trees) else int(work.captured[:4])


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
        self._last_survey: tuple[object, Survey | None] = (None, None)
        self._watches: dict[str, Watched] | None = None

    def profile(self, work: WorkRow, purpose: str = "") -> Profile:
        stored = (purpose_of(work, purpose) or work).profile
        if stored is not self._last_profile[0]:
            self._last_profile = stored, Profile.model_validate(stored or {})
        return self._last_profile[1]

    def case(self, variant: VariantRow) -> Case:
        work, machine, live = variant.work, variant.machine, variant.mode == Mode.LIVE
        evidence, survey = self._evidence(machine), self.survey(work, variant.purpose)
        profile = survey.profile if survey else self.profile(work, variant.purpose)
        findings = [
            *(live_findings(live_check_of(work), now()) if live else ()),
            *evidence.findings,
        ]
        if work.damage and not live:
            text = "Our copy of the work is damaged, and cannot be shown until it is mended."
            findings.append(Finding(Gravity.FATAL, text))
        watched, itself = self._watched(variant)
        if rehearsal := variant.rehearsal:
            findings += _standing_faults(variant, is_compared=bool(watched))
        if rehearsal and rehearsal.content == work.content:
            profile = _with_loaded(profile, [Use.model_validate(use) for use in rehearsal.loaded])
        findings += era_findings(work_year(work), machine_year(machine), captured=not work.year)
        knowledge = evidence.knowledge
        if barred := self._barred(work, profile, knowledge):
            knowledge = replace(knowledge, supposed=dict.fromkeys(barred, False))
            text = "The rights in the work do not let us convert its files for this browser."
            findings.append(Finding(Gravity.NOTE, text))
        return Case(
            profile,
            knowledge,
            own_file_verdicts(variant),
            Audit.model_validate(audit_in_force(self._db, work)),
            Curation.model_validate(variant.curation or {}),
            live,
            tuple(findings),
            watched,
            itself,
        )

    def survey(self, work: WorkRow, purpose: str) -> Survey | None:
        if self._last_survey[0] != (work, purpose):
            self._last_survey = (work, purpose), current_survey(work, purpose)
            self._watches = None
        return self._last_survey[1]

    def _barred(self, work: WorkRow, profile: Profile, machine: Knowledge) -> set[str]:
        """The needs that only a derivative could meet, where none may be made."""
        played = {use.need for use in profile.uses if use.need in machine.players}
        converted = {need for need in played if machine.players[need] in converting_players()}
        return converted if converted and forbidden_action(self._db, work.slug) else set()

    def knowledge(self, machine: MachineRow) -> Knowledge:
        return self._evidence(machine).knowledge

    def _evidence(self, machine: MachineRow) -> MachineEvidence:
        if machine.id not in self._machines:
            self._machines[machine.id] = machine_evidence(self._db, machine)
        return self._machines[machine.id]

    def _watched(self, variant: VariantRow) -> tuple[Watched | None, bool]:
        """What was watched, and whether that was this very variant."""
        work = variant.work
        if not (survey := self.survey(work, variant.purpose)):
            return None, True
        if self._watches is None:
            siblings = [each for each in work.variants if each.purpose == variant.purpose]
            sights = {each.id: seen for each in siblings if (seen := current_sights(each))}
            needs = {
                each.id: match_needs(
                    survey.profile, self._evidence(each.machine).knowledge, own_file_verdicts(each)
                )
                for each in siblings
                if each.id in sights
            }
            self._watches = compare_watches(survey, sights, needs)
        if variant.mode == Mode.LIVE:
            # The live page may have what the archive lost, so only a good sight carries over.
            copy = self._watches.get(f"{work.slug}.{Mode.ARCHIVED}.{variant.machine.id}")
            return copy if copy and copy.is_whole and not copy.stage.troubles else None, False
        return self._watches.get(variant.id), not watch_of(variant).same_as

    def judge(self, case: Case) -> Judgement:
        return judge(case, self._settings.unknown, self._settings.red_below)


def _with_loaded(profile: Profile, loaded: list[Use]) -> Profile:
    why = "the work loaded it when we opened it"
    seen = [Demand(alternatives=(use,), relevance=DEFAULT_RELEVANCE, why=why) for use in loaded]
    return profile.model_copy(update={"demands": (*profile.demands, *seen)}) if seen else profile


def _standing_faults(variant: VariantRow, *, is_compared: bool) -> list[Finding]:
    """New files or software may have mended what was found, but only a rehearsal can show that."""
    rehearsal, watch = variant.rehearsal, watch_of(variant)
    findings = []
    if watch.crashed_in_visit:
        text = "The browser crashed during a recent visit. We will try the work here again."
        findings.append(Finding(Gravity.CAVEAT, text))
    if rehearsal and not is_compared:
        missed = [request["url"] for request in rehearsal.missed if request["news"]]
        findings += rehearsal_findings(
            blank=rehearsal.blank, missed=missed, failure=rehearsal.failure
        )
    if watch.faulted and not is_compared and not findings:
        findings.append(Finding(Gravity.CAVEAT, "It had faults when we last watched it here."))
    return findings
