import asyncio
import contextlib
import re
import socket
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.catalogue import access, freshness
from gateway.catalogue.records import AgentRecord, CollectionRecord, Kind, WorkRecord
from gateway.catalogue.rights import Held, Right, closed_spans, decide
from gateway.exports.formats import WORK_FORMATS
from gateway.replay.library import Library
from gateway.replay.proxy import ProxyRequest
from gateway.store.tables import RehearsalRow
from gateway.support.errors import NotFoundError
from gateway.web.app import create_app
from tests.helpers.catalogue import Staff, amend, save
from tests.helpers.common import Server, gateway, gateway_json, wait_for
from tests.helpers.works import PROSE, add_work, page, picture, variant

RESTRICTED = [{"effect": "restriction"}]
# All that a visitor could learn of the hidden work, and of what staff alone may read.
# The year's digits also turn up by chance, inside timings and digests.
SECRETS = re.compile(
    r"Nightjar|Whisper|BMP pictures|(?<![.\w])1911\b|for-staff|Hidden drawer|tester"
)


@pytest.fixture(scope="module")
def home(copy_home):
    with contextlib.closing(copy_home()) as home:
        yield home


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server


def shown(home, slug):
    with home.store.reading() as db:
        return access.is_on_show(db, slug)


def public_paths(home, slug, digest):
    """Every route of the app, with each of its blanks filled in every way that could apply."""
    blanks = {
        "slug": [slug, "open", "whisper", "drawer", "shelf", "known"],
        "id": [f"{slug}.archived.default", f"{slug}.emulated.dillo", digest, "1"],
        "format": list(WORK_FORMATS),
        "url": [f"http://{slug}.example/index.html"],
    }
    for route in create_app(home).router.routes():
        paths = [route.resource.canonical]
        for name in re.findall(r"\{(\w+)\}", paths[0]):
            values = blanks.get(name, [digest, "dillo", *blanks["id"][:2]])
            paths = [path.replace(f"{{{name}}}", value) for path in paths for value in values]
        if route.method != "HEAD" and "/staff/login" not in paths:
            yield from ((route.method, path) for path in paths)
    for query in ("q=night", "year=0", "agent=whisper", "collection=shelf", "sort=light"):
        yield from (("GET", f"{path}?{query}") for path in ("/", "/api/works"))


def test_no_route_tells_of_a_restricted_work(home, server, guests):
    files = {"index.html": page(f'Nightjar {PROSE}<img src="a.bmp">'), "a.bmp": picture("BMP")}
    add_work(home, "secret", files, title="Nightjar", artist="Whisper", date="1911-01-02")
    notes = [{"value": "for-staff", "internal": True}]
    save(
        home,
        AgentRecord(slug="known", name="Known", notes=notes),
        CollectionRecord(slug="shelf", title="Shelf", notes=notes),
        CollectionRecord(slug="drawer", title="Hidden drawer", parent="shelf"),
        WorkRecord(
            slug="open",
            title="Open",
            derived_from=["secret"],
            credits=[{"agent": "known"}],
            notes=notes,
            rights=[{"basis": "license", "name": "CC0", "note": "for-staff"}],
        ),
    )
    credits = [{"agent": "whisper"}, {"agent": "known", "role": "collaborator"}]
    amend(home, "secret", collections=["drawer"], derived_from=["open"], credits=credits)
    shot = picture("PNG", "navy")
    digest = home.keep_evidence(shot)
    with home.store.writing() as db:
        blank = dict.fromkeys(("content", "fingerprint", "failure"), "")
        blank |= dict.fromkeys(("blank", "sound", "files_tried"), False)
        blank |= {"missed": [], "loaded": [], "files": [], "screenshot": digest}
        db.add(RehearsalRow(variant_id="secret.emulated.dillo", **blank))

    replay = server.variant("secret.archived.default")["replay_url"]
    host = "/".join(replay.split("/")[:3])
    replayed = [
        replay,
        replay.replace("index.html", "a.bmp"),
        f"{host}/",
        server.dated_url("secret"),
        f"{host}/static/wombat.js",
    ]
    replayed.append(f"{host}/_frame/secret.archived.default")
    paths = [*public_paths(home, "secret", digest), *(("GET", url) for url in replayed)]
    launch = {"variant": "secret.emulated.dillo"}
    session = server.request("POST", "/api/sessions", launch)
    own, address = {"Cookie": session.cookie}, f"/api/sessions/{session.json['id']}"
    wait_for(lambda: server.get(address, **own).json["state"] == "ready")
    paths += [("GET", f"{address}/screenshot"), ("GET", address.removeprefix("/api"))]

    def walk(methods):
        told = set()
        for method, path in paths:
            for accept in ("text/html", "text/turtle") if method in methods else ():
                body = {**launch, "results": {}} if method == "POST" else None
                answer = server.request(method, path, body, own | {"Accept": accept})
                assert answer.status < 500, path
                text = answer.body.decode(errors="replace")
                names_it = (
                    answer.status < 300 and "secret" in path + text
                ) or "secret" in answer.headers.get("Location", "")
                if SECRETS.search(text) or answer.body == shot or names_it:
                    told.add(path)
                assert "for-staff" not in text, path
        return told - {"/api/openapi.json", "/static/novnc.js"}  # which use the word "secret"

    before = walk({"GET"})  # this also fills every cache
    assert {"/", "/agents", "/works/secret", "/works/open/provenance", *replayed} <= before
    assert "/variants/secret.emulated.dillo/screenshot" in before
    etag = server.get(replay).headers["ETag"]

    gateway(home.path, "rights", "restrict", "drawer", "--collection", "--name", "for-staff")
    assert walk({"GET", "POST", "PUT", "PATCH", "DELETE"}) == set()
    assert server.get(replay, **{"If-None-Match": etag}).status == 404
    ended = server.get(address, **own).json
    assert (ended["state"], ended["message"]) == ("ended", "This work is no longer on show.")
    assert server.get("/works/secret").body == server.get("/works/never-was").body
    for name in ("jsonld", "mods", "scores"):
        assert "secret" not in gateway(home.path, "export", "--format", name).stdout
    assert "Nightjar" in Staff(server, home).get("/staff/works?q=night").text

    amend(home, "drawer", Kind.COLLECTION, rights=[])
    assert server.get(replay).status == 200


