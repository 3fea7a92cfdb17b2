"""A whole collection in one step, and knowing which work gets the files."""

import pytest

from gateway.catalogue.works import get_work
from gateway.lights.cases import work_year
from tests.helpers.commands import answer, command, refusal
from tests.helpers.works import PROSE, light, page, picture, view, write_tree

SITE = "http://www.old.example/piece/"
OWN = {"index.html": page(f'{PROSE}<img src="{SITE}img/a.gif">'), "img/a.gif": picture("GIF")}


def states(report):
    return {each["slug"]: each["state"] for each in report}


@pytest.mark.slow
def test_a_folder_of_works_is_checked_added_and_resumed(home, tmp_path):
    files = {f"Work {n}/index.html": page(f"{PROSE}{n}") for n in range(3)}
    files |= {"guess/a.html": page("a"), "guess/b.html": page("b"), "notes.txt": "No work"}
    folder = write_tree(tmp_path / "works", files | {"bad.warc.gz": b"\x1f\x8b nonsense"})
    each = ("ingest", folder, "--each", "--draft")

    checked = answer(home, *each, "--dry-run", status=2)
    assert answer(home, "list") == []
    assert not list(home.masters.glob("*/*"))

    done = answer(home, *each, status=2)
    added = ["work-0", "work-1", "work-2", "guess"]
    assert states(done["works"]) == dict.fromkeys(added, "new") | {"bad": "failed"}
    assert states(checked["works"]) == states(done["works"])
    assert {work["slug"] for work in done["works"] if work["needs_person"]} == {"bad", "guess"}
    assert [each["source"] for each in done["skipped"]] == ["notes.txt"]

    (folder / "bad.warc.gz").unlink()
    command(home, "work", "entry", "guess", "b.html")
    again = command(home, *each)
    assert "[4/4]" in again
    assert "Files: 4 unchanged" in again
    assert view(home, "guess")["entry_url"].endswith("/b.html")
    assert [section["kind"] for section in answer(home, "attention")] == ["draft"]
    assert answer(home, "work", "publish-drafts")["published"] == sorted(added)


def test_a_sheet_names_files_first_pages_and_addresses(home, tmp_path):
    sheet = (
        "Title;Artist;ID;Folder;First page;Original URL\n"
        f"Own;Ana;Q1248;Works\\caf\xe9;two.html;{SITE}\nLost;Bo;;works/lost;;\n"
    )
    files = {
        f"works/cafe\u0301/{name}": data for name, data in (OWN | {"two.html": page(PROSE)}).items()
    }
    write_tree(tmp_path, files | {"sheet.csv": sheet})
    report = answer(home, "import", tmp_path / "sheet.csv", status=2)
    assert states(report["files"]) == {"own": "new", "lost": "failed"}
    assert "'works/lost' is not beside the sheet" in report["files"][0]["needs_person"][0]
    assert view(home, "own")["entry_url"] == f"{SITE}two.html"
    assert answer(home, "show", "q1248")["slug"] == "own"


def test_a_sheet_reaches_no_file_outside_the_folder_that_was_given(home, tmp_path):
    sheet = f"Title,Folder\nUp,../private\nWhole,{tmp_path / 'private'}\n"
    write_tree(
        tmp_path, {"private/a.html": "x", "given/sheet.csv": sheet, "given/left/a.html": "x"}
    )
    report = answer(
        home, "import", tmp_path / "given/sheet.csv", "--files-from", tmp_path / "given", status=2
    )
    assert states(report["files"]) == {"up": "failed", "whole": "failed", "": "skipped"}
    assert report["files"][-1]["source"] == "left"


def test_ingest_says_which_work_gets_the_files(home, tmp_path):
    sheet = "Title,Artist,Q-id\nRainfall,Ana Example,Q1248\n"
    write_tree(tmp_path, {"a/index.html": page("a"), "b/index.html": page("b"), "s.csv": sheet})
    command(home, "import", tmp_path / "s.csv")
    first, second = ("ingest", tmp_path / "a", "--work"), ("ingest", tmp_path / "b", "--work")
    known = "rainfall (“Rainfall”, by Ana Example)"

    assert known in refusal(home, *first, "rainfall", "--new")
    assert f"Did you mean {known}" in refusal(home, *first, "rainfal", "--existing")
    assert f"Added to the existing work {known}" in command(home, *first, "Q1248")
    replacing = answer(home, *second, "rainfall", "--dry-run")
    assert replacing["replaced"] == ["http://rainfall.example/index.html"]

    mistyped = command(home, *second, "rainfal")
    assert "New work: rainfal" in mistyped
    assert f"Did you mean {known}" in mistyped
    assert view(home, "rainfal")["status"] == "published"


HTTRACK = "<!-- Mirrored from www.old.example/piece/ by HTTrack Website Copier/3.x -->"


@pytest.mark.parametrize(
    ("files", "options"),
    [
        (OWN, ["--base-url", "www.old.example/piece/index.html"]),
        ({f"www.old.example/piece/{name}": data for name, data in OWN.items()}, []),
        (OWN | {"index.html": OWN["index.html"] + HTTRACK}, []),
    ],
    ids=["given", "wget", "httrack"],
)
def test_links_to_a_works_own_old_address_find_its_files(home, tmp_path, files, options):
    work = answer(home, "ingest", write_tree(tmp_path / "copy", files), "--work", "w", *options)
    assert (work["entry_url"], work["missing"]) == (f"{SITE}index.html", [])
    assert light(home, "w.archived.default") == "green"
    with home.store.reading() as db:
        assert work_year(get_work(db, "w")) is None  # the day of its ingest is no capture
