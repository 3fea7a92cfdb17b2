"""Takes one look at a page on a machine, for programs that want no more than that."""

import asyncio
import time
from dataclasses import dataclass, replace

import numpy as np

from gateway.catalogue.machine_spec import MachineSpec
from gateway.perception.observer import Observer, View, attend, samples_of
from gateway.perception.signals import Dealer
from gateway.perception.tones import is_audible
from gateway.players.ruffle import with_ruffle
from gateway.probing.outcomes import browsers_by_name
from gateway.probing.sheet_browser import ControlError, SheetBrowser
from gateway.rehearsal.own_files import FileTrial, OwnFile, try_files
from gateway.rehearsal.requests import is_the_works
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.sessions.screen import png_bytes
from gateway.support.errors import LaunchError

__all__ = ["FileTrial", "Opening", "OwnFile", "open_work", "try_files"]

SHORTEST_SECONDS = 2.5
BLANK_SECONDS = 6
"""A blank page gets longer, since many works begin with a timer."""
LONGEST_SECONDS = 30

_FEWEST_MARKED_PIXELS = 12

Area = tuple[int, int, int, int]


@dataclass(frozen=True)
class Opening:
    valid: bool
    cause: str
    screenshot: bytes
    """A PNG; empty if the opening is not valid."""
    blank: bool
    sound: bool
    missed: list[str]


async def open_work(spec: MachineSpec, url: str, responder: Responder) -> Opening:
    """For a visitor machine: blank if any browser is, with sound only if all have it."""
    openings = []
    for name, browser in browsers_by_name(spec).items():
        try:
            openings.append(await _open(browser, url, responder, ruffle=spec.player == "ruffle"))
        except (ControlError, LaunchError) as error:
            cause = f"{name}: {error}" if spec.browsers else str(error)
            return Opening(False, cause, b"", blank=False, sound=False, missed=[])
    return replace(
        openings[0],
        blank=any(each.blank for each in openings),
        sound=all(each.sound for each in openings),
        missed=sorted({url for each in openings for url in each.missed}),
    )


async def _open(spec: MachineSpec, url: str, responder: Responder, *, ruffle: bool) -> Opening:
    # The control page shows where toolbars end. The work gets a browser that has seen nothing.
    async with SheetBrowser(spec, Dealer()) as booth:
        await booth.open()
    missed: set[str] = set()

    async def respond(request: ProxyRequest) -> ProxyResponse:
        response = await responder(request)
        if response.missing and is_the_works(request, url, frozenset(booth.other_hosts)):
            missed.add(request.url)
        return response

    async with attend(spec, url, with_ruffle(respond) if ruffle else respond) as senses:
        view, blank = await _settle(senses, booth.page_area)
        sound = await asyncio.to_thread(lambda: is_audible(samples_of(senses.sound())))
    screenshot = await asyncio.to_thread(png_bytes, view.screenshot)
    return Opening(True, "", screenshot, blank, sound, sorted(missed))


async def _settle(senses: Observer, area: Area) -> tuple[View, bool]:
    started = time.monotonic()
    while True:
        view = await senses.look(0.25)
        blank = await asyncio.to_thread(_is_blank, view, area)
        seconds = time.monotonic() - started
        # A work that moves never rests, but it does stop asking for files.
        settled = senses.has_rested(1) or senses.seconds_without_requests() > (10 if blank else 5)
        if seconds > LONGEST_SECONDS or (
            settled and seconds > (BLANK_SECONDS if blank else SHORTEST_SECONDS)
        ):
            return view, blank


def _is_blank(view: View, area: Area) -> bool:
    left, top, right, bottom = area
    # The last rows may hold the bubble in which a browser says what it is loading.
    pixels = np.asarray(view.screenshot.crop((left, top, right, bottom - 24)), np.int16)
    background = np.median(pixels[::8, ::8].reshape(-1, 3), axis=0)
    return bool((np.abs(pixels - background).max(axis=2) > 12).sum() < _FEWEST_MARKED_PIXELS)