def test_a_takedown_stops_a_download_that_is_under_way(home, server):
    film = picture() + bytes(40 << 20)
    add_work(home, "film", {"index.html": page('<img src="a.png">'), "a.png": film})
    url = variant(home, "film.archived.default")["replay_url"].replace("index.html", "a.png")
    host, path = url.split("/", 3)[2:]
    with socket.create_connection(("127.0.0.1", server.port), 60) as link:
        link.sendall(f"GET /{path} HTTP/1.0\r\nHost: {host}\r\n\r\n".encode())
        received = len(link.recv(1000))
        amend(home, "film", rights=RESTRICTED)
        with contextlib.suppress(ConnectionError):
            while chunk := link.recv(1 << 20):
                received += len(chunk)
    assert 0 < received < len(film) / 2


async def test_an_embargo_lifts_by_itself_for_the_guests_proxy_too(home, monkeypatch):
    add_work(home, "later", {"index.html": page(PROSE)})
    amend(home, "later", rights=[{"effect": "restriction", "end": "1 March 2999"}])
    library, request = Library(home), ProxyRequest("GET", "http://later.example/index.html")
    for day, status in ((date(2999, 2, 28), 404), (date(2999, 3, 1), 200), (date(2999, 1, 1), 404)):
        for module in (access, freshness):
            monkeypatch.setattr(module, "today", lambda day=day: day)
        await asyncio.sleep(2 * freshness.LEASE_SECONDS)
        assert (await library.responder("later")(request)).status == status
    with pytest.raises(NotFoundError):
        await library.get("later")
    assert (await library.responder("later", staff=True)(request)).status == 200


def test_rights_reach_down_through_collections_and_the_command_explains_them(home):
    save(
        home,
        CollectionRecord(slug="gift", title="Gift"),
        CollectionRecord(slug="box", title="Box"),
        WorkRecord(slug="letter", title="Letter", collections=["box"]),
    )
    statute = ("--basis", "Statute", "--name", "Privacy Act", "--until", "2999")
    gateway(home.path, "rights", "restrict", "gift", "--collection", *statute)
    assert shown(home, "letter")
    amend(home, "box", Kind.COLLECTION, parent="gift")
    told = gateway_json(home.path, "rights", "lift", "letter")
    assert (shown(home, "letter"), told["allowed"], told["changes_on"]) == (
        False,
        False,
        "2999-01-01",
    )
    assert [(each["source"], each["decides"]) for each in told["rights"]] == [
        ("collection gift", True)
    ]
    assert "is allowed" in gateway(home.path, "rights", "explain", "letter", "--on", "2999").stdout


@pytest.mark.parametrize(
    ("rights", "allowed"),
    [
        ([], True),
        ([{"effect": "restriction", "action": "modify"}], True),
        ([{"effect": "restriction", "begin": "2031"}], True),
        ([{"effect": "permission"}, {"effect": "restriction"}], False),
        ([{"effect": "permission", "end": "2030"}], False),
        (
            [{"effect": "permission", "end": "2030"}, {"effect": "permission", "begin": "2030"}],
            True,
        ),
    ],
)
def test_the_rule(rights, allowed):
    held = [Held(Right(**each), "work") for each in rights]
    assert decide(held, date(2030, 1, 1)).allowed is allowed


DAYS = [date(2030, 1, 1) + timedelta(days=n) for n in range(8)]
RIGHTS = st.builds(
    lambda effect, ends: Right(effect=effect, begin=min(ends).strip(), end=max(ends).strip("~")),
    st.sampled_from(("restriction", "permission")),
    st.sets(st.sampled_from([" ", *map(str, DAYS[1:-1]), "~"]), min_size=2, max_size=2),
)


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(RIGHTS, max_size=5))
def test_the_stored_spans_say_what_the_decision_says(rights):
    held = [Held(right, "work") for right in rights]
    for day in DAYS:
        closed = any(first <= day <= last for first, last in closed_spans(held))
        assert closed is not decide(held, day).allowed
