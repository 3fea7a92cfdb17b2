"""Tables and colours as needs, and the plain browsers that lack them."""

import pytest
from sqlalchemy import delete

from gateway.catalogue.capabilities import PLAIN_HTML, Behaviour
from gateway.catalogue.works import get_work
from gateway.ingest.pages import read_page
from gateway.lights.scores import rescore_work
from gateway.store.tables import ObservationRow
from tests.helpers.works import PROSE, add_work, light, page, picture, teach, variant, view

TABLES, CELLS, PAGE = Behaviour.TABLES, Behaviour.CELL_COLOURS, Behaviour.PAGE_COLOURS
COLUMNS = f"<table><tr><td>{PROSE}<td>Ebb</table>"
SQUARES = "<table><tr><td bgcolor=red width=200>&nbsp;<td bgcolor=blue>&nbsp;</table>"


@pytest.mark.parametrize(
    ("source", "needs"),
    [
        (COLUMNS, {TABLES}),
        (SQUARES, {TABLES, CELLS}),
        ("<table><tr><td>a<tr><td><table><tr><td>b</table></table><td>c<td>d", set()),
        ("<table><tr><td><table><tr><td>a</table><td>b</table>", {TABLES}),
        ('<body bgcolor="#FFFFFF" text=black><table bgcolor=white><td>a</table>', set()),
        ("<body bgcolor=#000000><table bgcolor=000000><td>a</table>", {PAGE}),
        ("<body bgcolor=navy><table><td bgcolor=white>a</table>", {PAGE, CELLS}),
        ("<body text=green>", {PAGE}),
        (f"<noframes><body bgcolor=red>{SQUARES}</noframes>", set()),
    ],
)
def test_only_tables_and_colours_that_change_the_page_are_needs(source, needs):
    assert read_page(source).behaviours & PLAIN_HTML == needs


def change(home, slug, edit):
    with home.store.writing() as db:
        edit(db, work := get_work(db, slug))
        rescore_work(db, work, home.settings.score, "A test changed it.")


def offered(home, slug):
    return {each["machine"] for each in view(home, slug)["variants"]} & {"links2", "lynx"}


def test_they_count_only_on_a_machine_that_lacks_them(home):
    teach(home, "dillo", PLAIN_HTML)
    teach(home, "netsurf", {"fmt/11"})
    shown = '<img src="a.png">'
    for slug, body in {"prose": PROSE, "columns": COLUMNS}.items():
        add_work(home, slug, {"index.html": page(body + shown), "a.png": picture()})
    add_work(home, "squares", {"index.html": page(SQUARES)})
    found = [light(home, f"{slug}.emulated.dillo") for slug in ("prose", "columns", "squares")]
    assert found == ["green", "yellow", "red"]
    assert variant(home, "columns.emulated.dillo")["reasons"][0] == "Does not work here: tables."
    scores = [variant(home, f"{slug}.emulated.netsurf")["score"] for slug in ("prose", "columns")]
    assert scores[0] == scores[1] < 1


def test_a_machine_that_was_probed_before_they_had_specimens_has_them(home):
    add_work(home, "w", {"index.html": page(SQUARES)})
    forget = delete(ObservationRow).where(ObservationRow.need.in_(PLAIN_HTML))
    change(home, "w", lambda db, _: db.execute(forget))
    shown = variant(home, "w.emulated.webkit-2016")
    assert shown["stoplight"] == "green"
    assert [each["supported"] for each in shown["behaviours"]] == [True, True]


def test_a_work_that_was_traced_before_is_doubted_only_where_they_are_lacking(home):
    for name in ("dillo", "lynx"):
        teach(home, name, PLAIN_HTML)
    add_work(home, "w", {"index.html": page(PROSE)})

    def as_released(_, work):
        work.profile = {key: value for key, value in work.profile.items() if key != "knows_tables"}

    change(home, "w", as_released)
    found = [light(home, f"w.emulated.{name}") for name in ("dillo", "webkit-2016")]
    assert (found, offered(home, "w")) == (["yellow", "green"], set())


def test_a_plain_browser_is_offered_only_where_it_was_seen_to_do_all_that_matters(home):
    works = {
        "prose": PROSE,
        "columns": COLUMNS,
        "scripted": "<script>document.write(1)</script>",
        "lost": '<embed src="gone.swf" width=600 height=400>',
    }
    for slug, body in works.items():
        add_work(home, slug, {"index.html": page(body)})
    assert offered(home, "prose") == set()
    teach(home, "links2", {Behaviour.SCRIPTING})
    teach(home, "lynx", {Behaviour.SCRIPTING, *PLAIN_HTML})
    assert [offered(home, slug) for slug in works] == [{"links2", "lynx"}, {"links2"}, set(), set()]

    def rate(_, work):
        next(v for v in work.variants if v.machine_id == "links2").curation = {"pinned": True}

    change(home, "columns", rate)
    teach(home, "links2", PLAIN_HTML)
    assert light(home, "columns.emulated.links2") == "yellow"
