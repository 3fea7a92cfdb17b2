"""Tests the visitor's own browser with specimens. What it finds is never stored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sqlalchemy.orm import Session

from gateway.catalogue.capabilities import ANIMATED, Verdict, Way
from gateway.catalogue.profile import Profile, Use
from gateway.catalogue.works import Mode
from gateway.lights.cases import Court
from gateway.lights.scores import show_judgement
from gateway.perception.signals import Dealer, Signal
from gateway.probing.related import RELATED
from gateway.probing.specimens import Kind, Proof, Specimen
from gateway.scoring.knowledge import Knowledge, Sighting
from gateway.scoring.verdict import Case
from gateway.settings import ScoreSettings
from gateway.store.tables import WorkRow
from gateway.views.values import Json

CONTROL = "png-1.0"
# A page's script can see into these elements only.
_TESTABLE = {
    (Kind.IMAGE, Way.IMG),
    (Kind.VIDEO, Way.VIDEO),
    (Kind.AUDIO, Way.AUDIO),
    (Kind.AUDIO, Way.VIDEO),
}


class VisitorSpecimens:
    """Each specimen is made once, when a visitor first needs it."""

    def __init__(self, specimens: Sequence[Specimen]) -> None:
        self.by_id = {
            each.id: each
            for each in specimens
            if each.proof in (Proof.STRIPES, Proof.TONE)
            and each.codec != ANIMATED
            and any((each.kind, way) in _TESTABLE for way in each.ways)
        }
        dealer = Dealer()
        self._signals = {
            name: each.fixed_signal or dealer.signal() for name, each in self.by_id.items()
        }
        self._files: dict[str, bytes] = {}

    def file(self, specimen_id: str) -> bytes:
        """Blocks."""
        if specimen_id not in self._files:
            self._files[specimen_id] = self.by_id[specimen_id].render(self._signals[specimen_id])
        return self._files[specimen_id]

    def checks(self, profile: Profile) -> list[Json]:
        """The tests that bear on this work, after a control that every browser must pass."""
        wanted = {
            (specimen.id, use.way): _check(specimen, use.way, self._signals[specimen.id])
            for use in {(u.need, u.way, u.codecs): u for u in _uses(profile)}.values()
            for specimen in self.by_id.values()
            if use.way and _bears_on(specimen, use)
        }
        control = _check(self.by_id[CONTROL], Way.IMG, self._signals[CONTROL])
        return [control, *wanted.values()] if wanted else []


def _uses(profile: Profile) -> list[Use]:
    return [use for demand in profile.demands if demand.relevance for use in demand.alternatives]


def _bears_on(specimen: Specimen, use: Use) -> bool:
    same_format = specimen.need in (use.need, RELATED.get(use.need))
    same_codec = specimen.codec is None or specimen.codec in use.codecs
    return same_format and same_codec and (specimen.kind, use.way) in _TESTABLE


def _check(specimen: Specimen, way: Way, signal: Signal) -> Json:
    heard = specimen.proof is Proof.TONE
    expected = {"frequency": signal.frequency} if heard else {"colours": signal.pattern.colours}
    return {"key": f"{specimen.id} {way}", "specimen": specimen.id, "way": way, **expected}


def refine(
    db: Session,
    work: WorkRow,
    specimens: VisitorSpecimens,
    results: Mapping[str, bool],
    settings: ScoreSettings,
) -> int:
    """Rescores, in memory, the variants that run in the visitor's browser.

    `db` must never be committed. Returns the number of results that bore on the work.
    """
    profile = Profile.model_validate(work.profile)
    seen = [
        (specimens.by_id[check["specimen"]], check["way"], results[check["key"]])
        for check in specimens.checks(profile)[1:]
        if check["key"] in results
    ]
    court = Court(db, settings)
    with db.no_autoflush:
        for variant in work.variants:
            if variant.mode != Mode.EMULATED:
                show_judgement(variant, court.judge(_for_this_browser(court.case(variant), seen)))
    return len(seen)


def _for_this_browser(case: Case, seen: list[tuple[Specimen, Way, bool]]) -> Case:
    usual, own = case.machine, _with_results(case.machine, seen)
    # The default's trial of a file says nothing about a browser that differs on its format.
    differing = {
        (use.sha256, use.way)
        for use in case.profile.uses
        if usual.support(use, {}).value != own.support(use, {}).value
    }
    files = {key: value for key, value in case.own_files.items() if key not in differing}
    return replace(case, machine=own, own_files=files)


def _with_results(knowledge: Knowledge, seen: list[tuple[Specimen, Way, bool]]) -> Knowledge:
    tested = {(specimen.need, specimen.codec, way) for specimen, way, _ in seen}
    sightings = {
        need: [each for each in group if (need, each.codec, each.way) not in tested]
        for need, group in knowledge.sightings.items()
    }
    for specimen, way, worked in seen:
        verdict = Verdict.SUPPORTED if worked else Verdict.UNSUPPORTED
        sightings.setdefault(specimen.need, []).append(Sighting(specimen.codec, way, verdict))
    return replace(knowledge, sightings=sightings)
