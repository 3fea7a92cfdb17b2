"""The Java machine, on one page of movies and of applets that tell what happens to them."""

import io
import subprocess
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

from gateway.perception.observer import attend, samples_of
from gateway.perception.signals import Dealer
from gateway.perception.tones import find_tones
from gateway.players.reports import read_report
from gateway.probing.specimens.cards import tone_wav
from gateway.replay.proxy import ProxyResponse
from gateway.runtimes.contract import SOUND_RATE
from gateway.runtimes.guest_files import asset_folder
from tests.helpers.seeing import until
from tests.machines.director_movies import STAGE, STAGE_COLOUR, packed_movie, plain_movie
from tests.probing.stock import machine, specimens

SITE = "http://applets.test/"
TONES = {"clip.wav": 880, "sun.wav": 1320}
BOX = "width=40 height=30"
JAVA = 'type="application/x-java-applet;version=1.4"'
SUNS_CONTROL = 'classid="clsid:8AD9C840-044E-11D1-B3E9-00805F499D93" codebase="http://sun.test/"'


def applet(name, task="", box=BOX, ink="#808080"):
    """Each has its own folder, and so its own address in reports."""
    parameters = f'<param name=task value="{task}"><param name=ink value="{ink}">'
    return f"<applet name={name} codebase={name} code=Witness.class {box}>{parameters}</applet>"


TASKS = ("clip", "sun.audio", "script", "secure", "exit", "socket", "suspend", "late", "paint")
TASKS += ("inside", "lettering", "window")
PAGE = f"""<html><head><title>Title</title><script>
function add(a, b) {{ return a + b; }}
function say(what) {{ new Image().src = "/said/page/" + what; }}
say("sniffed/" + navigator.javaEnabled() + !!navigator.mimeTypes["application/x-java-applet"]);
</script></head><body onload="say('twice/' + document.input.twice(21))">
{applet("input", box="width=50% height=60", ink="#123456")}<br>
{"".join(applet(task.replace(".", ""), task) for task in TASKS)}
{applet("init", "init", ink="#654321")}{applet("thread", "thread")}
{applet("eager", "eager", ink="#336655")}
<object classid="java:Witness.class" name=object codebase=object {JAVA} {BOX}>
  <param name=archive value="lost.jar, witness.jar"><b>No Java</b></object>
<object {SUNS_CONTROL} {BOX}><param name=code value=Witness><param name=name value=control>
  <param name=codebase value=control></object>
<embed {JAVA} java_code=Witness.class java_codebase=embed name=embed {BOX}>
<script>document.write('{applet("written")}')</script>
<script src="http://www.java.test/js/deployJava.js"></script>
<script>deployJava.runApplet({{code: "Witness", codebase: "deployed", name: "deployed",
  width: 40, height: 30}}, {{}}, "1.5")</script>
<applet code=Witness archive=lost.jar codebase=loose name=loose {BOX}></applet>
<applet code=Witness archive=damaged.jar codebase=damaged name=damaged {BOX}></applet>
<applet code=folder/witness.class name=folder {BOX}></applet>
<applet code=Card.class codebase=unverifiable {BOX}></applet>
<applet code=Lost.class {BOX}></applet>
<embed src=early.dir width=120 height=60><embed src=late.dcr {BOX}><embed src=cut.dir {BOX}>
</body></html>"""
PLAYING = {
    *("input", "clip", "sunaudio", "script", "secure", "exit", "socket", "suspend", "late"),
    *("object", "control", "embed", "written", "deployed", "loose", "damaged", "folder"),
    *("unverifiable", "early.dir", "inside", "lettering", "window", "eager"),
}
FAILED = {
    "paint": "IllegalStateException: in paint",
    "init": "IllegalStateException: in init",
    "thread": "IllegalStateException: in its thread",
    "Lost.class": "the class Lost is missing",
    "late.dcr": "the movie needs Shockwave for Director 5 or later",
    "cut.dir": "Cannot open main movie",
}
SAID = {
    *("page/sniffed/truetrue", "page/twice/42", "script/Title/5.0", "secure/yes"),
    *("exit/SecurityException", "socket/UnknownHostException", "suspend/joined"),
    *("inside/A", "lettering/128"),  # as wide as in Arial
    *(f"{name}/size/40x30" for name in ("object", "control", "embed", "written", "deployed")),
}


