import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from gateway.catalogue.events import events_of
from gateway.catalogue.records import Kind
from gateway.catalogue.rights import Right
from gateway.cli.main import main
from gateway.editing.records import editing
from gateway.home import Home
from gateway.imports import pywb_collections
from gateway.imports.report import ImportOptions
from gateway.ingest.adding import ingest, tidy
from gateway.keeping.backup import back_up
from gateway.keeping.fixity import verify
from gateway.keeping.restoring import restore
from gateway.support.errors import GatewayError, InputError
from tests.helpers.common import Server
from tests.helpers.postgres import running_postgres
from tests.helpers.stored import files_of, on_small_disk, state_of
from tests.helpers.works import add_warc, add_work, page, picture, record, view, write_tree

SITE = "http://art.example/"
TREE = {"index.html": page('First. <img src="a.png">'), "a.png": picture(), "caf\udce9.txt": "x"}


@pytest.fixture(scope="module")
def kept(copy_home, tmp_path_factory):
    """A home with two works, and a backup of it."""
    with contextlib.closing(copy_home()) as home:
        add_work(home, "tree", TREE)
        add_warc(home, "crawl", record(SITE, page("Crawled.")))
        home.keep_evidence(picture())
        back_up(home, folder := tmp_path_factory.mktemp("backup"))
    return home.path, folder


@pytest.fixture
def home(kept, tmp_path):
    with contextlib.closing(Home(shutil.copytree(kept[0], tmp_path / "home"))) as home:
        yield home


@pytest.fixture
def backup(kept):
    return kept[1]


def problems(home, **options):
    return [each.what for work in verify(home, [], "me", **options) for each in work.problems]


