"""Every mistake can be undone, and only a purge destroys a master."""

import pytest

from gateway.catalogue.access import is_on_show
from gateway.catalogue.audit import Audit
from gateway.catalogue.curation import Curation
from gateway.catalogue.events import events_of
from gateway.catalogue.records import Kind
from gateway.curation.changes import Signature
from gateway.curation.edits import curate_variant
from gateway.startup.opening import open_home
from tests.helpers.commands import answer, command, refusal
from tests.helpers.works import PROSE, add_work, light, page, picture, view, write_tree

RIGHT, WRONG = page(PROSE + "right"), page(PROSE + "wrong")


def masters(home):
    return sorted(path.read_text() for path in home.masters.rglob("index.html"))


def shown_index(home, slug):
    return [each["sha256"] for each in view(home, slug)["files"] if each["in_composition"]]


def history(home, slug):
    with home.store.reading() as db:
        return " ".join(event.detail for event in events_of(db, Kind.WORK, slug))


def on_show(home, slug):
    with home.store.reading() as db:
        return is_on_show(db, slug)


def test_the_wrong_folder_is_withdrawn_reinstated_moved_and_purged(home):
    add_work(home, "w", {"index.html": RIGHT})
    add_work(home, "other", {"about.html": page(PROSE)})
    before = shown_index(home, "w")
    add_work(home, "w", {"index.html": WRONG})
    wrong = view(home, "w")["artifacts"][1]["sha256"]
    assert shown_index(home, "w") != before

    assert "Withdraw it first" in refusal(home, "purge", "w", wrong, "--yes", "--why", "x")
    command(home, "artifact", "withdraw", "w", wrong, "--why", "The wrong folder")
    assert (shown_index(home, "w"), masters(home)) == (before, [RIGHT, WRONG])
    assert "The wrong folder" in history(home, "w")
    command(home, "artifact", "reinstate", "w", wrong[:8])
    assert shown_index(home, "w") != before

    command(home, "artifact", "move", "w", wrong, "other")
    assert (shown_index(home, "w"), masters(home)) == (before, [RIGHT, WRONG])
    assert view(home, "other")["entry_url"] == "http://other.example/index.html"

    command(home, "artifact", "withdraw", "other", wrong)
    assert "--yes" in refusal(home, "purge", "other", wrong)
    command(home, "purge", "other", wrong, "--yes", "--why", "Not ours to keep")
    assert masters(home) == [RIGHT]
    command(home, "verify")


def test_a_work_is_renamed_merged_deleted_and_purged(home):
    add_work(home, "tpyo", {"index.html": RIGHT}, artist="Ana")
    add_work(home, "twin", {"more/index.html": WRONG})
    assert "already leads to twin" in refusal(home, "work", "rename", "tpyo", "twin")
    command(home, "work", "rename", "tpyo", "typo")
    assert answer(home, "show", "tpyo")["slug"] == "typo"
    assert light(home, "typo.archived.default") == "green"

    command(home, "work", "takedown", "twin", "--why", "The artist asked")
    command(home, "work", "merge", "twin", "typo")
    assert len(answer(home, "show", "twin")["artifacts"]) == 2
    assert not on_show(home, "typo")
    assert "The artist asked" in history(home, "typo")
    assert "on show" in command(home, "work", "lift", "typo")

    assert "Delete it first" in refusal(home, "purge", "typo", "--yes", "--why", "x")
    command(home, "work", "delete", "typo")
    assert (answer(home, "list"), masters(home)) == ([], [RIGHT, WRONG])
    assert "draft, hidden" in command(home, "work", "undelete", "typo")
    command(home, "verify")
    command(home, "work", "delete", "typo")
    command(home, "purge", "typo", "--yes", "--why", "Returned to the artist")
    assert masters(home) == []
    assert "Returned to the artist" in history(home, "typo")


@pytest.mark.parametrize("until", ["2001-01-01", "soon", ""])
def test_an_embargo_that_would_hide_nothing_is_refused(home, until):
    add_work(home, "w", {"index.html": RIGHT})
    assert "embargo" in refusal(home, "work", "embargo", "w", until)
    assert "hidden from visitors" in command(home, "work", "embargo", "w", "2999-01-01")


def test_a_patch_fills_a_gap_and_never_hides_the_artists_file(home, tmp_path):
    add_work(home, "w", {"index.html": page('<img src="a.gif" width="600" height="400">')})
    file = write_tree(tmp_path, {"found.gif": picture("GIF")}) / "found.gif"
    assert light(home, "w.archived.default") != "green"
    assert "never hides" in refusal(home, "patch", "w", "index.html", file)
    command(home, "patch", "w", "a.gif", file, "--source", "The artist's disk")
    assert light(home, "w.archived.default") == "green"
    assert "The artist's disk" in command(home, "export", "w", "--format", "premis")

    own, patch = view(home, "w")["artifacts"]
    command(home, "artifact", "address", "w", own["sha256"], "http://old.example/w/")
    assert view(home, "w")["artifacts"][1]["address"] == "http://old.example/w/a.gif"
    command(home, "artifact", "withdraw", "w", patch["sha256"])
    assert [gap["url"] for gap in view(home, "w")["missing"]] == ["http://old.example/w/a.gif"]


def test_complete_is_not_said_of_a_work_with_only_some_masters_back(home, tmp_path):
    pages = write_tree(tmp_path / "pages", {"index.html": page('<img src="a.gif" width="600">')})
    pictures = write_tree(tmp_path / "pictures", {"a.gif": picture("GIF")})
    command(home, "ingest", pages, pictures, "--work", "w")
    audit = Audit.model_validate({"internal_resources": {"completeness": "complete"}})
    curate_variant(home, "w.archived.default", Curation(), audit, Signature("ada", "Checked"))
    command(home, "export", "--format", "catalogue", "-o", tmp_path / "all.json")

    with open_home(tmp_path / "other") as other:
        command(other, "import", tmp_path / "all.json")
        command(other, "ingest", pages, "--work", "w")
        assert light(other, "w.archived.default") in ("red", "yellow")
        assert "have not come: pictures" in command(other, "attention")
        command(other, "ingest", pictures, "--work", "w")
        assert light(other, "w.archived.default") == "green"
