"""Every command and every page, on a home that has every kind of work at once."""

import argparse
import contextlib
import itertools
import re
import shlex
import uuid

import pytest
import schemathesis

from gateway.cli.main import build_parser
from gateway.exports.formats import FORMATS, WORK_FORMATS
from gateway.staff import accounts
from gateway.staff.roles import Role
from gateway.web.app import create_app
from tests.exports.stock import stock
from tests.helpers.catalogue import PASSWORD, Staff
from tests.helpers.commands import answer, command
from tests.helpers.common import Server, wait_for
from tests.helpers.works import PROSE, page, picture, write_tree

FILES = {
    "sheet.csv": "Title,Artist,URL,Tags\nLinked,Ana,http://127.0.0.1:9/,\nFlashy,Bo,,Flash\n",
    "report.csv": "filename,filesize,errors,namespace,id,format\na.gif,10,,pronom,fmt/4,GIF\n",
    "audit.csv": "Slug,Documentation\nbare,yes\nemptied,no\n",
    "scores.csv": "Variant ID,Artifact composition,Supported (inferred)\nv,fmt/4,TRUE\n",
    "machine.yaml": "{id: own, name: Own, runtime: sandbox, command: [dillo, '{url}']}",
    "works/draft/a.html": page('<img src="lost.gif"><script src="//unpkg.com/x@1.0.0"></script>'),
    "works/draft/b.html": page(PROSE),
    "works/pageless/notes.txt": "No page at all.",
    "found.gif": picture("GIF"),
}
MAKING = """
import sheet.csv
import report.csv --work reported
ingest works --each --draft
work publish pageless
patch draft lost.gif found.gif
artifact withdraw emptied site
work delete deleted
work rename misnamed renamed
work merge merged renamed
work embargo renamed 2999
work takedown linked
work pin crawled crawled.emulated.webkit-2016
audit import audit.csv
machine add machine.yaml
token add reader --scope probe
rights permit tagged --name Loan
"""
ABOUT_ONE = """
show {} --files
history {}
verify {}
reidentify {}
libraries {}
artifact list {}
work pages {}
rights explain {}
"""
ABOUT_ALL = """
list
attention
worklist
forecast
forecast --without flash
libraries
verify
reidentify
score scores.csv
machine list
specimen list
specimen card card.png
staff list
staff role ada
token list
rehearse --stale --queue
probe --all --queue
backup backup
"""
UNDOING = """
artifact reinstate emptied site
artifact address emptied site http://old.example/
artifact move emptied site bare
work entry draft b.html
work lift linked
work unpin crawled
work unpublish crawled
work publish-drafts
work undelete deleted
work delete deleted
purge deleted --yes --why Done
rights restrict rich --name Closed
rights lift rich
machine disable webkit-2016
machine publish webkit-2016
machine retire own
token revoke reader
staff remove ada
restore backup
verify
"""
# These need a terminal, another server, an engine or a guest, or never end.
ELSEWHERE = {
    *("demo", "serve", "doctor", "database move", "check-live", "learn", "staff add"),
    *("machine build", "machine save-state", "specimen add", "debian-root"),
    *("eaas list", "eaas import", "eaas check"),
}


def run(home, script):
    with contextlib.chdir(home.path.parent):
        for line in script.strip().splitlines():
            command(home, *shlex.split(line))


@pytest.fixture(scope="module")
def home(copy_home):
    config = "probes: {every_minutes: 0}\nweb: {pages_per_second: 100000}"
    with contextlib.closing(stock(copy_home(config))) as home:
        site = write_tree(home.path.parent / "site", {"index.html": page(PROSE)})
        write_tree(home.path.parent, FILES)
        for slug in ("emptied", "deleted", "misnamed", "merged"):
            command(home, "ingest", site, "--work", slug)
        run(home, MAKING)
        accounts.set_password(home, "ada", PASSWORD)
        yield home


@pytest.fixture(scope="module")
def slugs(home):
    return ["deleted", *(work["slug"] for work in answer(home, "list"))]


@pytest.fixture(scope="class")
def server(home):
    with home.lock("jobs"), Server(home.path) as server:
        yield server


def multipart(**parts):
    """A file is a pair of its name and its text."""
    mark, lines = uuid.uuid4().hex, []
    for name, value in parts.items():
        file_name, text = value if isinstance(value, tuple) else ("", value)
        named = f'; filename="{file_name}"' if file_name else ""
        lines += [f"--{mark}", f'Content-Disposition: form-data; name="{name}"{named}', "", text]
    body = "\r\n".join([*lines, f"--{mark}--", ""]).encode()
    return body, {"Content-Type": f"multipart/form-data; boundary={mark}"}


