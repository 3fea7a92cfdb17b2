"""The players in Chromium, through a real server. All the pages belong to one work."""

import contextlib
import io
import shutil
from urllib.parse import parse_qsl, urlsplit

import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from gateway.perception.patterns import find_stripes
from gateway.perception.signals import Dealer
from gateway.probing.specimens import load_specimens
from tests.helpers.common import Server, require
from tests.helpers.works import add_work
from tests.players.pages import PAGES

SIGNAL = Dealer().signal()
FILES = {
    "midi": ["tune.mid"],
    "au-pcm_mulaw": ["bell.au", "gong.au", "chime.au"],
    "avi-cinepak": ["reel.avi", "still.avi"],
    "quicktime-qtvr": ["view.mov"],
    "xbm": ["bars.xbm"],
    "flash-6": [f"{way}.swf" for way in ("nested", "param", "data", "written", "made", "inner")],
}


@pytest.fixture(scope="module")
def server(copy_home):
    require(shutil.which("ffmpeg"), "ffmpeg is not installed.")
    made = {each.id: each.render(SIGNAL) for each in load_specimens() if each.id in FILES}
    files = {name: made[kind] for kind, names in FILES.items() for name in names}
    with contextlib.closing(copy_home("probes: {every_minutes: 0}")) as home:
        add_work(home, "old", PAGES | files, entry="blank.html")
    with Server(home.path) as server:
        yield server


@pytest.fixture(scope="module")
def chromium():
    require(program := shutil.which("chromium"), "Chromium is missing.")
    rules = "--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[rules])


class Visitor:
    def __init__(self, context, port):
        self.tab, self._port, self.reports = context.new_page(), port, {}
        context.on("request", self._hear)

    def _hear(self, request):
        if (parts := urlsplit(request.url)).path == "/_gateway/report":
            said = dict(parse_qsl(parts.query))
            self.reports[said["url"].rpartition("/")[2], said["state"]] = said.get("text", "")

    def open(self, player, path):
        self.tab.goto(f"http://{player}--old.localhost:{self._port}/{path}")
        return self.tab

    def until(self, condition):
        for _ in range(900):
            if condition():
                return
            self.tab.wait_for_timeout(100)
        pytest.fail(f"It never came true. The players said: {self.reports}")

    def until_reported(self, state, *names):
        self.until(lambda: all((name, state) in self.reports for name in names))

    def stripes(self):
        shot = Image.open(io.BytesIO(self.tab.screenshot()))
        return [each for each in find_stripes(shot) if each.pattern == SIGNAL.pattern]


@pytest.fixture
def visitor(server, chromium):
    with chromium.new_context(viewport={"width": 900, "height": 600}) as context:
        context.set_default_timeout(90_000)
        yield Visitor(context, server.port)


def box(tab, selector):
    return tuple(round(value) for value in tab.locator(selector).bounding_box().values())


def test_sound_and_film_keep_the_authors_settings(visitor):
    tab = visitor.open("ruffle", "media.html")
    visitor.until_reported("playing", "tune.mid", "bell.au", "reel.avi", "still.avi", "list.ram")
    tab.mouse.click(800, 500)
    settings = """(id) => {
        const media = document.getElementById(id).nextSibling.firstChild;
        return [media.loop, Math.round(media.volume * 100), media.controls, media.paused];
    }"""
    visitor.until(lambda: tab.evaluate(settings, "tune") == [True, 100, True, False])
    assert tab.evaluate(settings, "bell")[:2] == [True, 10]
    assert tab.evaluate(settings, "reel") == [True, 40, False, True]
    assert box(tab, "#reel + * video")[2:] == (160, 96)
    assert not tab.locator("#bell + *").is_visible()
    tab.evaluate("document.reel.Play()")
    assert tab.evaluate(settings, "reel")[3] is False
    visitor.until(lambda: len(visitor.stripes()) == 2)
    assert "not in the archive" in visitor.reports["list.ram", "unimplemented"]
    visitor.until_reported("failed", "rubbish.mov")


