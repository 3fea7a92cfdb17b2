import json
import shutil
import zipfile

import bagit
import pytest

from gateway.catalogue.lookup import work_record
from gateway.catalogue.records import Identifier, WorkRecord
from gateway.catalogue.works import get_work
from gateway.editing.records import editing
from gateway.imports import bags
from gateway.imports.report import ImportOptions
from gateway.support.errors import InputError
from tests.helpers.stored import state_of
from tests.helpers.works import add_work, light, page, picture, record, view, write_tree

SITE = {"site/index.html": page('<img src="100%25.png">'), "site/100%.png": picture()}
INFO = {
    "Title": "Tide",
    "DC-Creator": "A. Maker",
    "External-Description": "Water, mostly.",
    "External-Identifier": "2001.7",
    "Date": "3 March 1997",
    "Contact-Name": "The registrar",
}


def bag(folder, files=SITE, info=INFO):
    bagit.make_bag(str(write_tree(folder, files)), dict(info))
    return folder


def run(home, path, **options):
    assert bags.recognises(path)
    return bags.run(home, path, ImportOptions(**options))


def test_a_bag_becomes_a_work_once_whether_folder_or_zip(home, tmp_path):
    folder = bag(tmp_path / "bag")
    (folder / "data/.DS_Store").write_text("litter")
    before = state_of(home)
    assert run(home, folder, dry_run=True).added == 1
    assert state_of(home) == before
    report = run(home, folder)
    assert (report.works, report.added) == (1, 1)
    assert [skip.where for skip in report.skipped] == ["data/.DS_Store"]
    assert light(home, "tide.archived.default") == "green"
    with home.store.reading() as db:
        work = get_work(db, "tide")
        held = work_record(work)
        assert (work.artist, held.date) == ("A. Maker", "1997-03-03")
    assert (held.description, held.identifiers[0].value) == ("Water, mostly.", "2001.7")
    assert "registrar" in held.notes[0].value
    assert "registrar" not in json.dumps(held.public().model_dump())
    before = state_of(home)
    shutil.make_archive(tmp_path / "again", "zip", tmp_path, "bag")
    for path in (folder, tmp_path / "again.zip"):
        report = run(home, path)
        assert (report.works, report.added, report.changed) == (1, 0, 0)
    assert state_of(home) == before


def test_a_bag_joins_the_record_of_its_identifier_and_fills_only_gaps(home, tmp_path):
    with home.store.writing() as db, editing(db, home.settings.score, "me", "") as editor:
        editor.save(WorkRecord(slug="ebb", title="Ebb", identifiers=[Identifier(value="2001.7")]))
    folder = bag(tmp_path / "bag")
    assert run(home, folder).changed == 1
    assert (view(home, "ebb")["title"], view(home, "ebb")["artist"]) == ("Ebb", "A. Maker")
    run(home, folder, overwrite=True)
    assert view(home, "ebb")["title"] == "Tide"


def test_a_bag_of_archives_with_no_identifier_never_joins_a_namesake(home, tmp_path):
    add_work(home, "tide", {"index.html": page("Another")})
    files = {"a.WARC": record("http://art.example/", page("Hello")), "crawl.log": "log"}
    folder = bag(tmp_path / "bag", files, {"Title": "Tide", "Date": "01/02/2003"})
    report = run(home, folder)
    assert [skip.where for skip in report.skipped] == ["bag-info.txt: Date", "data/crawl.log"]
    assert view(home, "tide-2")["entry_url"] == "http://art.example/"
    assert run(home, folder).added == 0


def test_names_may_be_escaped_or_have_backslashes(home, tmp_path):
    folder = bag(tmp_path / "bag")
    for manifest in folder.glob("*manifest-*"):
        manifest.write_text(manifest.read_text().replace("%", "%25").replace("/", "\\"))
        if manifest.name.startswith("tag"):
            manifest.unlink()
    assert run(home, folder).added == 1


def holey(folder):
    (folder / "data/site/index.html").unlink()
    (folder / "fetch.txt").write_text("http://127.0.0.1:9/index.html - data/site/index.html\n")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda at: (at / "data/site/index.html").write_text("x"), "index.html does not match"),
        (lambda at: (at / "data/extra").write_text("x"), "data/extra is in no manifest"),
        (lambda at: (at / "bag-info.txt").write_text("Title: x"), "bag-info.txt does not match"),
        (lambda at: (at / "bag-info.txt").write_bytes(b"Title: \xe9t\n"), "encoding"),
        (lambda at: (at / "manifest-md5.txt").write_text("00 ../x"), "unsafe"),
        (lambda at: (at / "data/link").symlink_to(at / "bagit.txt"), "is a link"),
        (holey, "index.html is missing. The gateway fetches nothing"),
    ],
)
def test_a_faulty_bag_is_refused_with_the_cause(home, tmp_path, spoil, cause):
    spoil(bag(tmp_path / "bag"))
    before = state_of(home)
    with pytest.raises(InputError, match=cause):
        run(home, tmp_path / "bag")
    assert state_of(home) == before


def test_no_member_of_a_zipped_bag_escapes(home, tmp_path):
    shutil.make_archive(tmp_path / "bag", "zip", bag(tmp_path / "bag"))
    with zipfile.ZipFile(tmp_path / "bag.zip", "a") as bundle:
        for name in ("../../../out", "data/..\\..\\..\\..\\out", str(home.path / "out")):
            bundle.writestr(zipfile.ZipInfo(name), "x")
    assert len(run(home, tmp_path / "bag.zip").warnings) == 3
    assert not list(home.path.parent.rglob("out"))
