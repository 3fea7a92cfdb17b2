"""Whole rehearsals on real browsers: what is seen decides the light and the first choice."""

import asyncio
import io
from pathlib import Path

import pytest
import yaml
from PIL import Image

from gateway.catalogue.capabilities import PLAIN_HTML
from gateway.catalogue.machines import get_machine
from gateway.jobs.queue import rehearsal_targets
from gateway.jobs.rehearsals import Rehearser
from gateway.machines.recorded import load_recorded_run
from gateway.replay.front import running_front
from gateway.replay.library import Library
from gateway.startup.opening import open_home
from gateway.web.app import create_app
from tests.helpers.common import gateway
from tests.helpers.works import PROSE, add_work, page, teach, variant, view
from tests.probing.stock import machine

# WebKit of 2016 runs scripts and draws on a canvas, so only watching shows that it fails here.
SWEEP = """<canvas id=c width=900 height=600></canvas><script>
    /* Names in comments are no needs: document.layers, movie.swf */
    var pen = c.getContext("2d"), step = 0;
    window["queue" + "Microtask"](function () { setInterval(function () {
        pen.fillStyle = "hsl(" + step * 47 + ",80%,50%)";
        pen.fillRect(step++ * 31 % 880, 0, 12, 600) }, 100) })</script>
    <img src="http://counter.test/hits.gif" width=88 height=31>"""


async def rehearse(home, variant_ids, stay_seconds):
    library = Library(home)
    async with running_front(home, library) as front:
        rehearser = Rehearser(home, library, front, stay_seconds)
        reports = await rehearser.rehearse_work(variant_ids)
    return {each["variant"].rpartition(".")[2]: each for each in reports}


@pytest.fixture(scope="module")
def swept(guests, tmp_path_factory):
    with open_home(tmp_path_factory.mktemp("swept") / "home") as home:
        with home.store.writing() as db:
            for path in (Path(__file__).parents[1] / "recorded").glob("*.json"):
                load_recorded_run(db, get_machine(db, path.stem), path)
        files = {"index.html": page('<a href="work.html">Enter</a>'), "work.html": page(SWEEP)}
        add_work(home, "w", files, date="2015")
        before = {each["machine"]: each for each in view(home, "w")["variants"]}
        with home.store.reading() as db:
            targets = rehearsal_targets(db, "w")
        yield home, before, asyncio.run(rehearse(home, targets, 0))


def test_watching_moves_lights_both_ways_and_picks_the_visitors_browser(swept):
    home, before, reports = swept
    assert [before[name]["stoplight"] for name in ("default", "webkit-2016")] == ["yellow"] * 2
    assert {each["evidence"] for each in before.values()} == {"predicted"}
    first = view(home, "w")["variants"][0]
    assert (first["machine"], first["stoplight"], first["evidence"]) == (
        *("default", "green", "watched"),
    )
    assert "Never captured: hits.gif." in first["details"]
    assert reports["webkit-2016"]["stoplight"] == "red"


def test_machines_that_cannot_win_are_not_opened(swept):
    reports = swept[2]
    assert all(reports[name]["skipped"] for name in ("dillo", "netsurf"))
    assert reports["dillo"]["stoplight"] == "red"
    assert reports["firefox-esr"]["same_as"] == "w.archived.default"


async def test_the_preview_moves(swept, aiohttp_client):
    client = await aiohttp_client(create_app(swept[0]))
    answer = await client.get("/variants/w.archived.default/preview")
    assert answer.content_type == "image/webp"
    assert Image.open(io.BytesIO(await answer.read())).n_frames > 2
    assert (await client.get("/variants/w.emulated.dillo/preview")).status == 404


async def test_a_browser_that_dies_in_the_work_is_red_and_a_socket_is_named(home, guests, tmp_path):
    # It survives the control page, and ends a few seconds after it is given the work.
    script = 'case $1 in *w.example*) exec timeout -s SEGV 4 dillo "$1";; esac; exec dillo "$1"'
    dillo = Path(__file__).parents[2] / "machines" / "dillo.yaml"
    spec = yaml.safe_load(dillo.read_text())
    spec |= {"id": "frail", "command": ["sh", "-c", script, "sh", "{url}"]}
    (tmp_path / "frail.yaml").write_text(yaml.safe_dump(spec))
    await asyncio.to_thread(gateway, home.path, "machine", "add", tmp_path / "frail.yaml")
    teach(home, "frail")
    socket = '<script>new WebSocket("ws://w.example/chat")</script>'
    add_work(home, "w", {"index.html": page(PROSE + socket)})
    reports = await rehearse(home, ["w.emulated.frail"], 30)
    assert (reports["frail"]["crashed"], reports["frail"]["stoplight"]) == (True, "red")
    assert any("live server" in each for each in variant(home, "w.emulated.frail")["reasons"])


async def test_a_text_browser_is_watched_within_its_page_area(home, guests):
    machine("lynx")
    teach(home, "lynx", PLAIN_HTML)
    add_work(home, "w", {"index.html": page(PROSE)})
    report = (await rehearse(home, ["w.emulated.lynx"], 0))["lynx"]
    assert (report["stoplight"], variant(home, "w.emulated.lynx")["evidence"]) == (
        *("green", "watched"),
    )
    # The lowest third holds no words of the work, and must hold none of the browser's own.
    shown = Image.open(report["screenshot"])
    assert shown.width > 950
    assert len(shown.crop((0, shown.height * 2 // 3, *shown.size)).getcolors()) == 1
