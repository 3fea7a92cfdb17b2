"""Opens a work on a machine with nobody watching, tries its own files, and keeps the result."""

import asyncio
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.catalogue.capabilities import Way
from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import MachineState, spec_of
from gateway.catalogue.profile import Profile, Use
from gateway.catalogue.urls import as_http, loose_key
from gateway.catalogue.works import Mode, entry_of, purpose_of
from gateway.home import Home
from gateway.ingest.pages import is_analytics
from gateway.ingest.tracing import is_playable, use_of
from gateway.jobs.probes import Pause
from gateway.lights.evidence import is_current
from gateway.lights.scores import rescore_work
from gateway.links import replay_path
from gateway.rehearsal.opening import FileTrial, Opening, OwnFile, open_work, try_files
from gateway.replay.front import ReplayFront, ReplayRequest, original_url
from gateway.replay.library import Library, WorkArchive
from gateway.replay.proxy import ProxyRequest, ProxyResponse
from gateway.replay.replies import CONFINEMENT
from gateway.scoring.facts import MATTERS, Light
from gateway.store.tables import RehearsalRow, VariantRow, now
from gateway.support.errors import GatewayError
from gateway.views.values import Json
from gateway.views.variants import get_variant

MAX_FILES = 200
MAX_MISSED = 200
_MAX_REPLAYED_BYTES = 64 << 20
_MEDIA_WAYS = (Way.IMG, Way.EMBED, Way.OBJECT, Way.APPLET, Way.BGSOUND, Way.AUDIO, Way.VIDEO)


@dataclass(frozen=True)
class _Plan:
    variant_id: str
    slug: str
    content: str
    fingerprint: str
    spec: MachineSpec
    entry_url: str
    captured: str
    profile: Profile


def can_rehearse(variant: VariantRow) -> bool:
    machine = variant.machine
    runs = not machine.obstacle and machine.state in (MachineState.PUBLISHED, MachineState.DRAFT)
    return runs and variant.mode != Mode.LIVE and bool(entry_of(variant))


def due_variants(db: Session) -> list[VariantRow]:
    """Those that visitors are steered to come first."""
    variants = db.scalars(select(VariantRow).order_by(VariantRow.mode, VariantRow.machine_id))
    return [
        variant
        for variant in sorted(variants, key=lambda variant: Light(variant.light).rank)
        if can_rehearse(variant)
        and not (is_current(variant.rehearsal, variant) and _went_well(variant.rehearsal))
    ]


def _went_well(rehearsal: RehearsalRow | None) -> bool:
    return bool(rehearsal and rehearsal.files_tried and not rehearsal.failure)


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


