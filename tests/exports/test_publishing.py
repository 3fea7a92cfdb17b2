import contextlib
import re
from urllib.parse import quote
from xml.etree import ElementTree

import pytest
import rdflib
from aiohttp import web
from playwright.async_api import expect

from gateway.exports.formats import FORMATS, WORK_FORMATS
from gateway.web.app import serving
from gateway.web.visitor.negotiation import preferred_format
from tests.exports.stock import CRAWLED, HOSTILE, stock
from tests.helpers.common import Server

SETTINGS = "probes: {every_minutes: 0}\nweb: {embedders: ['http://museum.test:*']}\n"
BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"


@pytest.fixture(scope="module")
def server(copy_home):
    with contextlib.closing(stock(copy_home(SETTINGS))) as home, Server(home.path) as running:
        yield running


def turtle(server, path):
    answer = server.get(path, Accept="text/turtle")
    assert (answer.status, answer.headers.get_content_type()) == (200, "text/turtle")
    assert answer.headers["Vary"] == "Accept"
    assert "secret" not in answer.text.lower()
    return rdflib.Graph().parse(data=answer.text, format="turtle")


def links_in(text):
    return [
        (url, dict(re.findall(r'(\w+)="([^"]*)"', rest)))
        for url, rest in re.findall(r"<([^>]*)>([^<]*)", text)
    ]


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("", None),
        ("*/*", None),
        (BROWSER, None),
        ("image/png", None),
        ("text/turtle, text/html", None),
        ("text/turtle;q=0", None),
        ("text/turtle;q=0.5, */*", None),
        ("TEXT/Turtle", "turtle"),
        ("text/turtle, */*", "turtle"),
        ("text/html; q=0.4, text/turtle; q=0.5", "turtle"),
        ("text/html;q=0, text/*", "turtle"),
        ("text/turtle;q=0.8, application/ld+json;q=0.9", "jsonld"),
        ('application/ld+json;profile="a,text/html;q=0"', "jsonld"),
    ],
)
def test_the_accept_header_is_weighed(accept, expected):
    assert preferred_format(accept) == expected


def test_a_records_address_gives_its_page_or_its_data(server):
    own = rdflib.Namespace(f"{server.url}/vocabulary#")
    work, ada, early = (
        rdflib.URIRef(f"{server.url}/{path}")
        for path in ("works/rich", "agents/ada", "collections/early")
    )
    assert server.get("/works/rich", Accept=BROWSER).headers.get_content_type() == "text/html"
    assert server.get("/works/rich", Accept="application/ld+json").json["@graph"][0]["@id"] == str(
        work
    )
    described, defined = (
        turtle(server, "/works/rich"),
        set(turtle(server, "/vocabulary").subjects()),
    )
    assert (ada, rdflib.FOAF.name, rdflib.Literal("Ada Example")) in described
    assert {term for term in described.predicates() if term in own} <= defined
    assert list(turtle(server, "/agents/ada").objects(ada, own.creatorOf)) == [work]
    assert (None, own.hasMember, ada) in turtle(server, "/agents/duo")
    assert (early, rdflib.DCTERMS.hasPart, work) in turtle(server, "/collections/early")
    assert (None, rdflib.DCTERMS.hasPart, early) in turtle(server, "/collections/all")


def test_every_public_format_has_an_address(server):
    for name in WORK_FORMATS:
        answer = server.get(f"/works/rich/export/{name}")
        assert (answer.status, answer.headers.get_content_type()) == (200, FORMATS[name].media_type)
        assert "網" in answer.text
        assert "secret" not in answer.text.lower()
    assert server.get("/works/rich/export/catalogue").status == 404
    assert server.get("/api/matrix.csv").text.startswith("\ufeffspecimen,label")


def test_what_is_restricted_is_as_if_it_did_not_exist(server):
    doors = ["", "/timegate", "/timemap", "/badge.svg", "/embed"]
    paths = [
        f"/works/{{}}-work{door}" for door in (*doors, *(f"/export/{f}" for f in WORK_FORMATS))
    ]
    paths += ["/variants/{}-work.archived.default/badge.svg"]
    for path in (*paths, "/agents/{}-artist", "/collections/{}-vault"):
        hidden, absent = (
            server.get(path.format(n), Accept="text/turtle") for n in ("secret", "no")
        )
        assert (hidden.status, hidden.body) == (404, absent.body), path


