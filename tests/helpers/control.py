"""Compares a work's archived variant with its control: the same Chromium behind the guests' proxy.

Each side is opened in a fresh profile, with the same seeded `Math.random`, and is left until it
has stopped asking for files. A work may differ from itself, as an animation does, so a difference
in text or picture counts only by how far it exceeds that between two runs of the control.
"""

import asyncio
import contextlib
import difflib
import io
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from PIL import Image
from playwright.async_api import Error

from gateway.catalogue.machine_spec import read_machine_file
from gateway.catalogue.urls import clean_url
from gateway.replay.authority import guest_authority
from gateway.replay.front import original_url
from gateway.replay.own_paths import original_of
from gateway.replay.proxy import GuestProxy
from gateway.replay.secure_context import guest_address
from gateway.support.shipped_files import shipped_folder

TOLERANCE = 0.01
"""The share of the text, or of the picture, that may differ beyond the control's own change."""
_SEEDED = "{ let n = 1; Math.random = () => (n = (n * 48271) % 2147483647) / 2147483647; }"
_TEXT = "document.title + '\\n' + (document.body?.innerText ?? '')"


@dataclass
class Seen:
    answered: set[str] = field(default_factory=set)
    errors: set[str] = field(default_factory=set)
    text: str = ""
    picture: bytes = b""
    later_pictures: list[bytes] = field(default_factory=list)


@contextlib.asynccontextmanager
async def guests_proxy(responder):
    """Gives the address of a port that leads to the proxy's Unix socket."""

    async def pour(reader, writer):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(1 << 16):
                writer.write(data)
                await writer.drain()

    async def relay(reader, writer):
        with contextlib.suppress(OSError, asyncio.CancelledError):
            back, forth = await asyncio.open_unix_connection(socket)
            await asyncio.gather(pour(reader, forth), pour(back, writer))

    with tempfile.TemporaryDirectory() as folder:
        socket = Path(folder) / "proxy"
        async with GuestProxy(responder, guest_authority()).listening(socket):
            with contextlib.closing(await asyncio.start_server(relay, "127.0.0.1", 0)) as server:
                yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"


async def watch(browser, url, file_of, proxy=None, until=None, later=0):
    """`file_of` names the held file that an address stands for. `until` is a title to wait for."""
    seen, waiting = Seen(), set()
    context = await browser.new_context(
        viewport={"width": 1024, "height": 768},
        ignore_https_errors=True,
        proxy=proxy and {"server": proxy, "bypass": "<-loopback>"},
    )
    try:
        await context.add_init_script(_SEEDED)
        tab = await context.new_page()
        context.on("request", waiting.add)
        context.on("requestfinished", waiting.discard)
        context.on("requestfailed", waiting.discard)
        context.on("response", lambda answer: answer.ok and seen.answered.add(file_of(answer.url)))
        tab.on("pageerror", lambda error: seen.errors.add(error.message.partition("http")[0]))
        with contextlib.suppress(Error):
            await tab.goto(url, timeout=30_000)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(20 if until else 8):
                quiet = 0
                while until not in await _text(tab) if until else quiet < 10:
                    await asyncio.sleep(0.1)
                    quiet = 0 if waiting else quiet + 1
        seen.text = await _text(tab)
        with contextlib.suppress(Error):
            seen.picture = await tab.screenshot(timeout=30_000)
            for _ in range(later):
                await asyncio.sleep(0.15)
                seen.later_pictures.append(await tab.screenshot(timeout=30_000))
        seen.answered.discard(None)
        return seen
    finally:
        await context.close()


async def _text(tab):
    texts = []
    for frame in tab.frames:
        with contextlib.suppress(Error, TimeoutError):
            if frame.url.startswith("http"):
                text = await asyncio.wait_for(frame.evaluate(_TEXT), 10)
                texts.append("(not held)" if text.startswith("Not in the archive") else text)
    return "\n".join(sorted(texts))


def _text_apart(one, other):
    words = (each.text.split()[:5000] for each in (one, other))
    return 1 - difflib.SequenceMatcher(None, *words).ratio()


def _picture_apart(one, other):
    """The most that the first differs from any of the other's; a loop may repeat itself."""
    if not (one.picture and other.picture):
        return float(one.picture != other.picture)
    shots = (one.picture, other.picture, *other.later_pictures)
    first, *rest = (np.asarray(Image.open(io.BytesIO(each)).convert("RGB"), int) for each in shots)
    return max(float((abs(first - each).max(axis=2) > 24).mean()) for each in rest)


async def compare(browser, library, slug, replay_url, until=None):
    """Gives the differences in words, and what was seen of the control and of the variant."""
    archive = await library.get(slug)
    chromium = read_machine_file(shipped_folder("machines") / "chromium-ruffle.yaml")
    entry = await guest_address(library, slug, archive.entry_url, chromium)

    def held(url):
        found = clean_url(url) and archive.find("GET", url, b"")
        return found.url if found and not url.endswith("/favicon.ico") else None

    def replayed(url):
        path = url.partition(urlsplit(replay_url).netloc)[2]
        dated = path.startswith(f"/work-{slug}/")
        return held(original_url(path) if dated else original_of(path, archive.entry_url))

    async with guests_proxy(library.responder(slug)) as proxy:
        control = await watch(browser, entry, held, proxy, until)
        variant = await watch(browser, replay_url, replayed, None, until)
        found = [f"not answered: {url}" for url in sorted(control.answered - variant.answered)]
        found += [f"new error: {error}" for error in sorted(variant.errors - control.errors)]
        again = None
        for what, apart in (("text", _text_apart), ("picture", _picture_apart)):
            if (share := apart(control, variant)) > TOLERANCE:
                again = again or await watch(browser, entry, held, proxy, until, later=4)
                if share > 2 * (own := apart(control, again)) + TOLERANCE:
                    found.append(f"{what}: {share:.0%} differs ({own:.0%} between two controls)")
    return found, control, variant
