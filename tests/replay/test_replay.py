import asyncio
import os
import re
import signal

import pytest
from aiohttp import web
from playwright.async_api import expect

from gateway.web.app import serving
from tests.helpers.common import Server, descendants, is_alive, wait_for
from tests.helpers.seeing import until_colour
from tests.helpers.works import add_demo_work, add_warc, add_work, page, picture, record

SITE = "http://art.example/"
JAPANESE = page("潮の満ち引き").encode("shift_jis")
FILM = os.urandom(300_000)


@pytest.fixture(scope="module")
def home(copy_home):
    home = copy_home()
    for slug in ("one", "two"):
        add_warc(
            home,
            slug,
            record(SITE, page(f'This is {slug}. <a href="{SITE}jp">next</a>')),
            record(f"{SITE}only-{slug}", page("secret")),
            record(f"{SITE}jp", JAPANESE, "Content-Type: text/html\r\nServer: Caf\xe9\x99"),
            record(f"{SITE}empty.js", "", "Content-Type: text/javascript"),
            record(f"{SITE}film", FILM, "Content-Type: video/mpeg"),
            record(f"{SITE}same-film", FILM, "Content-Type: video/mpeg"),
        )
    files = {"index.html": page("Top"), "d/index.html": page("Deep"), "a b.png": picture()}
    add_work(
        home, "tree", files | {"A.png": picture(colour="blue"), "a.png": picture(colour="green")}
    )
    yield home
    home.close()


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server


def replay_url(server, slug):
    return server.variant(f"{slug}.archived.default")["replay_url"]


def dated_url(server, slug):
    return server.get(f"/works/{slug}/timegate").headers["Location"]


@pytest.fixture(params=[replay_url, dated_url])
def address(request):
    return request.param


def test_pywb_replays_on_the_works_own_host(server):
    url = dated_url(server, "one")
    assert url.startswith(f"http://one.localhost:{server.port}/")
    answer = server.get(url)
    assert "This is one" in answer.text
    assert "wombat.js" in answer.text
    assert f'href="{url}jp"' in answer.text


def test_a_work_replays_from_its_own_artifacts_only(server, address):
    one, two = address(server, "one"), address(server, "two")
    assert server.get(f"{two}only-two").status == 200
    assert server.get(f"{one}only-two").status == 404
    stolen = two.replace("two.localhost", "one.localhost")
    assert server.get(f"{stolen}only-two").status == 404
    assert (
        server.get(one.replace("/work-one/", "/work-one/../work-two/") + "only-two").status == 404
    )


def test_the_two_kinds_of_host_serve_nothing_of_each_other(server):
    url = dated_url(server, "one")
    assert server.get(url.replace("one.localhost", "localhost")).status == 404
    for path in (
        "/api/works/one",
        "/staff/login",
        f"/work-one/20010203040506/{SITE}*",
        "/static/../config.yaml",
    ):
        assert server.get(f"http://one.localhost:{server.port}{path}").status == 404
    assert server.get("http://rebound.example/api/works").status == 421


def test_bytes_and_ranges_come_through_unchanged(server, address):
    url = address(server, "one")
    answer = server.get(f"{url}jp")
    assert "潮の満ち引き".encode("shift_jis") in answer.body
    assert answer.headers["Content-Type"] == "text/html"
    empty = server.get(url.replace("/http:", "js_/http:") + "empty.js")
    assert (empty.status, empty.body) == (200, b"")
    assert server.get(f"{url}same-film").body == FILM
    part = server.get(f"{url}film", Range="bytes=100000-100009")
    assert (part.status, part.body) == (206, FILM[100_000:100_010])


def test_a_tree_has_folders_and_tells_letter_case_apart(server, address):
    site = address(server, "tree").removesuffix("index.html")
    assert "Deep" in server.get(f"{site}D/").text
    assert server.get(f"{site}d").headers["Location"].endswith("/d/")
    assert server.get(f"{site}A.png").body == picture(colour="blue")
    assert server.get(f"{site}a.png?x=1").body == picture(colour="green")
    assert server.get(f"{site}a%20b.png").body == picture()


def test_a_missing_address_stays_text(server):
    answer = server.get(replay_url(server, "one") + "<script>alert(1)</script>")
    assert answer.status == 404
    assert "<script>" not in answer.text


def test_a_new_artifact_shows_while_the_server_runs(server, home):
    url = replay_url(server, "two") + "late"
    assert server.get(url).status == 404
    add_warc(home, "two", record(f"{SITE}late", page("Late")))
    assert "Late" in server.get(url).text


def test_pywb_is_restarted(server):
    [pywb] = [pid for pid, line in descendants(server.process.pid).items() if "pywb_child" in line]
    os.kill(pywb, signal.SIGKILL)
    wait_for(lambda: not is_alive(pywb))
    assert "This is one" in server.get(dated_url(server, "one")).text


async def test_archived_script_cannot_reach_the_live_web(server, home, tab):
    reached = []

    async def note(request):
        reached.append(request.path)
        return web.Response(text="live")

    outside = web.Application()
    outside.router.add_route("*", "/{any:.*}", note)
    async with serving(outside, "127.0.0.1", 0) as live:
        body = page(f'<img src="{live}/rewritten.png"><a href="{live}/link">out</a>')
        await asyncio.to_thread(add_work, home, "leaky", {"index.html": body})
        await tab.goto(f"{server.url}/variants/leaky.archived.default")
        frame = next(each for each in tab.frames if each != tab.main_frame)
        # Playwright's own world has the browser's functions, untouched by pywb's rewriting.
        await frame.locator("body").evaluate(
            """async (body, live) => {
                const image = Object.assign(new Image(), { _no_rewrite: true });
                await new Promise((done) => {
                    image.onerror = image.onload = done;
                    image.src = live + "/img";
                });
                await fetch(live + "/fetch").catch(() => {});
            }""",
            live,
        )
        await frame.click("a")
        await expect(frame.locator("h1")).to_have_text("Not in the archive")
        assert reached == []
        await tab.goto(f"{live}/control")
        assert "/control" in reached


async def test_a_framed_work_keeps_its_cookies_and_its_top_links(server, home, tab):
    script = "<script>document.cookie = 'seen=yes; path=/'</script>"
    files = {
        "index.html": page(f'{script}<a href="next.html" target="_top">on</a>'),
        "next.html": page("<script>document.write('<h2>' + document.cookie + '</h2>')</script>"),
    }
    await asyncio.to_thread(add_work, home, "framed", files, title="<b>Framed</b>")
    await tab.goto(f"{server.url}/variants/framed.archived.default")
    await tab.frame_locator("iframe").locator("a").click()
    await expect(tab.frame_locator("iframe").locator("h2")).to_have_text("seen=yes")
    await expect(tab.locator("h1")).to_have_text("<b>Framed</b>")
    await tab.click("text=Ways in")
    await expect(tab).to_have_url(re.compile("/works/framed$"))


async def test_flash_plays_in_the_ruffle_variant(server, home, tab):
    await asyncio.to_thread(add_demo_work, home, "orrery")
    assert server.variant("orrery.archived.default-ruffle")["stoplight"] == "yellow"
    assert server.variant("one.archived.default-ruffle") is None
    await tab.goto(server.variant("orrery.archived.default-ruffle")["replay_url"])
    await until_colour(tab.locator("body"), (255, 210, 63))
