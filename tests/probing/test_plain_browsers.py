"""Real browsers that lack tables, pictures, a pointer, colours or room."""

from dataclasses import dataclass, replace

import pytest

from gateway.catalogue.capabilities import Way
from gateway.catalogue.machine_spec import ScreenSize
from gateway.probing import sheet_browser
from gateway.probing.engine import probe_machine
from gateway.probing.pace import Pace
from gateway.rehearsal.page_area import measure_page_area
from gateway.sessions.screen import Screen
from tests.helpers.screens import dithered
from tests.probing.stock import machine, specimens, verdicts

SMALL = ScreenSize(width=640, height=480)


def only(way, *ids):
    return [replace(each, ways=(way,)) for each in specimens(*ids)]


def working(outcome):
    found = verdicts(outcome)
    assert "inconclusive" not in found.values()
    return {key for key in found if found[key] == "supported"}, set(found)


@pytest.fixture
def few_colours(monkeypatch):
    capture = Screen.capture

    async def capture_dithered(screen):
        return dithered(await capture(screen))

    monkeypatch.setattr(Screen, "capture", capture_dithered)


@pytest.mark.slow
async def test_links_draws_tables_and_offers_to_save_what_it_cannot_show():
    chosen = [*only(Way.IMG, "gif-87a"), *only(Way.LINK, "html", "bmp-3")]
    chosen += specimens("tables", "cell-colours", "page-colours", "css")
    works, tried = working(await probe_machine(machine("links2"), chosen))
    assert tried - works == {"bmp-3 link", "css stylesheet"}
    assert len(works) == 5


@pytest.mark.slow
async def test_lynx_is_probed_by_text_and_always_tried_on_tables():
    outcome = await probe_machine(machine("lynx"), [*specimens("html"), *only(Way.IMG, "gif-87a")])
    works, tried = working(outcome)
    assert works == {"html link"}
    assert tried - works == {"gif-87a img", "tables", "cell-colours", "page-colours"}


@pytest.mark.slow
async def test_a_text_browser_with_no_pointer_is_led_by_keys_in_light_on_dark():
    lynx = machine("lynx")
    swapped = {"white": "black", "black": "white", "12": "9"}
    command = [swapped.get(word, word) for word in lynx.command if word != "-use_mouse"]
    spec = lynx.model_copy(update={"command": command, "screen": SMALL})
    assert working(await probe_machine(spec, only(Way.LINK, "text")))[0] == {"text link"}


@pytest.mark.slow
async def test_a_browser_with_no_tables_is_probed_by_gifs_on_a_small_dithered_screen(few_colours):
    links = machine("links2")
    command = [*links.command[:-1], "-html-tables", "0"]
    command += ["-html-g-background-color", "0x969696", "{url}"]
    spec = links.model_copy(update={"command": command, "screen": SMALL})
    chosen = [*specimens("html"), *only(Way.IMG, "jpeg-jfif-1.01", "bmp-3")]
    works, tried = working(await probe_machine(spec, chosen))
    assert works == {"html link", "jpeg-jfif-1.01 img", "page-colours"}
    assert tried - works == {"bmp-3 img", "tables", "cell-colours"}

    area = await measure_page_area(spec)
    left, top, right, bottom = area.box
    assert (area.dithers, area.paper) == (True, 2 * 16 + 2 * 4 + 2)
    assert (left < 40, 30 < top < 60, 600 < right < 630, 440 < bottom < 470) == (True,) * 4


@dataclass(frozen=True)
class Asks:
    def __call__(self, signal):
        return b"alert('No helper application is set up for this file.');"


@pytest.mark.slow
async def test_a_dialog_counts_against_its_own_file_alone_in_a_tiny_window(monkeypatch):
    monkeypatch.setattr(sheet_browser, "STUCK_SECONDS", 1)
    script, css = specimens("javascript", "css")
    chosen = [replace(script, id="asks", maker=Asks()), css, *only(Way.EMBED, "pdf-1.4")]
    spec = machine("webkit-2016").model_copy(update={"screen": ScreenSize(width=400, height=240)})
    outcome = await probe_machine(spec, chosen)
    assert verdicts(outcome) == {
        "asks script": "unsupported",
        "css stylesheet": "supported",
        "pdf-1.4 embed": "unsupported",
    }
    assert "dialog" in outcome.observations[0].note


@pytest.mark.parametrize(
    ("turns", "factor"), [([], 1), ([0.2, 9], 1), ([0.3, 8, 9], 4), ([60, 60], 10)]
)
def test_waits_grow_for_a_guest_that_is_slow_more_than_once(monkeypatch, turns, factor):
    monkeypatch.setattr("gateway.probing.pace.host_slowdown", lambda: 2)
    pace = Pace()
    for seconds in turns:
        pace.note_page_turn(seconds)
    assert pace.factor == factor
