"""Follows docs/tutorial.md: once by its controls in real Chromium, and once by its commands."""

import re
import shlex
from pathlib import Path

import pytest
from playwright.async_api import expect

from gateway.staff import accounts
from tests.helpers.catalogue import PASSWORD
from tests.helpers.commands import command
from tests.helpers.common import Server
from tests.helpers.works import view

ROOT = Path(__file__).parents[2]
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()
FILES = ROOT / "docs" / "tutorial"
CUT_OFF = "document.documentElement.scrollWidth > innerWidth"


class Reader:
    """Knows no control but by the tutorial's bold words, and takes them in their order."""

    def __init__(self, tab):
        self.tab = tab
        self.left = [" ".join(each.split()) for each in re.findall(r"\*\*([^*]+)\*\*", TUTORIAL)]

    def next(self):
        return self.left.pop(0)

    async def press(self, times=1):
        for _ in range(times):
            assert not await self.tab.evaluate(CUT_OFF), self.tab.url
            name = self.next()
            link, button = (
                self.tab.get_by_role(x, name=name, exact=True) for x in ("link", "button")
            )
            async with self.tab.expect_navigation():
                await link.or_(button).first.click()

    def field(self):
        return self.tab.get_by_label(re.compile(rf"^\s*{self.next()}(?! of works)")).locator(
            "visible=true"
        )

    async def open(self, within="main"):
        """Unfolds a correction, and gives its reason."""
        summary = self.tab.locator(within).locator(f"summary:text-is('{self.next()}')").first
        await summary.click()
        await (form := summary.locator("..")).get_by_label("Why").fill("As the tutorial says")
        return form

    async def confirm(self, form):
        async with self.tab.expect_navigation():
            await form.get_by_role("button").last.click()

    async def drop(self, folder):
        zone = self.field()
        await zone.scroll_into_view_if_needed()
        box, browser = await zone.bounding_box(), await self.tab.context.new_cdp_session(self.tab)
        dragged = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            event = {"type": step, "x": box["x"] + 20, "y": box["y"] + 20, "data": dragged}
            await browser.send("Input.dispatchDragEvent", event)
        await expect(zone.locator("..")).to_contain_text(f"{folder.name}: 4 files")


def check_the_outcome(home):
    harbour, lamps = view(home, "harbour"), view(home, "lamps")
    assert (harbour["status"], lamps["status"]) == ("published", "published")
    assert (harbour["missing"], harbour["variants"][0]["stoplight"]) == ([], "green")
    assert [each["name"] for each in harbour["withdrawn"]] == ["dawn"]
    assert [each["name"] for each in lamps["artifacts"]] == ["lamps", "dawn"]
    assert lamps["entry_url"] == "http://lamps.example/start.html"


@pytest.mark.slow
def test_its_commands(home, monkeypatch):
    monkeypatch.chdir(ROOT)
    for line in re.findall(r"(?m)^gateway (?!staff|serve)(.*)", TUTORIAL):
        command(home, *shlex.split(line))
    check_the_outcome(home)


async def test_its_controls_on_a_phone(home, tab):
    accounts.set_password(home, "ada", PASSWORD)
    await tab.set_viewport_size({"width": 390, "height": 800})
    you, page = Reader(tab), tab.locator("main")
    # With the queue's lock held, no rehearsal starts a browser of its own.
    with home.lock("jobs"), Server(home.path) as server:
        await tab.goto(f"{server.url}/staff")
        await tab.fill("[name=name]", "ada")
        await tab.fill("[name=password]", PASSWORD)
        await you.press(2)

        await you.field().set_input_files(FILES / "works.csv")
        await you.drop(FILES / "works")
        await you.press()
        await expect(tab.locator("#open li")).to_contain_text(["boat.gif", "is a guess"])
        assert server.get("/works/harbour").status == 404

        await you.press(2)
        await you.field().select_option(label="start.html")
        await tab.locator("#entry").get_by_label("Why").fill("The artist's notes say so")
        await you.press(3)

        form = await you.open("#missing")
        await form.get_by_label(you.next(), exact=True).set_input_files(FILES / "boat.gif")
        await you.field().fill("The artist's old disk")
        await you.confirm(form)

        await you.field().set_input_files(FILES / "dawn")
        await you.press()
        await you.confirm(await you.open("#artifacts li:has(strong:text-is('dawn'))"))

        await you.press(2)
        await you.field().fill("lamp")
        await you.field().set_input_files(FILES / "dawn")
        await you.press()
        await expect(page).to_contain_text("Did you mean lamps (“Lamps”, by Bo Sample)")
        form = await you.open()
        await you.field().fill("A-102")
        await you.confirm(form)

        await you.confirm(await you.open())
        await expect(tab.locator("#decision")).to_contain_text("It has been deleted")
        await you.confirm(await you.open())

        await you.press(2)
        await expect(tab.locator("body")).to_contain_text("The first one is lit.")
        await tab.go_back()
        await you.press(2)
        assert you.left == []

        check_the_outcome(home)
        assert server.get("/works/lamp").headers["Location"] == f"{server.url}/works/lamps"
        await tab.goto(f"{server.url}/works/harbour/provenance")
        await expect(tab.locator("#patches")).to_contain_text("The artist's old disk")
        await tab.goto(f"{server.url}/works/harbour")
        await tab.click(".is-best >> text=Open the work")
        work = tab.frame_locator("iframe")
        await expect(work.locator("img")).to_have_js_property("naturalWidth", 480)
        await work.get_by_text("Walk along the quay").click()
        await expect(work.locator("body")).to_contain_text("The nets are drying.")
