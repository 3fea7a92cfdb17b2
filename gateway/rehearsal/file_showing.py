"""Shows one file that has no known pattern, and keeps what was seen and heard."""

import asyncio
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from urllib.parse import urljoin, urlsplit

from PIL import Image

from gateway.catalogue.capabilities import Way
from gateway.perception.observer import View
from gateway.probing import markup
from gateway.probing.sheet_browser import Place, SheetBrowser, SheetError, html_response
from gateway.rehearsal.likeness import MARGIN
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder

LONGEST_SECONDS = 40
_BUSY_SECONDS = 6
_KEPT_CROPS = 80


@dataclass(frozen=True)
class Act:
    url: str
    media_type: str
    way: Way
    response: ProxyResponse
    box: markup.Size
    seconds: float
    """How long to keep watching once the file has been fetched."""
    top_level: bool


@dataclass
class Recording:
    view: View
    crops: list[Image.Image] = field(default_factory=list)
    """The file's box, each time that it changed."""
    sound: bytes = b""
    requested_at: float | None = None
    left_sheet: bool = False
    """A link that was followed in the whole window led somewhere."""


async def show_file(
    booth: SheetBrowser, act: Act, neighbours: Responder, satisfied: Callable[[Recording], bool]
) -> Recording:
    """Watches until `satisfied`, or for a fair time. Raises `SheetError` or `LaunchError`."""
    await booth.open()
    place, lure = booth.place(), booth.dealer.pattern()
    # Served beside the sheet, so that rules for other sites' files do not come into it.
    folder = f"{place.folder}work/"
    # Browsers each escape odd characters in their own way.
    name = re.sub(r"[^A-Za-z0-9_.$-]|^\.", "_", urlsplit(act.url).path.split("/")[-1]) or "file"
    if act.top_level:
        cell = booth.marking.link(lure, folder + name)
    else:
        stem = PurePosixPath(name).stem
        cell = markup.embedding(
            act.way, folder + name, act.media_type, act.box, heard=True, applet_class=stem
        )
    room = (act.box[0], max(act.box[1], 40))
    sheet = html_response(markup.page(booth.marking.ruled(place.ruler_html, [[cell]], room)))
    recording = Recording(await booth.senses.look(0))

    async def respond(request: ProxyRequest) -> ProxyResponse:
        if request.url == place.url:
            return sheet
        if request.url == folder + name:
            recording.requested_at = recording.requested_at or time.monotonic()
            return act.response
        if request.url.startswith(folder):
            request = replace(request, url=urljoin(act.url, request.url.removeprefix(folder)))
        return await neighbours(request)

    await booth.enter(place, respond)
    if act.top_level and (links := (await booth.senses.look(0.3)).of(lure)):
        await booth.click(links[0])
    await _watch(booth, place, act, recording, satisfied)
    if act.top_level:
        if not recording.requested_at:
            raise SheetError("The link to the file could not be followed.")
        recording.left_sheet = await booth.come_back(place)
    elif not place.is_whole(recording.view, 1):
        raise SheetError("Something covered or displaced the page, perhaps a dialog.")
    if booth.spec.sound and not booth.senses.sound():
        raise SheetError("The machine's sound stopped being recorded.")
    await booth.leave(place)
    return recording


async def _watch(
    booth: SheetBrowser,
    place: Place,
    act: Act,
    recording: Recording,
    satisfied: Callable[[Recording], bool],
) -> None:
    senses, started = booth.senses, time.monotonic()
    while (now := time.monotonic()) - started < LONGEST_SECONDS:
        recording.view, recording.sound = await senses.look(), senses.sound()
        if place.is_whole(recording.view, 1):
            _keep_crop(recording, place, act.box)
        if await asyncio.to_thread(satisfied, recording):
            return
        if now - started < 0.6:
            continue
        if recording.requested_at and now - recording.requested_at < act.seconds:
            continue
        if senses.has_rested(0.6) and not senses.is_sounding():
            return
        if senses.seconds_without_requests() > act.seconds + _BUSY_SECONDS:
            return
    raise SheetError(f"The file was still loading after {LONGEST_SECONDS} seconds.")


def _keep_crop(recording: Recording, place: Place, box: markup.Size) -> None:
    ruler = recording.view.of(place.ruler)[0]
    left, top = ruler.left - MARGIN, ruler.bottom - MARGIN
    crop = recording.view.screenshot.crop((left, top, left + box[0] + 12, top + box[1] + 12))
    if not recording.crops or crop.tobytes() != recording.crops[-1].tobytes():
        recording.crops.append(crop)
        del recording.crops[:-_KEPT_CROPS]
