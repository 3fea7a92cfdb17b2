"""Decides which variants are due for a rehearsal, and which are worth opening. It blocks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.catalogue.capabilities import Behaviour, Way
from gateway.catalogue.labels import PLUGIN_LABELS, PROGRAM_LABELS, is_format
from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import MachineState, spec_of
from gateway.catalogue.profile import Profile, Use
from gateway.catalogue.surveys import Survey
from gateway.catalogue.works import Mode, entry_of
from gateway.lights.cases import Court
from gateway.lights.evidence import is_current
from gateway.lights.scores import WITH_VARIANTS
from gateway.lights.watches import has_current_survey, watch_of
from gateway.scoring.facts import ESSENTIAL, MATTERS, Basis, Light, Need
from gateway.store.tables import VariantRow, WorkRow

MAX_FILES = 200
_MEDIA_WAYS = (Way.IMG, Way.EMBED, Way.OBJECT, Way.APPLET, Way.BGSOUND, Way.AUDIO, Way.VIDEO)
_FIRM = (Basis.OBSERVED, Basis.INFERRED)


@dataclass(frozen=True)
class VariantPlan:
    id: str
    spec: MachineSpec
    fingerprint: str
    has_player: bool
    """A stand-in is to play something on the main page."""
    support: frozenset[tuple[str, bool | None, str]]
    """What its machine makes of each need that matters."""
    hopeless: str
    """The main thing that its machine was seen not to play, if any."""
    doubtful_files: tuple[Use, ...]
    """Sound and film, and what stand-ins play on later pages. Only specimens vouch for them."""
    takes_keys: bool = True
    """It may run a script or a plug-in. Otherwise keys would only be commands to the browser."""

    @property
    def is_visitors(self) -> bool:
        return self.spec.runtime == "visitor"

    def browser_like(self, other: "VariantPlan") -> str | None:
        """The one of this variant's browsers that `other` would only repeat."""
        if other.is_visitors or self.support != other.support or not other.spec.software:
            return None
        package = other.spec.software[0].package
        alike = (b for b in self.spec.browsers if b.software and b.software[0].package == package)
        return next((browser.id for browser in alike if package), None)


def can_rehearse(variant: VariantRow) -> bool:
    machine = variant.machine
    runs = not machine.obstacle and machine.state in (MachineState.PUBLISHED, MachineState.DRAFT)
    return runs and variant.mode != Mode.LIVE and bool(entry_of(variant))


def is_due(variant: VariantRow) -> bool:
    rehearsal, watch = variant.rehearsal, watch_of(variant)
    if not (rehearsal and is_current(rehearsal, variant)):
        return True
    if not has_current_survey(variant.work, variant.purpose) or watch.crashed_in_visit:
        return True
    if watch.skipped:
        return variant.light != Light.RED
    return not (watch.sights and rehearsal.files_tried)


def due_variants(db: Session) -> list[VariantRow]:
    """The newest works come first."""
    works = (
        select(WorkRow)
        .where(WorkRow.edition.is_not(None), WorkRow.status != "deleted")
        .options(*WITH_VARIANTS)
    )
    return [
        variant
        for work in db.scalars(works.order_by(WorkRow.id.desc()))
        for variant in work.variants
        if can_rehearse(variant) and is_due(variant)
    ]


def plan_variant(court: Court, variant: VariantRow, survey: Survey) -> VariantPlan:
    case = court.case(variant).unwatched()
    needs = [need for need in court.judge(case).needs if need.relevance >= MATTERS]
    on_stage = [need for need in needs if need.key in survey.stage.needs]
    lacking = (need.label for need in on_stage if _is_hopeless(need))
    native = {need.key for need in needs if need.supported is not False and not need.player}
    further_in = {
        need.key
        for need in needs
        if need.player and need.label in PROGRAM_LABELS and need not in on_stage
        if need.supported is not False
    }
    doubtful = [
        use
        for use in own_files(case.profile)
        if use.need in further_in or (_is_sound_or_film(use) and use.need in native)
    ]
    return VariantPlan(
        variant.id,
        spec_of(variant.machine),
        variant.machine.fingerprint,
        has_player=any(need.player and need.supported and is_format(need.key) for need in on_stage),
        support=frozenset((need.key, need.supported, need.player) for need in needs),
        hopeless=next(lacking, ""),
        doubtful_files=tuple({(use.need, use.codecs, use.way): use for use in doubtful}.values()),
        takes_keys=case.machine.support(Use(need=Behaviour.SCRIPTING), {}).value is not False
        or any(need.label in PLUGIN_LABELS and need.supported for need in on_stage),
    )


def _is_hopeless(need: Need) -> bool:
    is_vital = need.relevance >= ESSENTIAL and need.key != Behaviour.FRAMES
    return is_vital and need.supported is False and need.basis in _FIRM


def lender_for(
    plan: VariantPlan, others: Collection[VariantPlan]
) -> tuple[VariantPlan, str] | None:
    """A variant in the visitor's own browser that `plan` can at best equal, and that browser."""
    pairs = ((other, other.browser_like(plan)) for other in others if not other.hopeless)
    return next(((other, browser) for other, browser in pairs if browser), None)


def own_files(profile: Profile) -> list[Use]:
    """One file of each kind first, so that a large work's limit falls on more of the same."""
    uses = {
        (use.sha256, use.way): use
        for demand in sorted(profile.demands, key=lambda demand: -demand.relevance)
        for use in demand.alternatives
        if demand.relevance >= MATTERS and use.sha256 and _is_media(use)
    }
    kinds: dict[object, int] = {}
    ranked: list[tuple[bool, bool, int, Use]] = []
    for use in uses.values():
        kind = (use.need, use.codecs, use.way)
        kinds[kind] = kinds.get(kind, 0) + 1
        ranked.append((kinds[kind] > 1, use.way is Way.IMG, len(ranked), use))
    return [entry[-1] for entry in sorted(ranked)][:MAX_FILES]


def _is_media(use: Use) -> bool:
    if use.media_type.startswith("text/html"):
        return False
    playable = use.media_type.startswith(("audio/", "video/", "model/", "application/x-director"))
    return use.way in _MEDIA_WAYS or (use.way is Way.LINK and playable)


def _is_sound_or_film(use: Use) -> bool:
    return use.media_type.startswith(("audio/", "video/"))


def by_work(variant_ids: Sequence[str]) -> list[list[str]]:
    """Groups that share a survey: those of one work and one purpose."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name in variant_ids:
        groups.setdefault((name.partition(".")[0], name.partition("~")[2]), []).append(name)
    return list(groups.values())