def replace_in(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def one(folder, name):
    [path] = folder.rglob(name)
    return path


@pytest.mark.parametrize(
    ("spoil", "told", "needs_backup"),
    [
        (lambda h: replace_in(one(h.masters, "index.html"), b"First", b"Fir5t"), "changed", True),
        (lambda h: one(h.masters, "a.png").unlink(), "changed", True),
        (lambda h: shutil.rmtree(h.masters / "crawl"), "is missing", True),
        (lambda h: replace_in(one(h.access / "tree", "*.warc"), b"First", b"Fir5t"), "dam", False),
        (lambda h: one(h.access / "tree", "*.cdxj").write_text(""), "its index", False),
        (lambda h: shutil.rmtree(h.access / "tree"), "cannot be read", False),
    ],
)
def test_damage_is_found_recorded_and_repaired(home, backup, spoil, told, needs_backup):
    masters = files_of(home.masters)
    spoil(home)
    [problem] = problems(home)
    assert told in problem
    with home.store.reading() as db:
        last = [events_of(db, Kind.WORK, slug)[-1] for slug in ("crawl", "tree")]
        assert {(e.type, e.succeeded) for e in last} == {("fixity check", ok) for ok in (0, 1)}
    assert bool(problems(home, repair=True)) == needs_backup
    assert not problems(home, repair=True, backup=backup)
    assert files_of(home.masters) == masters
    assert not ingest(home, [], "tree").changed


def test_nothing_is_built_on_a_damaged_master_and_its_original_mends_it(home, tmp_path):
    one(home.masters, "a.png").unlink()
    with pytest.raises(GatewayError, match="has changed since"):
        add_work(home, "tree", {"more.html": page("More")})
    assert add_work(home, "tree", TREE).changed
    assert not problems(home)


def test_the_commands_tell_what_they_found(home, tmp_path, capsys):
    def run(*arguments, at=home.path):
        handler = signal.getsignal(signal.SIGTERM)
        status = main(["--home", str(at), *map(str, arguments)])
        signal.signal(signal.SIGTERM, handler)
        return status, capsys.readouterr().out

    folder = write_tree(tmp_path / "c", {"archive/a.warc": record(SITE, page("There"))})
    pywb_collections.run(home, folder, ImportOptions())
    assert run("verify") == (0, "Checked 3 works, with 3 masters. All is sound.\n")
    status, said = run("backup", tmp_path / "b")
    assert (status, "Not copied: 1 master" in said, str(folder) in said) == (0, True, True)
    assert run("restore", tmp_path / "b", at=tmp_path / "new")[0] == 0
    assert json.loads(run("verify", "C", "--json", at=tmp_path / "new")[1])["sound"]
    replace_in(folder / "archive/a.warc", b"There", b"Where")
    status, said = run("verify", "c")
    assert (status, "has changed" in said, "--overwrite" in said) == (1, True, True)
    folder.rename(tmp_path / "moved")
    assert "a.warc, is missing" in run("verify")[1]
    one(home.masters, "a.png").unlink()
    status, said = run("backup", tmp_path / "b2")
    assert (status, "The home is damaged" in said) == (1, True)
    for refused in (("verify", "nope"), ("backup", tmp_path / "b"), ("backup", home.path / "in")):
        assert run(*refused)[0] == 2
    assert run("backup", tmp_path / "b3", at=tmp_path / "mistyped")[0] == 2


def test_a_backup_is_one_moment_though_an_ingest_ends_during_it(home, tmp_path):
    before, done = state_of(home, without=("state", "machines")), []

    def ingest_meanwhile(*_):
        if not done:
            done.append(add_work(home, "tree", {"index.html": page("Second")}))

    assert not back_up(home, tmp_path / "b", ingest_meanwhile).problems
    assert done[0].changed
    with contextlib.closing(Home(tmp_path / "new")) as new:
        assert restore(new, tmp_path / "b").set_aside is None
        assert state_of(new, without=("state", "machines")) == before
        assert files_of(new.evidence) == files_of(home.evidence) != {}


def test_a_running_server_shows_a_restore_at_once_and_the_restore_can_be_undone(home, backup):
    (home.path / "config.yaml").write_text("probes: {every_minutes: 0}")
    add_work(home, "tree", {"index.html": page("Second.")})
    add_work(home, "late", {"index.html": page("Late")})
    with home.store.writing() as db, editing(db, home.settings.score, "me", "") as editor:
        held = editor.record(Kind.WORK, "crawl")
        editor.save(held.model_copy(update={"rights": (Right(effect="restriction"),)}))
    with Server(home.path) as server:
        url = server.variant("tree.archived.default")["replay_url"]

        def shown():
            found = [server.get(f"/works/{slug}").status == 200 for slug in ("late", "crawl")]
            return "Second." in server.get(url).text, "First." in server.get(url).text, *found

        assert shown() == (True, False, True, False)
        done = restore(home, backup)
        assert shown() == (False, True, False, True)
        assert "crawl was closed to visitors, and the backup opens it." in done.warnings
        assert not (home.masters / "late").exists()
        assert "every_minutes: 0}" in (home.path / "config.yaml").read_text()
        restore(home, done.set_aside)
        assert shown() == (True, False, True, False)
    assert not problems(home)


def test_a_restore_mends_a_damaged_home(home, backup):
    replace_in(one(home.access / "tree", "*.warc"), b"First", b"Fir5t")
    one(home.masters, "a.png").unlink()
    restore(home, backup)
    assert not problems(home)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda b: replace_in(one(b / "masters", "index.html"), b"First", b"F1rst"), "has changed"),
        (lambda b: (b / "catalog.sqlite3").unlink(), "catalog.sqlite3 cannot be read"),
        (lambda b: (b / "backup.json").unlink(), "not a finished backup"),
        (lambda b: replace_in(b / "backup.json", b'"config.yaml', b'"../config.yaml'), "damaged"),
    ],
)
def test_a_damaged_backup_changes_nothing(home, backup, tmp_path, spoil, cause):
    spoil(shutil.copytree(backup, tmp_path / "b"))
    before = state_of(home)
    with pytest.raises(InputError, match=cause):
        restore(home, tmp_path / "b")
    assert state_of(home) == before