class TestServed:
    def test_every_page(self, home, server, slugs):
        staff = Staff(server, home)
        token = answer(home, "token", "add", "all", "--scope", "works", "--scope", "machines")
        headers = {"Cookie": staff.cookie, "Authorization": f"Bearer {token['token']}"}
        shown = (answer(home, "show", slug)["variants"] for slug in slugs)
        variants = [each["id"] for own in shown for each in own[:1]]
        names = {
            "works/{slug}": slugs,
            "agents/{slug}": ["ada"],
            "collections/{slug}": ["early"],
            "variants/{id}": [*variants, "rich.emulated.webkit-2016"],
            "machines/{id}": ["default", "own"],
            "export/{format}": WORK_FORMATS,
            "edit/{kind}/{slug}": [*(f"work/{x}" for x in slugs), "agent/ada", "collection/all"],
            "new/{kind}": ["work", "agent", "collection"],
        }
        served = {
            x.resource.canonical for x in create_app(home).router.routes() if x.method == "GET"
        }
        never_found = set()
        for route in sorted(served):
            paths = [route]
            for part, values in names.items():
                if part in route:
                    filled = (f"{part.partition('/')[0]}/{value}" for value in values)
                    paths = [x.replace(part, y) for x, y in itertools.product(paths, filled)]
            statuses = set()
            for path in (re.sub(r"\{\w+\}", "1", each) for each in paths):
                statuses.add(status := server.get(path, **headers).status)
                assert status < 500, (path, server.log.read_text()[-3000:])
            never_found |= {route} if min(statuses) >= 400 else set()
        # What only a visit, a rehearsal, a probe or an upload makes has tests of its own.
        made_later = "session|screenshot|variants/.*/preview|jobs|batches|evidence|specimen|url"
        made_later += "|^/pcs/"
        unset = "^/static|metrics|security.txt"
        assert [x for x in never_found if not re.search(f"{made_later}|{unset}", x)] == []

    def test_each_role_does_what_it_may(self, home, server):
        staff = Staff(server, home)
        forms = {
            Role.CURATOR: ["works/bare/actions/pin", "edit/work/bare", "variants/x", "batches"],
            Role.ADMINISTRATOR: ["works/bare/purge", "accounts", "machines/own", "register"],
        }
        for role in Role:
            command(home, "staff", "role", "ada", role)
            assert staff.get("/staff/works/draft").status == 200
            for needed, paths in forms.items():
                for path in paths:
                    status = staff.post(f"/staff/{path}", {}).status
                    assert (status == 403, status < 500) == (not role.includes(needed), True), path

    def test_a_preview_ends_with_its_login(self, home, server):
        staff = Staff(server, home)
        secret = staff.get("/staff/variants/renamed.archived.default/open").headers["Location"]
        assert "The tide comes in" in server.get(secret).text
        assert server.get(re.sub(r"preview-\w+", "renamed", secret)).status == 404
        assert server.get("/works/misnamed").status == 404
        staff.post("/staff/logout", {})
        assert server.get(secret).status == 404

    def test_a_right_called_takedown_is_not_saved_without_an_effect(self, home, server):
        fields = {"title": "Open", "rights.0.name": "Takedown"}
        refused = Staff(server, home).post("/staff/new/work", fields)
        assert (refused.status, "would hide nothing" in refused.text) == (400, True)

    def test_a_token_adds_and_corrects_as_the_description_says(self, home, server):
        api = schemathesis.openapi.from_url(f"{server.url}/api/openapi.json")
        tokens = {
            scope: answer(home, "token", "add", scope, "--scope", scope)["token"]
            for scope in ("works", "purge")
        }

        def call(route, status, body=None, headers=(), scope="works", **named):
            method, path = route.split()
            headers = {"Authorization": f"Bearer {tokens[scope]}", **dict(headers)}
            got = server.request(method, path.format(slug="sent", **named), body, headers)
            assert got.status == status, got.text
            kind = {"content-type": [got.headers["Content-Type"]]}
            api[path][method].validate_response(
                schemathesis.Response(status, kind, got.body, None, 0, True)
            )
            return got.json

        def act(action, status=200, **values):
            route = "POST /api/works/{slug}/actions/{action}"
            return call(route, status, {"why": "By the API", **values}, action=action)

        sheet, index = ("s.csv", "Title,Folder\nSent,a\n"), page(f'{PROSE}<img src="a.svg">')
        sent = multipart(sheet=sheet, folder=("works/a/index.html", index), draft="yes")
        batch = call("POST /api/batches", 202, *sent)["id"]
        wait_for(lambda: call("GET /api/batches/{id}", 200, id=batch)["state"] != "running")
        assert call("GET /api/batches/{id}", 200, id=batch)["works"][0]["state"] == "new"
        assert "'sent'" in str(call("GET /api/attention", 200))

        adding = "POST /api/works/{slug}/artifacts"
        call(adding, 400, *multipart(folder=("b/../../index.html", "x")))
        added = call(adding, 200, *multipart(folder=("b/index.html", page("wrong"))))
        assert added["replaced"] == ["http://sent.example/index.html"]
        act("withdraw", 400, artifact="b", why="")
        act("withdraw", artifact="b")
        patch = multipart(url="a.svg", why="Found", file=("a.svg", "<svg/>"))
        call("POST /api/works/{slug}/patches", 200, *patch)
        held = call("GET /api/works/{slug}/holdings", 200)
        assert (held["missing"], [each["name"] for each in held["withdrawn"]]) == ([], ["b"])

        purging, purge = "POST /api/works/{slug}/purge", {"artifact": "b", "why": "Not ours"}
        call(purging, 403, purge | {"confirm": "sent"})
        call(purging, 400, purge, scope="purge")
        call(purging, 200, purge | {"confirm": "sent"}, scope="purge")
        assert server.get("/api/works/sent").status == 404
        act("publish")
        act("rename", new_slug="arrived")
        assert server.get("/api/works/sent").headers["Location"].endswith("/api/works/arrived")


def commands_of(parser, before=""):
    groups = [x for x in parser._actions if isinstance(x, argparse._SubParsersAction)]
    below = [commands_of(y, f"{before} {name}") for x in groups for name, y in x.choices.items()]
    return set().union(*below) or {before.strip()}


def test_no_command_is_left_out():
    walked = f"{MAKING}{ABOUT_ONE}{ABOUT_ALL}{UNDOING}export\n"
    left = {x for x in commands_of(build_parser()) if not re.search(rf"(?m)^{x}\s", walked)}
    assert left == ELSEWHERE


@pytest.mark.slow
def test_every_command(home, slugs):
    for slug in slugs:
        run(home, ABOUT_ONE.replace("{}", slug))
    for name in FORMATS:
        assert command(home, "export", "--staff", "--format", name)
    run(home, ABOUT_ALL + UNDOING.lstrip())