def test_a_click_for_sound_is_asked_for_once(visitor):
    # The driver's own scripts count as clicks, so the page says when the prompt is there.
    with visitor.tab.expect_console_message(lambda said: said.text == "prompts: 1"):
        tab = visitor.open("ruffle", "unasked.html")
    tab.mouse.click(800, 300)
    tab.wait_for_function("[...document.querySelectorAll('audio')].every((each) => !each.paused)")
    assert tab.locator("gateway-prompt").count() == 0


def test_a_linked_panorama_can_be_dragged(visitor):
    tab = visitor.open("ruffle", "view.mov")
    visitor.until_reported("playing", "view.mov")
    tab.locator("canvas").press("Shift")
    before = tab.screenshot()
    tab.mouse.move(400, 300)
    tab.mouse.down()
    tab.mouse.move(300, 300)
    visitor.until(lambda: tab.screenshot() != before)


def test_bitmaps_show_from_files_and_from_scripts(visitor):
    tab = visitor.open("ruffle", "bitmaps.html")
    visitor.until_reported("playing", "bars.xbm", "bitmaps.html")
    visitor.until(lambda: tab.evaluate("[...document.images].map((i) => i.width)") == [144, 8])
    shot = Image.open(io.BytesIO(tab.locator("[name=made]").screenshot())).convert("RGB")
    assert [shot.getpixel((x, 0)) for x in (0, 7)] == [(0, 0, 0), (255, 0, 0)]


def test_flash_plays_however_it_is_embedded(visitor):
    tab = visitor.open("ruffle", "flash.html")
    visitor.until_reported("playing", *FILES["flash-6"])
    visitor.until(lambda: len(visitor.stripes()) == len(FILES["flash-6"]))
    assert "Get Flash" not in tab.inner_text("body")


def test_a_pop_up_that_a_script_fills_has_the_players(visitor):
    tab = visitor.open("ruffle", "opener.html")
    tab.click("button")
    visitor.until_reported("playing", "tune.mid")
    tab.click("a")
    visitor.until(lambda: tab.evaluate("window.over?.document.querySelector('audio') != null"))


def test_netscape_places_moves_and_fills_layers(visitor):
    tab = visitor.open("netscape", "layers.html")
    assert tab.evaluate("sniffed") == ["Netscape", 4, True, False, False]
    assert tab.evaluate("document.layers.map((each) => each.name)") == ["sky", "sea", "boat", "far"]
    assert box(tab, "[name=moon]")[:2] == (115, 65)
    assert tab.evaluate("[moon.pageX, moon.parentLayer.name, sea.clip.width]") == [115, "sky", 60]
    assert tab.inner_text("[name=moon]") == "full"
    assert tab.evaluate("[document.boat.left, document.boat.visibility]") == [300, "hide"]
    assert tab.evaluate("sea.siblingAbove.name") == "sky"
    tab.mouse.move(410, 210)
    assert box(tab, "#boat")[:2] == (410, 210) and tab.is_visible("#boat")
    tab.wait_for_function("window.arrived == 'far'")
    assert tab.inner_text("[name=far]").split() == ["shore", "written"]
    assert tab.evaluate("document.far.document.links[0].pathname") == "/parts/next.html"
    assert set(visitor.reports) == {("layers.html", "playing")}


def test_explorer_finds_moves_and_fades_elements(visitor):
    tab = visitor.open("explorer", "all.html")
    assert tab.evaluate("sniffed") == ["Microsoft Internet Explorer", 4, False, True, True]
    assert tab.evaluate("found") == [2, "b", "Kite", 3, "a", True]
    assert box(tab, "#Kite") == (47, 30, 100, 50)
    assert tab.evaluate("getComputedStyle(Kite).filter") == "opacity(0.25)"
    tab.click("#Kite")
    assert tab.evaluate("heard") == ["button 1", "Kite", "the page's own"]
    assert tab.evaluate("hasFlash") is True
    assert set(visitor.reports) == {("all.html", "playing")}


def test_what_a_period_browser_lacks_is_reported(visitor):
    visitor.open("explorer", "lacking.html")
    visitor.until_reported("unimplemented", "lacking.html")
    assert "wave filter" in visitor.reports["lacking.html", "unimplemented"]
    visitor.open("netscape", "lacking.html")
    visitor.until(lambda: "A script stopped" in visitor.reports["lacking.html", "unimplemented"])