def test_a_restore_that_is_killed_leaves_the_home_as_it_was(home, backup, tmp_path):
    with contextlib.closing(Home(tmp_path / "other")) as other:
        restore(other, backup)
        add_work(other, "tree", {"index.html": page("Second")})
        back_up(other, tmp_path / "b")
    before = state_of(home)
    dying = (
        "import os, sys, pathlib\nfrom gateway.keeping import restoring\n"
        "from gateway.store import copying\n"
        "copying.write_state = lambda *_: os.kill(os.getpid(), 9)\n"
        "restoring.backup.copy_catalogue = restoring.backup.account_for = lambda *_: None\n"
        "home, source = map(pathlib.Path, sys.argv[1:])\n"
        "restoring.restore(restoring.Home(home), source)"
    )
    command = [sys.executable, "-c", dying, home.path, tmp_path / "b"]
    assert subprocess.run(command, timeout=120).returncode == -signal.SIGKILL
    assert state_of(home) != before
    tidy(home)
    assert state_of(home) == before


def test_backups_pass_between_sqlite_and_postgresql(home, backup, tmp_path):
    with running_postgres() as postgres:
        write_tree(tmp_path / "pg", {"config.yaml": f"database_url: '{postgres.new_database()}'"})
        with contextlib.closing(Home(tmp_path / "pg")) as shared:
            restore(shared, backup)
            add_work(shared, "late", {"index.html": page("Late")})
            back_up(shared, tmp_path / "b")
            done = restore(shared, backup)
            assert (done.works, bool(done.set_aside), problems(shared)) == (2, True, [])
    for source in (tmp_path / "b", done.set_aside):
        restore(home, source)
        assert (view(home, "late")["title"], problems(home)) == ("A work", [])
        assert "database_url: '" not in (home.path / "config.yaml").read_text().replace("# d", "")


FULL_DISK = """
import contextlib, os, shutil, sys
from pathlib import Path
from gateway.support.errors import GatewayError
from gateway.home import Home
from gateway.ingest.adding import ingest
from gateway.keeping.backup import back_up
from gateway.keeping.fixity import verify
from gateway.keeping.restoring import restore
from tests.helpers.stored import state_of

disk, model, warc, backup, outside = map(Path, sys.argv[1:])
home, roomy = Home(shutil.copytree(model, disk / "home")), Home(model)

@contextlib.contextmanager
def leaving(room):
    (disk / "filler").write_bytes(bytes(max(0, shutil.disk_usage(disk).free - room)))
    yield
    (disk / "filler").unlink()

def with_ever_more_room(job, step):
    before = state_of(home)
    for room in range(0, 12 << 20, step):
        with leaving(room):
            try:
                job()
                break
            except GatewayError as error:
                print(error)
        assert state_of(home) == before and not (disk / "b").exists()
    else:
        raise SystemExit("it never succeeded")

with leaving(0):
    assert not back_up(home, outside).problems
with_ever_more_room(lambda: back_up(roomy, disk / "b"), 300_000)
shutil.rmtree(disk / "b")
with_ever_more_room(lambda: ingest(home, [warc], "crawl"), 150_000)
with_ever_more_room(lambda: restore(home, backup), 900_000)
assert not any(work.problems for work in verify(home, [], "me"))
"""


@pytest.mark.slow
def test_a_full_disk_loses_nothing_and_is_named(home, backup, tmp_path):
    warc = write_tree(tmp_path, {"w.warc": record(f"{SITE}n", os.urandom(200_000))}) / "w.warc"
    disk = tmp_path / "disk"
    said = on_small_disk(disk, 24, FULL_DISK, disk, home.path, warc, backup, tmp_path / "outside")

    for job in ("could not be ingested", "could not be written", "could not be restored"):
        assert job in said
    for line in said.splitlines():
        assert "free space" in line
        assert "Nothing was changed" in line or "None was made" in line
