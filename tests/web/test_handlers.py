"""The whole application in this process. Tests that walk its routes cover new ones unasked."""

import contextlib
import re

import pytest

from gateway.web.app import create_app
from tests.helpers.works import PROSE, add_work, page, picture

PAGE = page(f'<img src="a.png">{PROSE}').replace("tide", "marée").encode("latin-1")
SCRIPT = b"let tide = 1; export default tide"


@pytest.fixture(scope="module")
def home(copy_home):
    with contextlib.closing(copy_home("probes: {every_minutes: 0}")) as home:
        files = {"index.html": PAGE, "a.png": picture(), "m.js": SCRIPT}
        add_work(home, "w", files, title="Tide <b>")
        add_work(home, "other", {"index.html": page("other"), "secret.txt": "secret"})
        yield home


@pytest.fixture
async def client(home, aiohttp_client):
    return await aiohttp_client(create_app(home))


def routes_of(client):
    """Each route's method, and a path that it answers."""
    for route in client.app.router.routes():
        path = route.resource.canonical.replace("{slug}", "w")
        path = re.sub(r"\{\w+\}", "1", path)
        if route.method != "HEAD":
            yield route.method, path


async def statuses(client, routes, **headers):
    found = {}
    for method, path in routes:
        async with client.request(method, path, headers=headers, allow_redirects=False) as answer:
            found[method, path] = answer.status, answer.headers.get("Location", "")
    return found


async def test_every_route_keeps_strangers_out(client):
    routes = list(routes_of(client))
    changing = [each for each in routes if each[0] != "GET"]
    refused = await statuses(client, changing, Origin="http://w.localhost")
    assert ("POST", "/api/sessions") in refused
    assert {status for status, _ in refused.values()} == {403}

    staff = [each for each in routes if re.match(r"/staff(?!/login)", each[1])]
    asked = await statuses(client, staff)
    assert ("GET", "/staff/works/w") in asked
    let_in = {
        route: status
        for route, (status, place) in asked.items()
        if status not in (401, 403, 404) and "/staff/login" not in place
    }
    assert let_in == {}

    on_replay_host = await statuses(client, routes, Host="w.localhost")
    assert {route for route, (status, _) in on_replay_host.items() if status != 404} == {
        ("GET", "/")
    }
    assert (await client.get("/", headers={"Host": "elsewhere.example"})).status == 421


async def test_a_visitor_goes_from_the_chooser_to_the_works_own_bytes(client):
    chooser = await (await client.get("/works/w")).text()
    work = await (await client.get("/api/works/w")).json()
    variant = next(each for each in work["variants"] if each["id"] == "w.archived.default")
    assert "Tide &lt;b&gt;" in chooser
    assert "Tide <b>" not in chooser
    assert variant["access_url"] in chooser
    assert variant["replay_url"] == f"http://w.localhost:{client.port}/index.html"

    async def replayed(path, use, **headers):
        headers |= {"Host": f"w.localhost:{client.port}", "Sec-Fetch-Dest": use}
        answer = await client.get(path, headers=headers)
        assert "default-src 'self'" in answer.headers["Content-Security-Policy"]
        return answer.status, answer.headers["Content-Type"], await answer.read()

    assert await replayed("/index.html", "iframe") == (200, "text/html", PAGE)
    assert (await replayed("/m.js", "script"))[2] == SCRIPT
    assert await replayed("/a.png", "image", Range="bytes=1-3") == (206, "image/png", b"PNG")
    for path in ("/secret.txt", "/_site/http/other.example/secret.txt", "/work-other/"):
        assert (await replayed(path, "iframe"))[0] == 404

    missing = await client.get("/api/works/nothing")
    assert (missing.status, list(await missing.json())) == (404, ["error"])
    assert (await client.post("/api/sessions", json={"variant": variant["id"]})).status == 400