def test_the_timegate_leads_to_the_nearest_capture_and_back(server):
    for asked, year in [(None, 2010), ("1990", 2001), ("2006", 2005), ("2009", 2010)]:
        when = {"Accept-Datetime": f"Thu, 01 Jan {asked} 00:00:00 GMT"} if asked else {}
        gate = server.get("/works/crawled/timegate", **when)
        assert (gate.status, gate.headers["Vary"]) == (302, "accept-datetime")
        assert "Memento-Datetime" not in gate.headers
        assert (CRAWLED, {"rel": "original"}) in links_in(gate.headers["Link"])
        memento = server.get(gate.headers["Location"])
        assert f"In {year}." in memento.text
        assert f"03 Feb {year} 04:05:06 GMT" in memento.headers["Memento-Datetime"]
    back = {about["rel"]: url for url, about in links_in(memento.headers["Link"])}
    assert server.get(back["timegate"]).headers["Location"] == gate.headers["Location"]
    assert server.get(back["timemap"]).text == server.get("/works/crawled/timemap").text
    assert server.get("/works/crawled/timegate", **{"Accept-Datetime": "soon"}).status == 400
    for path in ("crawled/timegate/http://elsewhere.example/", "tagged/timegate", "bare/timemap"):
        assert server.get(f"/works/{path}").status == 404


def test_the_timemap_lists_what_replay_gives(server):
    answer = server.get("/works/crawled/timemap")
    assert answer.headers.get_content_type() == "application/link-format"
    original, own, gate, *mementos = links_in(answer.text)
    assert [each[1]["rel"] for each in (original, own, gate, *mementos)] == [
        *("original", "self", "timegate", "first memento", "memento", "last memento")
    ]
    assert own[1]["from"] == "Sat, 03 Feb 2001 04:05:06 GMT"
    for url, about in mementos:
        assert server.get(url).headers["Memento-Datetime"] == about["datetime"]


def test_an_address_is_understood_however_it_arrives(server):
    url = f"{CRAWLED}a%20b?q=1&r=%2F"
    for typed in (url, url.replace("//", "/"), url.removeprefix("http://"), quote(url, safe="")):
        assert server.get(f"/works/crawled/timegate/{typed}").headers["Location"].endswith(url)


def test_a_badge_has_a_shape_and_words(server):
    for path, light, shape, words in [
        ("works/crawled", "green", "circle", "Works well"),
        ("works/tagged", "none", "circle", "No copy held"),
        ("variants/tagged.archived.default", "yellow", "polygon", "May have flaws (estimate)"),
    ]:
        answer = server.get(f"/{path}/badge.svg")
        badge = ElementTree.fromstring(answer.body)
        assert answer.headers.get_content_type() == "image/svg+xml"
        assert (badge.get("data-light"), badge.findtext("{*}text")) == (light, words)
        assert badge.find(f"{{*}}g/{{*}}{shape}") is not None


@pytest.fixture
async def other_site(server):
    async def page(request):
        work = f"{server.url}/works/{request.match_info['slug']}"
        html = (
            f'<img src="{work}/badge.svg"><iframe src="{work}/embed" width=700 height=800></iframe>'
        )
        return web.Response(text=html, content_type="text/html")

    app = web.Application()
    app.router.add_get("/{slug}", page)
    async with serving(app, "127.0.0.1", 0) as address:
        yield lambda host, slug: f"{address.replace('127.0.0.1', host)}/{slug}"


async def test_another_site_embeds_the_chooser_and_a_visitor_launches(
    server, other_site, tab, guests
):
    frame = tab.frame_locator("iframe")
    for slug, words in (("secret-work", "not on show"), ("tagged", "no copy"), ("rich", HOSTILE)):
        await tab.goto(other_site("museum.test", slug))
        await expect(frame.locator("main")).to_contain_text(words)
        assert bool(await frame.locator(".button").count()) == (slug == "rich")
    assert await tab.locator("img").evaluate("badge => badge.naturalWidth") > 100
    async with tab.context.expect_page() as opened:
        await frame.locator('[id^="rich.emulated."] a').click()
    viewer = await opened.value
    await viewer.wait_for_url(f"{server.url}/sessions/*")
    end = "url => fetch(url, {method: 'DELETE'}).then(answer => answer.status)"
    assert await viewer.evaluate(end, viewer.url.replace("/sessions/", "/api/sessions/")) == 200

    async with tab.expect_console_message(lambda said: "frame-ancestors" in said.text):
        await tab.goto(other_site("stranger.test", "rich"))
    assert not await frame.locator(".button").count()
