import contextlib
import os

import pytest

from gateway.catalogue.works import get_work
from gateway.home import INDEX_NAME, WARC_NAME
from gateway.keeping.fixity import verify
from tests.helpers.common import Server
from tests.helpers.works import PROSE, add_work, page


@pytest.fixture(scope="module")
def home(copy_home):
    with contextlib.closing(copy_home("probes: {every_minutes: 0}")) as home:
        yield home


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server


def added(home, slug):
    add_work(home, slug, {"index.html": page(PROSE)})
    with home.store.reading() as db:
        return home.edition_folder(slug, get_work(db, slug).edition)


def damage(home, slug):
    with home.store.reading() as db:
        return get_work(db, slug).damage


def rot(path):
    """Changes a byte, and neither the size nor the date."""
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"tide", b"tidy", 1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("seen_before", [False, True])
@pytest.mark.parametrize("fault", ["gone", "cut", "no-index"])
def test_the_chooser_learns_of_damage_before_it_answers(server, home, fault, seen_before):
    slug = f"{fault}-{seen_before}".lower()
    path = added(home, slug) / (INDEX_NAME if fault == "no-index" else WARC_NAME)
    if seen_before:
        assert (server.get(f"/works/{slug}").status, damage(home, slug)) == (200, "")
    whole = path.read_bytes()
    path.write_bytes(whole[:-200]) if fault == "cut" else path.unlink()
    server.get(f"/works/{slug}")
    assert damage(home, slug).startswith("The access copy")
    path.write_bytes(whole)
    server.get(f"/api/works/{slug}")
    assert damage(home, slug) == ""


def test_changed_bytes_are_not_served_and_a_repair_clears_the_damage(server, home):
    rot(added(home, "rotten") / WARC_NAME)
    url = server.variant("rotten.archived.default")["replay_url"]
    assert server.get(url).status == 503
    assert "index.html" in damage(home, "rotten")
    list(verify(home, ["rotten"], "test", repair=True))
    assert (damage(home, "rotten"), server.get(url).status) == ("", 200)


def test_verify_records_damage(home):
    rot(added(home, "checked") / WARC_NAME)
    list(verify(home, ["checked"], "test"))
    assert "index.html" in damage(home, "checked")
