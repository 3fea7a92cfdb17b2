"""Asks "what if" of the whole collection: forecasts, and the curators' worklist. Stores nothing."""

from collections.abc import Iterator, Sequence

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from gateway.catalogue.capabilities import Behaviour
from gateway.catalogue.labels import animation_of, plain_label
from gateway.catalogue.machine_spec import check_need
from gateway.catalogue.machines import DEFAULT_MACHINE, is_offered, is_visitors_own
from gateway.catalogue.profile import UNKNOWN_FORMAT
from gateway.catalogue.records import Status
from gateway.catalogue.works import Mode
from gateway.lights.cases import Court
from gateway.lights.scores import WITH_VARIANTS
from gateway.scoring.facts import MATTERS, Light
from gateway.scoring.stoplight import DOUBTFUL
from gateway.settings import ScoreSettings
from gateway.store.tables import VariantRow, WorkNeedRow, WorkRow
from gateway.support.errors import InputError
from gateway.views.values import Json
from gateway.views.variants import ranked_variants

_WORKING = (Light.GREEN, Light.YELLOW)
_ALIASES = {
    "javascript": Behaviour.SCRIPTING,
    "js": Behaviour.SCRIPTING,
    "document.all": Behaviour.DOCUMENT_ALL,
    "document.layers": Behaviour.LAYERS,
    "pop-ups": Behaviour.POPUPS,
}


def _works(db: Session, *conditions: ColumnElement[bool]) -> Sequence[WorkRow]:
    kept = WorkRow.status != Status.DELETED
    query = select(WorkRow).where(kept, *conditions).options(*WITH_VARIANTS)
    return db.scalars(query.order_by(WorkRow.slug)).all()


def _on_default(
    db: Session, *conditions: ColumnElement[bool]
) -> Iterator[tuple[WorkRow, VariantRow]]:
    """Each work with its archived variant. A record with no files and no estimate has none."""
    wanted = (Mode.ARCHIVED, DEFAULT_MACHINE, "")
    for work in _works(db, WorkRow.variants.any(VariantRow.mode == Mode.ARCHIVED), *conditions):
        for each in work.variants:
            if (each.mode, each.machine_id, each.purpose) == wanted:
                yield work, each


def capabilities_in_use(db: Session) -> dict[str, str]:
    """Each format and behaviour of the collection, with its everyday name."""
    rows = db.execute(select(WorkNeedRow.need, WorkNeedRow.label).distinct())
    return {row.need: row.label for row in rows}


def resolve_capability(db: Session, typed: str) -> set[str]:
    """A PUID, a behaviour, or an everyday name such as "flash", which covers every version."""
    name = typed.strip().lower()
    for spelling in (
        _ALIASES.get(name, name),
        f"behaviour/{name.replace(' ', '-').replace('_', '-')}",
    ):
        try:
            return {check_need(spelling)}
        except ValueError:
            continue
    in_use = capabilities_in_use(db)
    exact = {need for need, label in in_use.items() if name == label.lower()}
    if needs := exact or {need for need, label in in_use.items() if name in label.lower().split()}:
        return needs
    known = ", ".join(sorted(set(in_use.values()))) or "nothing yet"
    raise InputError(
        f"{typed[:60]!r} is no PUID or behaviour, nor anything that the collection uses: {known}."
    )


def forecast_without(db: Session, settings: ScoreSettings, needs: set[str]) -> Json:
    """The works whose light would worsen if today's browsers dropped these capabilities."""
    court, losing = Court(db, settings), []
    supposed = dict.fromkeys({*needs, *map(animation_of, needs)}, False)
    for work, variant in _on_default(db, WorkRow.need_index.any(WorkNeedRow.need.in_(needs))):
        projected = court.judge(court.case(variant).supposing(supposed)).assessment
        if projected.light.rank <= Light(variant.light).rank:
            continue
        saviours = [
            {
                "machine": each.machine_id,
                "name": each.machine.definition["name"],
                "stoplight": light,
            }
            for each in ranked_variants(work)
            if not each.purpose and each.mode != Mode.LIVE and each is not variant
            if (light := _projected(court, each, supposed)) in _WORKING
            and light.rank < projected.light.rank
        ]
        lights = {"before": variant.light, "after": projected.light, "reasons": projected.reasons}
        losing.append({"slug": work.slug, "title": work.title, **lights, "saved_by": saviours})
    in_use = capabilities_in_use(db)
    labels = sorted({in_use.get(need) or plain_label(need) for need in needs})
    return {"without": sorted(needs), "labels": labels, "works": losing}


