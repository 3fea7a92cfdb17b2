"""Keeps what surveys and rehearsals find, and rescores. All of it blocks."""

from dataclasses import dataclass, field

from gateway.catalogue.surveys import Survey
from gateway.catalogue.watching import Sight, Watch
from gateway.catalogue.works import get_work
from gateway.home import Home
from gateway.jobs.rehearsal_plans import VariantPlan
from gateway.lights.cases import Court
from gateway.lights.evidence import is_current
from gateway.lights.scores import rescore_work
from gateway.rehearsal.own_files import FileTrial, OwnFile
from gateway.rehearsal.watching import Showing
from gateway.scoring.comparing import BLANK_BELOW
from gateway.store.tables import RehearsalRow, SurveyRow, VariantRow, now
from gateway.views.values import Json


@dataclass
class Outcome:
    plan: VariantPlan
    showings: list[Showing] = field(default_factory=list)
    failure: str = ""
    same_as: str | None = None
    skipped: str = ""
    files: list[tuple[OwnFile, FileTrial]] | None = None
    """None if they were not tried."""

    @property
    def sights(self) -> tuple[Sight, ...]:
        return tuple(showing.sight for showing in self.showings)


def keep_survey(home: Home, slug: str, purpose: str, content: str, survey: Survey) -> None:
    with home.store.writing() as db:
        work = get_work(db, slug)
        row = next((row for row in work.surveys if row.purpose == purpose), None)
        if not row:
            work.surveys.append(row := SurveyRow(purpose=purpose))
        row.content, row.finished_at = content, now()
        row.result = survey.model_dump(mode="json", exclude_defaults=True)
        rescore_work(db, work, home.settings.score, "The work was surveyed.")


def keep_outcomes(home: Home, slug: str, content: str, outcomes: list[Outcome]) -> list[Json]:
    """In one transaction, since each is judged beside the others."""
    pictures = [_keep_pictures(home, outcome) for outcome in outcomes]
    tried = [[_trial(home, *pair) for pair in outcome.files or ()] for outcome in outcomes]
    with home.store.writing() as db:
        work = get_work(db, slug)
        variants = {variant.id: variant for variant in work.variants}
        kept = []
        for outcome, (screenshot, preview), trials in zip(outcomes, pictures, tried, strict=True):
            if variant := variants.get(outcome.plan.id):  # or it has gone in the meantime
                _write(variant, content, outcome, trials, preview).screenshot = screenshot
                kept.append((variant, outcome, trials))
        court = Court(db, home.settings.score)
        for variant in variants.values():
            watched = variant.rehearsal and court.case(variant).watched
            if variant.rehearsal and watched:
                faulted = {"faulted": not watched.is_whole}
                variant.rehearsal.watch = variant.rehearsal.watch | faulted
        names = ", ".join(outcome.plan.id for outcome in outcomes)
        rescore_work(db, work, home.settings.score, f"Rehearsed: {names}."[:300])
        return [_report(home, *each) for each in kept]


def _keep_pictures(home: Home, outcome: Outcome) -> tuple[str | None, str | None]:
    if not outcome.showings:
        return None, None
    shown = outcome.showings[0]
    return home.keep_evidence(shown.screenshot), home.keep_preview(shown.preview)


def _trial(home: Home, file: OwnFile, trial: FileTrial) -> Json:
    return {
        "sha256": trial.sha256,
        "way": trial.way,
        "url": file.url,
        "puid": file.puid,
        "verdict": trial.verdict,
        "note": trial.note,
        "evidence": home.keep_evidence(trial.evidence),
    }


def _write(
    variant: VariantRow, content: str, outcome: Outcome, trials: list[Json], preview: str | None
) -> RehearsalRow:
    row, sights = variant.rehearsal or RehearsalRow(files=[]), outcome.sights
    if trials or row.fingerprint != outcome.plan.fingerprint:
        # A file's failure stands until the file is tried again.
        row.files = trials or [old for old in row.files if old["verdict"] == "unsupported"]
    row.files_tried = outcome.files is not None or (
        row.files_tried is True and is_current(row, variant)
    )
    row.content, row.fingerprint, row.finished_at = content, outcome.plan.fingerprint, now()
    row.failure, row.loaded = outcome.failure, []
    row.blank = any(sight.late_ink < BLANK_BELOW for sight in sights)
    row.sound = bool(sights) and all(sight.sound for sight in sights)
    missed = sorted({url for sight in sights for url in sight.missed})
    row.missed = [{"url": url, "news": False} for url in missed]
    watch = Watch(sights=sights, preview=preview, same_as=outcome.same_as, skipped=outcome.skipped)
    row.watch = watch.model_dump(mode="json", exclude_defaults=True)
    variant.rehearsal = row
    return row


def _report(home: Home, variant: VariantRow, outcome: Outcome, trials: list[Json]) -> Json:
    row = variant.rehearsal
    assert row
    return {
        "variant": variant.id,
        "opened": bool(outcome.showings),
        "cause": outcome.failure,
        "skipped": outcome.skipped,
        "same_as": outcome.same_as,
        "blank": row.blank,
        "sound": row.sound,
        "moves": any(sight.changes or sight.late_changes for sight in outcome.sights),
        "crashed": any(sight.crashed for sight in outcome.sights),
        "missed": [request["url"] for request in row.missed],
        "screenshot": row.screenshot and str(home.evidence_path(row.screenshot)),
        "files": trials,
        "stoplight": variant.light,
    }


def failed_report(variant_id: str, cause: str) -> Json:
    """For a variant whose rehearsal could not begin, so that nothing was stored."""
    return {
        **dict.fromkeys(("opened", "blank", "sound", "moves", "crashed"), False),
        **{"variant": variant_id, "cause": cause, "skipped": "", "same_as": None},
        **{"missed": [], "screenshot": None, "files": [], "stoplight": "none"},
    }