class Rehearser:
    def __init__(self, home: Home, library: Library, front: ReplayFront) -> None:
        self._home, self._library, self._front = home, library, front

    async def rehearse(
        self, variant_id: str, *, with_files: bool = True, pause: Pause | None = None
    ) -> Json:
        plan = await asyncio.to_thread(self._plan, variant_id)
        archive = self._library.responder(plan.slug, staff=True)
        if pause:
            await pause()
        asked: list[str] = []

        async def noting(request: ProxyRequest) -> ProxyResponse:
            asked.append(request.url)
            return await archive(request)

        if plan.spec.runtime == "visitor":
            opening, missed = await self._open_in_replay(plan, asked)
        else:
            opening = await open_work(plan.spec, as_http(plan.entry_url), noting)
            missed = opening.missed
        loaded = _unforeseen(asked, await self._library.get(plan.slug, staff=True), plan.profile)
        uses = own_files(plan.profile) if with_files and opening.valid else []
        files = [
            OwnFile(as_http(use.url), use.sha256, use.need, use.media_type, use.way, use.codecs)
            for use in uses
            if use.way
        ]
        trials = await try_files(plan.spec, files, archive, pause=pause) if files else []
        return await asyncio.to_thread(
            self._keep, plan, opening, missed, loaded, files if with_files else None, trials
        )

    def _plan(self, variant_id: str) -> _Plan:
        with self._home.store.reading() as db:
            variant = get_variant(db, variant_id, staff=True)
            work, machine, entry = variant.work, variant.machine, entry_of(variant)
            if not (can_rehearse(variant) and work.content and entry and work.captured):
                raise GatewayError(f"{variant_id} cannot be rehearsed. {machine.obstacle or ''}")
            profile = Profile.model_validate((purpose_of(work, variant.purpose) or work).profile)
            return _Plan(
                *(variant.id, work.slug, work.content, machine.fingerprint, spec_of(machine)),
                *(entry, work.captured, profile),
            )

    async def _open_in_replay(self, plan: _Plan, requested: list[str]) -> tuple[Opening, list[str]]:
        """An archived variant is rehearsed as visitors get it: through pywb, and confined."""
        origin = f"http://{plan.slug}.replay.example"
        originals: dict[str, str] = {}

        async def respond(request: ProxyRequest) -> ProxyResponse:
            if not request.url.startswith(f"{origin}/"):
                return ProxyResponse(404, missing=True)
            target = request.url.removeprefix(origin)
            requested.append(original_url(target))
            asked = ReplayRequest(
                plan.slug, origin, request.method, target, request.headers, request.body
            )
            body = bytearray()
            async with self._front.answer(asked, staff=True) as reply:
                async for chunk in reply.body:
                    body += chunk
                    if len(body) > _MAX_REPLAYED_BYTES:
                        break
            originals[request.url] = reply.missing_url or request.url
            headers = [pair for pair in reply.headers if pair[0].lower() != "content-length"]
            headers += CONFINEMENT.items()
            return ProxyResponse(
                reply.status, None, bytes(body), tuple(headers), bool(reply.missing_url)
            )

        path = replay_path(plan.slug, plan.spec.player, plan.captured, plan.entry_url)
        # Replay adds the player itself.
        opening = await open_work(
            plan.spec.model_copy(update={"player": None}), origin + path, respond
        )
        missed = [originals.get(url, url) for url in opening.missed]
        # The browser's own guess at an icon is redirected into the archive like any stray request.
        return opening, [url for url in missed if not url.endswith("/favicon.ico")]

    def _keep(
        self,
        plan: _Plan,
        opening: Opening,
        missed: list[str],
        loaded: list[Use],
        files: list[OwnFile] | None,
        trials: list[FileTrial],
    ) -> Json:
        home = self._home
        by_key = {(file.sha256, file.way): file for file in files or ()}
        tried = [
            {
                "sha256": trial.sha256,
                "way": trial.way,
                "url": by_key[trial.sha256, trial.way].url,
                "puid": by_key[trial.sha256, trial.way].puid,
                "verdict": trial.verdict,
                "note": trial.note,
                "evidence": home.keep_evidence(trial.evidence),
            }
            for trial in trials
        ]
        screenshot = home.keep_evidence(opening.screenshot) if opening.valid else None
        with home.store.writing() as db:
            variant = get_variant(db, plan.variant_id, staff=True)
            row = variant.rehearsal or RehearsalRow(files=[])
            if trials or row.fingerprint != plan.fingerprint:
                # A file's failure stands until the file is tried again.
                failed = [old for old in row.files if old["verdict"] == "unsupported"]
                row.files = tried or failed
            row.files_tried = files is not None or (
                row.files_tried is True and is_current(row, variant)
            )
            row.content, row.fingerprint, row.finished_at = plan.content, plan.fingerprint, now()
            row.failure = "" if opening.valid else opening.cause or "The work did not open."
            row.screenshot, row.sound = screenshot, opening.sound
            row.blank = opening.valid and opening.blank
            row.missed = _weigh_missed(missed, plan.profile)
            row.loaded = [use.model_dump(mode="json") for use in loaded]
            variant.rehearsal = row
            rescore_work(db, variant.work, home.settings.score, f"{variant.id} was rehearsed.")
            return {
                "variant": variant.id,
                "opened": opening.valid,
                "cause": opening.cause,
                "blank": row.blank,
                "sound": row.sound,
                "missed": [request["url"] for request in row.missed],
                "screenshot": screenshot and str(home.evidence_path(screenshot)),
                "files": tried,
                "stoplight": variant.light,
            }


def _unforeseen(urls: list[str], archive: WorkArchive, profile: Profile) -> list[Use]:
    """Pictures, sound and movies that the work loaded, though tracing found no use of them."""
    traced = {use.sha256 for use in profile.uses if use.way}
    files = (archive.find("GET", url, b"") for url in list(dict.fromkeys(urls))[:MAX_FILES])
    found = [file for file in files if file and file.in_composition and is_playable(file)]
    return [
        use_of(file, None)
        for file in found
        if file.sha256 not in traced and not is_analytics(file.url)
    ]


def _weigh_missed(urls: list[str], profile: Profile) -> list[Json]:
    """A request is news if tracing did not foresee it, and it is no counter or tracker."""
    foreseen = {loose_key(gap.url) for gap in profile.gaps}
    return [
        {"url": url[:2000], "news": loose_key(url) not in foreseen and not is_analytics(url)}
        for url in list(dict.fromkeys(urls))[:MAX_MISSED]
    ]
