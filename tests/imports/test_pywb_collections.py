import json
import subprocess
import sys

import pytest

from gateway.imports import pywb_collections
from gateway.imports.report import ImportOptions
from gateway.ingest.adding import Addition, ingest_all
from gateway.support.errors import InputError
from tests.helpers.stored import files_of, state_of
from tests.helpers.works import page, record, view, write_tree

SITE = "http://art.example/"
PAGES = ("", "private/a", "PRIVATE/b?z=1&y=2", "private/open", "one", "one/more", "%7Eme", "late")
WARC = b"".join(record(SITE + name, page(f"text of {name}!")) for name in PAGES)
RULES = """\
example,art)/~me - {"access": "exclude"}
example,art)/private/open - {"access": "allow"}
example,art)/private/a - {"access": "allow", "user": "staff"}
example,art)/private - {"access": "block"}
example,art)/one### - {"access": "exclude"}
example,art)/late - {"access": "block", "after": "2001"}
"""
PYWB_DECIDES = """
import json, sys
from pywb.warcserver.access_checker import AccessChecker
checker = AccessChecker(sys.argv[1])
captures = [{"url": url, "timestamp": "20010203040506"} for url in sys.argv[2:]]
print(json.dumps([c["url"] for c in checker.wrap_iter(captures, None) if c["access"] == "allow"]))
"""


def run(home, path, **options):
    assert pywb_collections.recognises(path)
    return pywb_collections.run(home, path, ImportOptions(**options))


def held(home, slug):
    return {file["url"] for file in view(home, slug)["files"]}


def test_collections_become_works_in_place_and_once(home, tmp_path):
    files = {
        "collections/Tide_1/archive/a.warc": WARC,
        "collections/Tide_1/archive/notes.txt": "x",
        "collections/Tide_1/metadata.yaml": "title: Tide\ndesc: Water.\nartist: A. Maker",
        "collections/tide-1/archive/b.warc": record(SITE, page("Other")),
        "collections/empty/indexes/index.cdxj": "",
        "config.yaml": "collections:\n  live: $live",
    }
    root = write_tree(tmp_path / "root", files)
    before, theirs = state_of(home), files_of(root)
    assert run(home, root, dry_run=True).added == 2
    assert state_of(home) == before
    report = run(home, root)
    assert (report.works, report.added, len(report.skipped)) == (2, 2, 3)
    work = view(home, "tide-1")
    assert (work["title"], work["artist"], work["description"]) == ("Tide", "A. Maker", "Water.")
    assert [path.is_symlink() for path in home.masters.rglob("*.warc")] == [True, True]
    before = state_of(home)
    for path in (root, root / "collections/Tide_1"):
        report = run(home, path)
        assert (report.added, report.changed) == (0, 0)
    assert (state_of(home), files_of(root)) == (before, theirs)
    report = run(home, root.rename(tmp_path / "moved"))
    assert (report.added, report.changed) == (0, 2)
    assert state_of(home)[1] == before[1]


def test_one_bad_collection_stops_all(home, tmp_path):
    files = {"collections/a/archive/a.warc": WARC, "collections/b/archive/b.warc": "no archive"}
    before = state_of(home)
    with pytest.raises(InputError, match=r"b\.warc"):
        run(home, write_tree(tmp_path, files))
    assert state_of(home) == before


def test_what_pywb_closes_stays_closed_through_rebuilds(home, tmp_path):
    folder = write_tree(tmp_path / "c", {"archive/a.warc": WARC})
    run(home, folder)
    write_tree(folder, {"acl/access-rules.aclj": RULES})
    report = run(home, folder)
    urls = [SITE + name for name in PAGES]
    command = [sys.executable, "-c", PYWB_DECIDES, folder / "acl/access-rules.aclj", *urls]
    allowed = set(json.loads(subprocess.check_output(command, timeout=120)))
    assert allowed == {SITE + name for name in ("", "private/open", "one/more", "late")}
    assert {skip.where for skip in report.skipped} == set(urls) - allowed
    ingest_all(home, [Addition("c", rebuilds=True)])
    assert held(home, "c") == allowed
    assert not any(
        b"text of private/a!" in (data or b"") for data in files_of(home.access).values()
    )
    write_tree(folder, {"acl/access-rules.aclj": 'example,art)/one - {"access": block}'})
    with pytest.raises(InputError, match="line 1 is not an access rule"):
        run(home, folder)
    write_tree(folder, {"acl/access-rules.aclj": ""})
    assert "all is open" in run(home, folder).warnings[0]
    assert held(home, "c") == set(urls)
    assert not list(home.masters.rglob("*.json"))


@pytest.mark.parametrize(
    ("config", "open_pages"),
    [
        ("default_access: block", {"one", "one/more"}),
        ("collections:\n  x: {archive_paths: collections/c/, embargo: {before: 2002}}", set()),
    ],
)
def test_the_settings_above_a_collection_close_it_too(home, tmp_path, config, open_pages):
    files = {
        "config.yaml": config,
        "collections/c/archive/a.warc": WARC,
        "collections/c/acl/a.aclj": 'example,art)/one - {"access": "allow"}',
    }
    run(home, write_tree(tmp_path, files) / "collections/c")
    assert held(home, "c") == {SITE + name for name in open_pages}


def test_a_changed_archive_is_accepted_only_when_asked(home, tmp_path):
    folder = write_tree(tmp_path / "c", {"archive/a.warc": WARC})
    run(home, folder)
    write_tree(folder, {"archive/a.warc": WARC + record(f"{SITE}new", page("New"))})
    with pytest.raises(InputError, match=r"has changed.*--overwrite"):
        run(home, folder)
    assert run(home, folder, overwrite=True).changed == 1
    assert f"{SITE}new" in held(home, "c")
    assert len(view(home, "c")["artifacts"]) == len(list(home.masters.rglob("a.warc"))) == 1
