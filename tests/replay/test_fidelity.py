"""What a work does behind the guests' proxy, it does in its archived variant."""

import base64
import contextlib
import hashlib

import pytest
from playwright.async_api import expect

from gateway.ingest.adding import ingest
from gateway.replay.behind_proxy import ArchivedVariant
from gateway.replay.front import running_front
from gateway.replay.library import Library
from gateway.replay.proxy import ProxyRequest
from tests.helpers.common import Server
from tests.helpers.control import compare, guests_proxy, watch
from tests.helpers.works import add_warc, add_work, picture, record

# Faults that users have reported of other tools. A page that is replayed rightly has the title OK.
CASES = (
    *("cache-buster", "es-modules", "frame-targets", "global-let", "ncsa-status-line"),
    *("post-paging", "range-pieces", "refresh-header", "warcit-no-scheme", "wget-query-names"),
    "www2-host",
)
SITE, CDN = "http://art.example/", "http://cdn.example/"
SCRIPT, PNG = "Content-Type: text/javascript", "Content-Type: image/png"
LIBRARY = "var fromLibrary = true"
SHEET = f"p {{ color: rgb(1, 2, 3); background: url({CDN}sheet.png) }}"


def integrity(text):
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def checking(head, **checks):
    """A page whose title becomes OK, or else names the checks that fail."""
    listed = ",".join(f"{name}: async () => {check}" for name, check in checks.items())
    return f"""<!doctype html>{head}<script>
    var loads = (it) => new Promise((yes, no) => {{ it.onload = yes; it.onerror = no }});
    onload = async () => {{
      var failed = [];
      for (var [name, check] of Object.entries({{{listed}}}))
        if (!(await check().catch(() => false))) failed.push(name);
      document.title = failed.join(" ") || "OK";
    }}</script>"""


MODERN = {
    "index.html": checking(
        """<script type="importmap">{"imports": {"tide": "/js/tide.js"}}</script>
        <script>let shared = 1; class Shared {}</script><script src="js/more.js"></script>
        <script type="module" src="js/tide.js"></script>
        <script type="module">import {level} from "tide"; window.level = level</script>""",
        globals="shared + more == 3 && Shared",
        modules="window.level == 7 && window.runs == 1",
        dynamic_import="(await import('./js/tide.js')).level == 7",
        worker="new Promise((yes) => new Worker('js/worker.js').onmessage = yes)",
        wasm="WebAssembly.instantiateStreaming(fetch('a.wasm'))",
        secure="isSecureContext && crypto.subtle",
        layout="document.compatMode == 'CSS1Compat'",
        alone="top == self && parent == self && top.document == document",
        place="top.location.pathname == '/index.html' && document.referrer == ''",
    ),
    "js/more.js": "const more = 2",
    "js/tide.js": "export const level = 7; window.runs = (window.runs || 0) + 1",
    "js/worker.js": "postMessage(1)",
    "a.wasm": b"\0asm\1\0\0\0",
}
OPEN = "\r\nAccess-Control-Allow-Origin: *"
TWO_SITES = (
    record(
        SITE,
        checking(
            f"""<script src="{CDN}lib.js" integrity="{integrity(LIBRARY)}" crossorigin></script>
            <link rel=stylesheet href="//cdn.example/a.css" crossorigin
             integrity="{integrity(SHEET)}">
            <script type="module">import {{n}} from "{CDN}m.js"; window.n = n</script>
            <p><img src="{SITE}own.png"><img srcset="{CDN}set.png 1x">
            <script>document.write('<img src="http://' + 'cdn.example/written.png">')</script>""",
            library="fromLibrary",
            sheet="getComputedStyle(document.querySelector('p')).color == 'rgb(1, 2, 3)'",
            module="window.n == 5",
            pictures="[...document.images].every((each) => each.naturalWidth)",
            made_up="loads(Object.assign(new Image(), {src: 'http://cdn' + '.example/made.png'}))",
            fetched=f"(await (await fetch('{CDN}lib.js')).text()) == '{LIBRARY}'",
            jsonp=f"""new Promise((yes) => {{ window.now2 = yes; document.head.append(Object.assign(
                document.createElement('script'), {{src: '{CDN}feed?callback=now2&_=5'}})) }})""",
            redirected="loads(Object.assign(new Image(), {src: 'moved'}))",
            cookie="document.cookie == 'seen=yes'",
        ),
        "Content-Type: text/html\r\nSet-Cookie: seen=yes; Domain=art.example",
    ),
    record(f"{CDN}lib.js", LIBRARY, SCRIPT + OPEN),
    record(f"{CDN}a.css", SHEET, f"Content-Type: text/css{OPEN}"),
    record(f"{CDN}m.js", 'export {n} from "/deep/n.js"', SCRIPT + OPEN),
    record(f"{CDN}deep/n.js", "export const n = 5", SCRIPT + OPEN),
    record(f"{CDN}feed?callback=then1&_=4", "then1(true)", SCRIPT),
    record(f"{SITE}moved", "", f"Location: {CDN}set.png", 301),
    record(f"{SITE}own.png", picture(), PNG),
    *(record(f"{CDN}{name}.png", picture(), PNG) for name in ("set", "written", "made", "sheet")),
)
LOCKED = (
    record(
        SITE,
        checking(
            """<script>let here = location.hostname == "art.example"</script>
            <script src="more.js"></script><script type="module" src="m.js"></script>
            <script type="module">import {host} from "/m.js"; window.host = host</script>""",
            host="here",
            globals="more == 2",
            modules="window.host == 'art.example' && window.runs == 1",
        ),
    ),
    record(f"{SITE}more.js", "const more = 2", SCRIPT),
    record(
        f"{SITE}m.js",
        "export const host = window.location.host; window.runs = (window.runs || 0) + 1",
        SCRIPT,
    ),
)
FRAMES = {
    "index.html": """<script>var count = 0; function more() { return ++count }</script>
        <frameset cols="50%,50%"><frame name="menu" src="menu.html"><frame name="main" src="a.html">
        </frameset>""",
    "menu.html": """<button onclick="top.more(); top.main.location = 'b.html'">next</button>
        <a href="b.html" target="other">window</a>
        <input type="submit" onclick="top.location = 'http://' + 'gone.example/'">""",
    "a.html": "<p>first",
    "b.html": "<p><script>document.write(top.frames.length, ' frames, count ', top.count)</script>",
}
OWN = ("modern", "two-sites", "locked")


