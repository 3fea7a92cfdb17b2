"""What the release stored opens whole, and the addresses that it gave out still answer."""

import contextlib
import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlencode, urljoin

import pytest

from gateway.cli.main import main
from tests.helpers.catalogue import FORM, PASSWORD
from tests.helpers.common import Server
from tests.helpers.stored import files_of
from tests.helpers.works import picture

COMMANDS = [
    "list",
    "show rich",
    "show crawled",
    "history rich",
    "rights explain tagged",
    "machine list",
    "specimen list",
    "staff list",
    "token list",
    "worklist",
]
API = [
    "/api/works",
    "/api/works/rich",
    "/api/works/crawled",
    "/api/works/bare",
    "/api/works/rich/provenance",
    "/api/agents",
    "/api/agents/ada",
    "/api/collections",
    "/api/collections/early",
    "/api/matrix",
    "/api/machines",
    "/api/machines/dillo",
]
# Worked out again from the rest whenever the rules or the installed browsers change.
DERIVED = {
    "state": "*",
    "work_needs": "*",
    "works": "profile warnings search_text",
    "purposes": "profile",
    "machines": "definition fingerprint obstacle software",
    "observations": "stale standing",
    "variants": "labels years_apart scored_at light baseline readiness score reasons needs",
}


@pytest.fixture(scope="module")
def then(release, guests, tmp_path_factory):
    """The release's home, backup and export, and its answers about them."""
    folder = tmp_path_factory.mktemp("then")
    command = [sys.executable, Path(__file__).with_name("fill_home.py"), folder]
    done = subprocess.run(
        command, input=json.dumps(COMMANDS), capture_output=True, text=True, timeout=400, **release
    )
    assert done.returncode == 0, done.stderr
    made = SimpleNamespace(folder=folder, home=folder / "home", **json.loads(done.stdout))
    with Server(shutil.copytree(made.home, folder / "served"), **release) as server:
        made.api = {path: ask(server, path, made.token) for path in API}
        made.port = server.port
    return made


@pytest.fixture(scope="module")
def server(then):
    with Server(shutil.copytree(then.home, then.folder / "upgraded")) as server:
        yield server


@pytest.fixture
def run(capsys):
    def run(home, *words):
        status = main(["--home", str(home), "--json", *map(str, words)])
        said = capsys.readouterr()
        assert status == 0, said
        return json.loads(said.out)

    handler = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, handler)


def ask(server, path, token):
    answer = server.get(path, Authorization=f"Bearer {token}")
    assert answer.status == 200, (path, answer.text)
    return answer.json


def follow(server, url):
    for _ in range(5):
        answer = server.get(url, Accept="text/html")
        if "Location" not in answer.headers:
            break
        url = urljoin(url, answer.headers["Location"])
    return answer


def lost_rows(old_home, new_home):
    lost = []
    with (
        contextlib.closing(sqlite3.connect(old_home / "catalog.sqlite3")) as old,
        contextlib.closing(sqlite3.connect(new_home / "catalog.sqlite3")) as new,
    ):
        for (table,) in old.execute("SELECT name FROM sqlite_master WHERE type = 'table'"):
            derived = DERIVED.get(table, "").split()
            if derived != ["*"] and table != "alembic_version":
                columns = [row[1] for row in old.execute(f"PRAGMA table_info({table})")]
                kept = ", ".join(f'{table}."{name}"' for name in columns if name not in derived)
                query = f"SELECT {kept} FROM {table}"
                lost += [(table, row) for row in set(old.execute(query)) - set(new.execute(query))]
    return lost


def kept_files(home):
    return files_of(home / "masters", home / "evidence").items()


def lost_fields(old, new, path=""):
    """Where `new` lacks a field of `old`, or gives it another type. A list is judged as a whole."""
    old, new = ([each for each in values if each is not None] for values in (old, new))
    if not old or not new:
        return []
    kinds = [{"number" if type(v) in (int, float) else type(v) for v in vs} for vs in (old, new)]
    if not kinds[1] <= kinds[0]:
        return [f"{path} has another type"]
    if kinds[0] == {list}:
        return lost_fields(*([item for each in vs for item in each] for vs in (old, new)), path)
    lost = []
    for key in {key for each in old for key in each} if kinds[0] == {dict} else ():
        inner = [[each[key] for each in values if key in each] for values in (old, new)]
        lost += lost_fields(*inner, f"{path}.{key}") if inner[1] else [f"{path}.{key} is gone"]
    return lost


