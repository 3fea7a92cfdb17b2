"""Machines and specimens that misbehave."""

import asyncio
import contextlib
import io
from dataclasses import dataclass, replace
from functools import partial

import pytest
from PIL import Image

from gateway.perception import observer
from gateway.perception.signals import FREQUENCIES
from gateway.probing import engine, sheet_browser
from gateway.probing.engine import probe_machine
from gateway.probing.sheet_page import SheetPage
from gateway.probing.specimens.cards import stripes_script
from gateway.probing.specimens.images import gif
from gateway.replay.proxy import ProxyResponse
from tests.probing.stock import machine, smallest_machine, specimens, verdicts


@dataclass(frozen=True)
class StripesThen:
    code: str

    def __call__(self, signal):
        return (stripes_script(signal.pattern) + self.code).encode()


def assert_void(outcome, cause):
    assert not outcome.valid
    assert cause in outcome.cause
    assert {each.verdict for each in outcome.observations} == {"inconclusive"}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["sleep", "600"], "asked for no page"),
        (["true"], "stopped"),
        (["sh", "-c", "echo GET {url} | socat - TCP:{proxy}; sleep 600"], "did not show the page"),
    ],
    ids=["draws nothing", "exits at once", "fetches but draws nothing"],
)
async def test_a_machine_that_is_no_browser_gets_a_void_run(monkeypatch, command, cause):
    monkeypatch.setattr(observer, "START_SECONDS", 3)
    monkeypatch.setattr(sheet_browser, "START_SECONDS", 1)
    spec = smallest_machine(*command, claims=["fmt/3"], sound=False)
    outcome = await probe_machine(spec, specimens("gif-87a", "frames"))
    assert_void(outcome, cause)
    assert {each.specimen for each in outcome.observations} == {"gif-87a", "frames"}
    if cause != "stopped":
        assert "all one colour, #000000" in outcome.cause
        assert Image.open(io.BytesIO(outcome.screenshot)).size == (1024, 768)


@pytest.mark.parametrize(
    "code",
    ["window.close();", "alert('Look at me');", "while (true) {}"],
    ids=["exit", "dialog", "hang"],
)
async def test_one_bad_specimen_decides_no_other(monkeypatch, code):
    monkeypatch.setattr(sheet_browser, "SHEET_SECONDS", 4)
    monkeypatch.setattr(sheet_browser, "LEAVE_SECONDS", 4)
    script, css, eot = specimens("javascript", "css", "eot")
    bad = replace(script, id="bad", maker=StripesThen(code))
    assert verdicts(await probe_machine(machine("webkit-2016"), [css, eot, bad])) == {
        "css stylesheet": "supported",
        "eot font": "unsupported",
        "bad script": "inconclusive",
    }


async def test_a_broken_file_that_works_voids_the_run(monkeypatch):
    honest = SheetPage.respond

    async def mend(exhibit, request):
        if request.url.endswith("broken.gif"):
            return ProxyResponse(200, "image/gif", gif(b"87a", exhibit.broken))
        return await honest(exhibit, request)

    monkeypatch.setattr(SheetPage, "respond", mend)
    assert_void(await probe_machine(machine("dillo"), specimens("gif-87a")), "broken on purpose")


async def test_a_browser_that_dies_of_the_broken_file_is_probed_without_it(monkeypatch):
    honest, browsers = SheetPage.respond, []
    monkeypatch.setattr(engine, "SheetBrowser", partial(noted, browsers))

    async def fatal(exhibit, request):
        if request.url.endswith("broken.gif"):
            await browsers[0].senses.guest.stop()
        return await honest(exhibit, request)

    monkeypatch.setattr(SheetPage, "respond", fatal)
    found = verdicts(await probe_machine(machine("dillo"), specimens("css")))
    assert found == {"css stylesheet": "supported"}


def noted(browsers, *arguments, **options):
    browsers.append(sheet_browser.SheetBrowser(*arguments, **options))
    return browsers[-1]


async def test_a_machine_that_hums_every_tone_gets_a_void_run():
    machine("netsurf")
    chord = "+".join(f"0.025*sin(2*PI*{each}*t)" for each in FREQUENCIES)
    hum = f"ffmpeg -nostdin -v error -f lavfi -i 'aevalsrc={chord}' -f s16le - | pacat --channels=1"
    spec = machine("netsurf").model_copy(
        update={"sound": True, "command": ["sh", "-c", f"{hum} & exec netsurf-gtk {{url}}"]}
    )
    assert_void(await probe_machine(spec, specimens("wav-pcm_u8")), "never served")


async def test_cancelling_leaves_no_guest_or_task(monkeypatch):
    guests, real, midway = [], observer.perform, asyncio.Event()

    @contextlib.asynccontextmanager
    async def noting(*arguments):
        async with real(*arguments) as show:
            guests.append(show.guest)
            yield show

    monkeypatch.setattr(observer, "perform", noting)
    before = asyncio.all_tasks()
    spec = machine("dillo").model_copy(update={"sound": True})
    chosen = specimens("gif-87a", "blink")
    run = asyncio.create_task(probe_machine(spec, chosen, progress=lambda *_: midway.set()))
    await midway.wait()
    run.cancel()
    with pytest.raises(asyncio.CancelledError):
        await run
    assert [guest.running for guest in guests] == [False]
    assert asyncio.all_tasks() == before