def _projected(court: Court, variant: VariantRow, supposed: dict[str, bool]) -> Light:
    """A player that we add to the page survives the browser's change; the browser's own do not."""
    if not is_visitors_own(variant.machine):
        return Light(variant.light)
    case = court.case(variant)
    lost = {need: value for need, value in supposed.items() if need not in case.machine.players}
    return court.judge(case.supposing(lost)).assessment.light


def forecast_gains(db: Session, settings: ScoreSettings) -> list[Json]:
    """For each capability that today's browsers lack, the works that it alone would turn green."""
    court, gains = Court(db, settings), dict[str, Json]()
    for work, variant in _on_default(db):
        lacking: dict[str, set[str]] = {}
        for need in variant.needs:
            if (
                not need["supported"]
                and need["relevance"] >= MATTERS
                and need["key"] != UNKNOWN_FORMAT
            ):
                lacking.setdefault(need["label"], set()).add(need["key"])
        for label, keys in lacking.items():
            light = court.judge(
                court.case(variant).supposing(dict.fromkeys(keys, True))
            ).assessment.light
            gain = gains.setdefault(
                label, {"capability": label, "needs": [], "green": [], "improved": []}
            )
            gain["needs"] = sorted({*gain["needs"], *keys})
            if light.rank < Light(variant.light).rank:
                gain["green" if light is Light.GREEN else "improved"].append(work.slug)
    ranked = sorted(
        gains.values(),
        key=lambda gain: (-len(gain["green"]), -len(gain["improved"]), gain["capability"]),
    )
    return [gain for gain in ranked if gain["green"] or gain["improved"]]


def worklist(db: Session, settings: ScoreSettings) -> list[Json]:
    """Damaged copies, then the open questions that decide a light, by how many they decide."""
    court, questions = Court(db, settings), dict[tuple[str, str], Json]()
    for work in _works(db, WorkRow.edition.is_not(None)):
        for variant, need in _doubts(work):
            case = court.case(variant)
            yes = court.judge(case.confirming(need["key"])).assessment.light
            no = court.judge(case.supposing({need["key"]: False})).assessment.light
            # Unidentified files differ from work to work; a format is one question for all.
            scope = work.slug if need["key"] == UNKNOWN_FORMAT else ""
            fresh = {"need": need["key"], "label": need["label"], "decides": 0, "variants": []}
            question = questions.setdefault((need["key"], scope), fresh)
            question["decides"] += yes != no
            lights = {"stoplight": variant.light, "if_yes": yes, "if_no": no}
            question["variants"].append(
                {"id": variant.id, "title": work.title, "machine": variant.machine_id, **lights}
            )
    damaged: list[Json] = [
        {"need": "damage", "label": f"{work.slug}: {work.damage}", "work": work.slug}
        | {"decides": len(work.variants), "variants": []}
        for work in _works(db, WorkRow.damage != "")
    ]
    return damaged + sorted(
        (question for question in questions.values() if question["decides"]),
        key=lambda each: (-each["decides"], -len(each["variants"]), each["need"]),
    )


def _doubts(work: WorkRow) -> Iterator[tuple[VariantRow, Json]]:
    for variant in work.variants:
        if variant.light != Light.NONE and is_offered(variant.machine):
            for need in variant.needs:
                doubtful = need["supported"] is None or (
                    need["supported"] and need["basis"] in DOUBTFUL
                )
                if doubtful and need["relevance"] >= MATTERS:
                    yield variant, need


def improvements(db: Session, machine_id: str) -> list[Json]:
    """The works for which this machine beats every other that visitors have."""
    improved = []
    for work in _works(db):
        presenting = [each for each in work.variants if not each.purpose]
        own = next((each for each in presenting if each.machine_id == machine_id), None)
        others = [
            each
            for each in presenting
            if each.machine_id != machine_id and is_offered(each.machine)
        ]
        best = min(
            (Light(each.light) for each in others), key=lambda light: light.rank, default=Light.NONE
        )
        if own and own.light in _WORKING and Light(own.light).rank < best.rank:
            improved.append(
                {"slug": work.slug, "title": work.title, "before": best, "after": own.light}
            )
    return improved