def test_a_lost_or_retyped_field_is_noticed():
    old = {"a": [{"b": 1, "c": "x", "d": None}], "e": 1}
    assert not lost_fields([old], [{"a": [{"b": 0.5, "c": "y", "d": 2, "f": 3}], "e": None}])
    assert len(lost_fields([old], [{"a": [{"b": "1", "c": "x"}]}])) == 3


def test_the_release_filled_every_table_that_the_promise_names(then):
    with contextlib.closing(sqlite3.connect(then.home / "catalog.sqlite3")) as db:
        for table in ("artifacts", "observations", "rehearsals", "curation_changes", "accounts"):
            assert db.execute(f"SELECT count(*) FROM {table}").fetchone()[0], table


@pytest.mark.parametrize("source", ["home", "backup"])
def test_a_home_and_a_backup_open_whole(then, source, run, tmp_path):
    home = tmp_path / "home"
    if source == "home":
        shutil.copytree(then.home, home)
    else:
        assert not run(home, "restore", then.folder / "backup")["warnings"]
    assert run(home, "verify")["sound"]
    assert not lost_rows(then.home, home)
    assert kept_files(then.home) <= kept_files(home)
    assert not run(home, "rights", "explain", "tagged")["allowed"]


def test_a_catalogue_export_imports_whole(then, run, tmp_path):
    def within(old, new):
        if isinstance(old, dict):
            return all(key in new and within(value, new[key]) for key, value in old.items())
        if isinstance(old, list):
            return all(any(within(each, other) for other in new) for each in old)
        return old == new

    done = run(tmp_path / "home", "import", then.folder / "catalogue.json")
    assert (done["added"], done["skipped"]) == (5, [])
    run(tmp_path / "home", "export", "-o", tmp_path / "again.json")
    old, new = (
        json.loads(each.read_text())
        for each in (then.folder / "catalogue.json", tmp_path / "again.json")
    )
    for part in ("works", "agents", "collections"):
        assert [each["slug"] for each in old[part] if not within([each], new[part])] == []


def test_commands_give_the_same_fields_and_specimens_keep_their_versions(then, run, tmp_path):
    home = shutil.copytree(then.home, tmp_path / "home")
    now = {line: run(home, *line.split()) for line in COMMANDS}
    assert not lost_fields([then.said], [now])
    old, new = (
        {(s["id"], s["version"]) for s in said["specimen list"]} for said in (then.said, now)
    )
    assert not old - new, "Stored probe results of these specimens would go stale."


def test_the_api_gives_the_same_fields_to_the_same_token(then, server):
    assert not lost_fields([then.api], [{path: ask(server, path, then.token) for path in API}])
    assert server.get("/api/works/secret-work").status == 404


def test_staff_log_in_as_before(server):
    body = urlencode({"name": "ada", "password": PASSWORD})
    cookie = server.request("POST", "/staff/login", body, FORM).cookie
    assert "SECRET-reason" in server.get("/staff/works/rich", Cookie=cookie).text


def test_addresses_that_were_given_out_still_lead_to_the_work(then, server):
    def moved(url):
        return url.replace(f":{then.port}/", f":{server.port}/", 1)

    replayed = []
    for slug in ("rich", "crawled"):
        for variant in then.api[f"/api/works/{slug}"]["variants"]:
            if variant["mode"] != "live":
                assert follow(server, moved(variant["access_url"])).status == 200, variant["id"]
            if variant["replay_url"]:
                replayed.append(moved(variant["replay_url"]))
                assert "The tide comes in" in follow(server, replayed[-1]).text, variant["id"]
    assert {url.split("/")[3] for url in replayed} >= {"work-rich", "ruffle-rich", "work-crawled"}
    rich = next(url for url in replayed if "/work-rich/" in url)
    assert follow(server, urljoin(rich, "a.png")).body == picture()
    crawled = next(url for url in replayed if "/work-crawled/" in url).split("/")
    for stamp in ("20010203040506", "20050203040506", "20100203040506id_"):
        url = "/".join([*crawled[:4], stamp, *crawled[5:]])
        assert f"In {stamp[:4]}." in follow(server, url).text
