"""Tries a work's own media files one by one, each in the way that the work embeds it."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath
from urllib.parse import urlsplit

from gateway.catalogue.capabilities import Verdict, Way
from gateway.catalogue.machine_spec import MachineSpec
from gateway.perception.observer import samples_of
from gateway.perception.signals import Dealer
from gateway.perception.tones import is_audible
from gateway.probing import markup
from gateway.probing.engine import Pause
from gateway.probing.outcomes import agree, browsers_by_name
from gateway.probing.sheet_browser import ControlError, SheetBrowser, SheetError
from gateway.probing.sheet_viewing import run_controls
from gateway.rehearsal import file_verdicts, reference
from gateway.rehearsal.file_showing import Act, Recording, show_file
from gateway.replay.bodies import whole
from gateway.replay.proxy import RESPONSE_SECONDS, ProxyRequest, ProxyResponse, Responder
from gateway.sessions.screen import png_bytes
from gateway.support.errors import LaunchError

MAX_DECODED_BYTES = 256 << 20
PLUGIN_SECONDS = 3
"""How long a plug-in is watched, so that one that draws and then fails is seen to fail."""
MUSIC_SECONDS = 5

_PLUGIN_BOX = (400, 300)
_UNSEEN_WAYS = (Way.SCRIPT, Way.STYLESHEET, Way.FONT)
# Printable, so that a browser that shows the real file as source text shows this one so too.
_RUBBISH = b"This is no file of any format, and it was broken on purpose.\n" * 200


@dataclass(frozen=True)
class OwnFile:
    url: str
    sha256: str
    puid: str | None
    media_type: str
    way: Way
    codecs: tuple[str, ...] = ()


@dataclass(frozen=True)
class FileTrial:
    sha256: str
    way: Way
    verdict: Verdict
    note: str
    evidence: bytes | None


async def try_files(
    spec: MachineSpec, files: Sequence[OwnFile], responder: Responder, *, pause: Pause | None = None
) -> list[FileTrial]:
    """One trial for each file, in order. `pause` is awaited before each."""
    results: dict[str, list[FileTrial]] = {}
    for name, browser in browsers_by_name(spec).items():
        trials = results[name] = []
        async with SheetBrowser(browser, Dealer(), player=spec.player) as booth:
            trier = _Trier(booth, responder)
            try:
                for file in files:
                    if pause:
                        await pause()
                    trials.append(await trier.try_file(file))
            except ControlError as error:
                trials += [_undecided(file, str(error)) for file in files[len(trials) :]]
    if not spec.browsers:
        return trials
    return [
        FileTrial(file.sha256, file.way, *agree({name: of[at] for name, of in results.items()}))
        for at, file in enumerate(files)
    ]


def _undecided(file: OwnFile, note: str) -> FileTrial:
    return FileTrial(file.sha256, file.way, Verdict.INCONCLUSIVE, note, None)


class _Trier:
    def __init__(self, booth: SheetBrowser, responder: Responder) -> None:
        self._browser = booth
        self._responder = responder
        self._has_inline_frames: bool | None = None
        self._broken: dict[object, Recording] = {}

    async def try_file(self, file: OwnFile) -> FileTrial:
        if file.way in _UNSEEN_WAYS:
            return _undecided(file, "It shows nothing by itself.")
        try:
            asking = self._responder(ProxyRequest("GET", file.url))
            async with asyncio.timeout(RESPONSE_SECONDS):
                response = await asking
            fits = len(response.body) <= MAX_DECODED_BYTES
            content = await whole(response.body) if fits else b""
        except (OSError, ValueError):
            return _undecided(file, "The archive could not read the file.")
        if response.status != 200:
            return _undecided(file, "The archive did not serve the file.")
        if self._has_inline_frames is None:
            self._has_inline_frames = await run_controls(self._browser)
        decoded = await reference.decode(content)
        for _ in range(2):  # the second time in a new browser, in case an earlier file is to blame
            try:
                (verdict, note), recording = await self._judge(file, response, decoded)
            except (SheetError, LaunchError) as error:
                await self._browser.close()
                cause = str(error)
            else:
                evidence = await asyncio.to_thread(png_bytes, recording.view.screenshot)
                return FileTrial(file.sha256, file.way, verdict, note, evidence)
        return _undecided(file, cause)

    async def _judge(
        self, file: OwnFile, response: ProxyResponse, decoded: reference.Reference | None
    ) -> tuple[file_verdicts.Ruling, Recording]:
        top_level = file.way is Way.LINK and not self._has_inline_frames
        is_music = file.media_type.startswith("audio/")
        seconds = MUSIC_SECONDS if is_music else PLUGIN_SECONDS
        box = markup.fitted(decoded.box if decoded else _PLUGIN_BOX, self._browser.window)
        act = Act(file.url, file.media_type, file.way, response, box, seconds, top_level)
        if decoded:
            decoded = replace(decoded, box=box)
            judge = await asyncio.to_thread(file_verdicts.ReferenceJudge, decoded)
            act = replace(act, seconds=judge.seconds)
            own = await show_file(self._browser, act, self._responder, judge.satisfied)
        else:
            own = await show_file(self._browser, act, self._responder, _has_performed)

        if not own.requested_at:
            return (Verdict.UNSUPPORTED, "The browser did not ask for the file."), own
        if top_level:
            if own.left_sheet or is_audible(samples_of(own.sound)):
                return (Verdict.INCONCLUSIVE, "The link opened, but could not be checked."), own
            return (Verdict.UNSUPPORTED, "The link led to no picture or sound."), own
        if decoded and (ruling := await asyncio.to_thread(judge.rule, own)):
            return ruling, own
        broken = await self._broken_like(act)
        if decoded:
            rule = partial(file_verdicts.rule_on_unrecognised, is_film=decoded.is_film)
        else:
            rule = partial(file_verdicts.rule_by_contrast, media_type=file.media_type)
        ruling = await asyncio.to_thread(rule, own, broken)
        if file.way is Way.APPLET and ruling[0] is Verdict.UNSUPPORTED:
            ruling = Verdict.INCONCLUSIVE, "Java fetched it, but it may need its page's parameters."
        return ruling, own

    async def _broken_like(self, act: Act) -> Recording:
        """How this browser fails: rubbish under the same name and type, embedded the same way."""
        extension = PurePosixPath(urlsplit(act.url).path).suffix
        key = (act.way, act.media_type, act.response.media_type, extension, act.box)
        if key not in self._broken:
            response = ProxyResponse(200, act.response.media_type, _RUBBISH)
            twin = replace(act, response=response, seconds=1)
            self._broken[key] = await show_file(
                self._browser, twin, self._responder, lambda _: False
            )
        return self._broken[key]


def _has_performed(recording: Recording) -> bool:
    if not recording.requested_at or time.monotonic() - recording.requested_at < PLUGIN_SECONDS:
        return False
    return file_verdicts.has_drawn(recording) or is_audible(samples_of(recording.sound))