@pytest.fixture(scope="module")
def home(copy_home, cases):
    with contextlib.closing(copy_home("probes: {every_minutes: 0}")) as home:
        for slug in CASES:
            given = (cases / "replay" / slug).iterdir()
            ingest(home, [path for path in given if path.name != "expect.md"], slug)
        for slug, files in (("modern", MODERN), ("frames", FRAMES)):
            add_work(home, slug, files)
        add_warc(home, "two-sites", *TWO_SITES)
        add_warc(home, "locked", *LOCKED)
        yield home


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server


def replay_url(server, slug):
    return server.variant(f"{slug}.archived.default")["replay_url"]


async def test_works_do_what_their_controls_do(server, home, browser):
    library, outcomes = Library(home), {}
    for slug in (*OWN, *(set(CASES) - {"frame-targets"})):
        found, *sides = await compare(browser, library, slug, replay_url(server, slug), "OK")
        outcomes[slug] = found + [seen.text for seen in sides if not seen.text.startswith("OK")]
    assert {slug: found for slug, found in outcomes.items() if found} == {}


async def test_the_comparison_tells_two_works_apart(server, home, browser):
    other = replay_url(server, "global-let")
    found, *_ = await compare(browser, Library(home), "www2-host", other, "OK")
    assert {each.partition(":")[0] for each in found} == {"not answered", "text", "picture"}


async def test_scripts_keep_their_meaning_in_our_frame_and_under_pywb(server, tab):
    for slug in OWN:
        await tab.goto(f"{server.url}/variants/{slug}.archived.default")
        title = tab.frame_locator("iframe").locator("title")
        await expect(title).to_have_js_property("text", "OK", timeout=30_000)
    for slug in ("es-modules", "global-let", "refresh-header", "post-paging", "www2-host"):
        await tab.goto(server.dated_url(slug))
        await expect(tab).to_have_title("OK", timeout=30_000)


async def test_targets_move_the_window_that_they_name(server, tab):
    framed = "{}/variants/{}.archived.default".format
    slug = "frame-targets"
    for url in (framed(server.url, slug), replay_url(server, slug), server.dated_url(slug)):
        await tab.goto(url)
        await tab.frame("left").click("#go")
        await expect(tab.frame("main").locator("title")).to_have_js_property("text", "OK")
        assert "must stay" in await tab.frame("menu").inner_text("body")
    for url in (framed(server.url, "frames"), replay_url(server, "frames")):
        await tab.goto(url)
        await tab.frame("menu").click("button")
        await expect(tab.frame("main").locator("p")).to_have_text("2 frames, count 1")
        async with tab.context.expect_page() as opened:
            await tab.frame("menu").click("a")
        await expect(await opened.value).to_have_url(replay_url(server, "frames")[:-10] + "b.html")
        await (await opened.value).close()
        await tab.frame("menu").click("input")
        shown = tab.frame_locator("iframe") if "/variants/" in url else tab
        await expect(shown.locator("code")).to_have_text("http://gone.example/")


async def test_a_guest_gets_the_variant_as_a_visitor_does(home, browser):
    async with running_front(home, Library(home)) as front:
        variant = ArchivedVariant(front, "modern", None)
        entry = await variant.address("http://modern.example/index.html", "")
        async with guests_proxy(variant.respond) as proxy:
            seen = await watch(browser, entry, variant.original, proxy, "OK")
        assert seen.text.startswith("OK")
        assert "http://modern.example/a.wasm" in seen.answered
        assert (await variant.respond(ProxyRequest("GET", f"{entry}.gone"))).missing
