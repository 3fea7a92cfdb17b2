"""The VRML player, on one page of worlds in streamed Chromium."""

import gzip
import io
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

from gateway.perception.observer import attend, samples_of
from gateway.perception.signals import FREQUENCIES, Dealer
from gateway.perception.tones import find_tones
from gateway.players.reports import read_report
from gateway.players.responding import with_players
from gateway.replay.proxy import ProxyResponse
from gateway.runtimes.contract import SOUND_RATE
from tests.helpers.seeing import until
from tests.probing.stock import machine, specimens

pytestmark = pytest.mark.slow

SITE = "http://worlds.test/"
HEAD = b"#VRML V2.0 utf8\n"
BOX = b"Shape { geometry Box {} }\n"
TROUBLED = {
    "cut.wrl": HEAD + BOX[:-4],
    "java.wrl": HEAD + BOX + b'Script { url "Mind.class" } Inline { url "lost.wrl" }',
    "empty.wrl": HEAD + b"Transform { translation 0 0 99 children " + BOX + b"}",
    "odd.wrl": b"#VRML V1.0 ascii\rSeparator { Hologram { fields [ SFFloat x ] x 1 } Cube {} }\0\0",
}
PAGE = (
    '<embed src="whole.wrl" width=480 height=240><embed src="first.wrl" width=400 height=240>'
    + "".join(f'<embed src="{name}" width=60 height=60>' for name in TROUBLED)
)
REPORTS = {
    ("whole.wrl", "playing"): "",
    ("first.wrl", "playing"): "",
    ("cut.wrl", "failed"): "Parser error",
    ("java.wrl", "playing"): "",
    ("java.wrl", "unimplemented"): "written in Java",
    ("lost.wrl", "failed"): "not in the archive",
    ("empty.wrl", "playing"): "",
    ("empty.wrl", "unimplemented"): "Nothing in the world can be seen",
    ("odd.wrl", "playing"): "",
    ("odd.wrl", "unimplemented"): "Hologram, which is not part of VRML 1.0",
}
SCRIPTED, TEXTURE, FILM, INLINED = (51, 102, 153), (153, 51, 102), (102, 153, 51), (51, 153, 102)
ANCHOR, LETTER, SKY = (153, 102, 51), (102, 51, 153), (51, 51, 102)
FIRST = [(51, 204, 51), (204, 51, 51), (204, 204, 51), (51, 204, 204)]
PANELS = [SCRIPTED, TEXTURE, FILM, INLINED, ANCHOR, LETTER]
TONE = 1330


def made_by_ffmpeg(source, *options):
    command = ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", source, *options, "-"]
    return subprocess.run(command, check=True, capture_output=True, timeout=60).stdout


def site_files(signal):
    worlds = {path.name: path.read_text() for path in (Path(__file__).parent / "worlds").iterdir()}
    Image.new("RGB", (8, 8), TEXTURE).save(skin := io.BytesIO(), "SGI")
    film = f"color=0x{bytes(FILM).hex()}:size=32x32:duration=1"
    return {
        "": PAGE.encode(),
        "next.HTM": b"<html>Next</html>",
        "whole.wrl": worlds["whole.wrl"].encode("latin-1"),
        "first.wrl": worlds["first.wrl"].encode(),
        "packed.wrl": gzip.compress(worlds["packed.wrl"].encode()),
        "skins/old.rgb": skin.getvalue(),
        "film.avi": made_by_ffmpeg(film, "-c:v", "cinepak", "-f", "avi"),
        "tone.au": made_by_ffmpeg(f"sine={TONE}:duration=1", "-c:a", "pcm_mulaw", "-f", "au"),
        "tune.mid": specimens("midi")[0].render(signal),
        **TROUBLED,
    }


def middles(screenshot, colours):
    """Of each colour that covers more than an edge."""
    pixels, found = np.asarray(screenshot).astype(np.int16), {}
    for colour in colours:
        rows, columns = np.nonzero((np.abs(pixels - colour) < 14).all(axis=2))
        if len(rows) > 300:
            found[colour] = (int(np.median(columns)), int(np.median(rows)))
    return found


async def test_worlds_play_whole_and_report_what_they_lack():
    signal = Dealer().signal(min(FREQUENCIES))
    files, reports, opened = site_files(signal), {}, []

    async def archive(request):
        name = urlsplit(request.url).path[1:]
        if name not in files:
            return ProxyResponse(404)
        if is_page := name in ("", "next.HTM"):
            opened.append((name, "text/html" in request.headers["accept"]))
        return ProxyResponse(200, "text/html" if is_page else "text/plain", files[name])

    restored = with_players(archive, "ruffle")

    async def respond(request):
        if (report := read_report(request.url)) and report.player == "X_ITE":
            key = (report.url.removeprefix(SITE), report.state)
            reports[key] = reports.get(key, "") + report.text
        return await restored(request)

    async with attend(machine("chromium-ruffle"), SITE, respond) as senses:
        await until(senses, lambda: reports.keys() >= REPORTS.keys())
        assert reports.keys() == REPORTS.keys(), reports
        assert all(words in reports[key] for key, words in REPORTS.items()), reports

        def heard():
            last = samples_of(senses.sound()[-8 * SOUND_RATE :])
            return set(find_tones(last, SOUND_RATE, [TONE, signal.frequency]))

        await until(senses, lambda: len(heard()) == 2)
        assert heard() == {TONE, signal.frequency}

        seen = middles(await senses.screen.capture(), [*PANELS, *FIRST, SKY])
        assert seen.pop(SKY)
        assert sorted(seen, key=seen.get) == [*PANELS, *FIRST]

        await senses.screen.click(*seen[ANCHOR])
        await until(senses, lambda: ("next.HTM", True) in opened)
        assert ("next.HTM", True) in opened