@pytest.fixture
def files(tmp_path):
    machine("webkit-java")
    compiler = [next(Path("/usr/lib/jvm").glob("java-17-*/bin/java")), "-XX:TieredStopAtLevel=1"]
    compiler += ["-m", "jdk.compiler/com.sun.tools.javac.Main", "--limit-modules", "java.desktop"]
    compiler += [f"--add-exports=java.desktop/sun.awt{each}=ALL-UNNAMED" for each in ("", ".X11")]
    compiler += [
        "-cp",
        "/usr/share/java/asm.jar",
        "-sourcepath",
        asset_folder("webkit-plugins") / "java",
    ]
    source = Path(__file__).parent / "applets" / "Witness.java"
    subprocess.run(
        [*compiler, "-d", tmp_path, source], check=True, capture_output=True, timeout=120
    )
    witness, jar = (tmp_path / "Witness.class").read_bytes(), io.BytesIO()
    with zipfile.ZipFile(jar, "w") as archive:
        archive.writestr("Witness.class", witness)
    # Each method claims too small a stack, which the verifier refuses, and junk follows the class.
    card = specimens("java-class")[0].render(Dealer().signal())
    assert card.count(b"\x00\x06\x00\x02") == 2
    card = card.replace(b"\x00\x06\x00\x02", b"\x00\x05\x00\x02") + b"junk"
    return {
        "": PAGE.encode(),
        "next.html": b"<html><body>Next</body></html>",
        "Witness.class": witness,
        "witness.class": witness,
        "witness.jar": jar.getvalue(),
        "damaged.jar": jar.getvalue()[:-10],
        "Card.class": card,
        "early.dir": plain_movie("4"),
        "cut.dir": plain_movie("4")[:60],
        "late.dcr": packed_movie("7"),
        **{name: tone_wav(tone, 8000) for name, tone in TONES.items()},
    }


class Site:
    def __init__(self, files):
        self.files, self.said, self.fates = files, set(), {}

    async def respond(self, request):
        path = urlsplit(request.url).path
        if report := read_report(request.url):
            assert report.player == ("ScummVM" if report.url[-4:] in (".dir", ".dcr") else "Java")
            self.fates[report.url.removeprefix(SITE).split("/")[0]] = (report.state, report.text)
        elif path.startswith("/said/"):
            self.said.add(path.removeprefix("/said/"))
        name = path.rpartition("/")[2]
        only_packed = path in ("/object/Witness.class", "/damaged/Witness.class")
        if name not in self.files or only_packed:
            return ProxyResponse(404)
        is_page = name in ("", "next.html")
        return ProxyResponse(200, "text/html" if is_page else None, self.files[name])


def area_in(screenshot, colour):
    rows, columns = np.nonzero((np.asarray(screenshot) == colour).all(axis=2))
    return (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1) if len(rows) else None


async def test_applets_play_in_the_page_and_report_their_fate(files):
    site = Site(files)
    fates = dict.fromkeys(PLAYING, ("playing", "")) | {
        name: ("failed", cause) for name, cause in FAILED.items()
    }
    async with attend(machine("webkit-java"), SITE, site.respond) as senses:

        def heard():
            last = senses.sound()[-4 * SOUND_RATE :]
            return set(find_tones(samples_of(last), SOUND_RATE, [*TONES.values()]))

        await until(senses, lambda: site.fates == fates and site.said >= SAID)
        assert site.fates == fates
        assert not SAID - site.said
        await until(senses, lambda: len(heard()) == len(TONES))
        assert heard() == set(TONES.values())

        screenshot = await senses.screen.capture()
        assert area_in(screenshot, (0x65, 0x43, 0x21)) is None
        assert area_in(screenshot, (0x33, 0x66, 0x55))
        left, _, right, _ = area_in(screenshot, (0x22, 0x44, 0x66))
        assert 180 < right - left <= 200
        # The first applet of that row draws stripes of any colour.
        left, top, right, bottom = area_in(screenshot.crop((50, 0, *screenshot.size)), STAGE_COLOUR)
        assert (right - left, bottom - top) == STAGE
        assert top > area_in(screenshot, (0x12, 0x34, 0x56))[3]
        left, top, right, bottom = area_in(screenshot, (0x12, 0x34, 0x56))
        assert (left, right - left, bottom - top) == (8, 504, 60)

        await senses.screen.click(left + 30, top + 20)
        await until(senses, lambda: "input/mouse/30,20" in site.said)
        await senses.screen.press(ord("n"))
        await until(senses, lambda: "input/stopped" in site.said and not heard())
        assert site.said >= {"input/mouse/30,20", "input/key/n", "input/stopped"}
        assert not heard()
        assert area_in(await senses.screen.capture(), (0x12, 0x34, 0x56)) is None
