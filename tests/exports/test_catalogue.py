import contextlib
import copy
import json
from functools import reduce
from operator import getitem

import pytest

from gateway.catalogue.access import is_on_show
from gateway.catalogue.curation import Curation
from gateway.catalogue.events import EventType, record_event
from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import get_machine
from gateway.catalogue.works import get_work
from gateway.curation.edits import add_purpose, correct_format, curate_variant
from gateway.imports.catalogue import document as catalogue
from gateway.imports.report import ImportOptions
from gateway.ingest.adding import WorkDetails, ingest
from gateway.machines.registering import register
from gateway.staff.tokens import Scope, add_token, digest
from gateway.support.errors import InputError
from tests.exports.stock import FILES, HOSTILE, SIGNED, stock
from tests.helpers.works import add_work, relevance, variant, view

MACHINE = {"id": "own", "name": "Our own", "runtime": "sandbox", "command": ["true", "{url}"]}


def exported(home, slugs=None):
    with home.store.reading() as db:
        return json.loads("".join(catalogue.write(db, slugs)))


def bring(home, document, **options):
    return catalogue.run(home, document, ImportOptions(**options))


def entry(document, slug):
    return next(each for each in document["works"] if each["record"]["slug"] == slug)


@pytest.fixture(scope="module")
def source(copy_home):
    with contextlib.closing(stock(copy_home())) as home:
        register(home, MachineSpec.model_validate(MACHINE))
        curate_variant(home, "rich.emulated.own", Curation(support={"fmt/11": True}), None, SIGNED)
        correct_format(home, "rich", "x-fmt/111", "fmt/101", SIGNED)
        add_purpose(home, "rich", "The notes", "notes.html", SIGNED)
        ingest(home, [], "crawled", WorkDetails(title="Two  spaces", date="3/4/2001"))
        with home.store.writing() as db:
            work = get_work(db, "rich")
            at = "2026-01-02T03:04:05"
            work.live_check = {"url": work.live_url, "state": "alive", "checked_at": at}
            record_event(db, "gone", EventType.DELETION, SIGNED.who, "Withdrawn.")
        yield home


@pytest.fixture(scope="module")
def document(source):
    return exported(source)


def test_it_holds_what_staff_have_made_and_no_secret_of_access(source, document):
    with source.store.writing() as db:
        token = add_token(db, "nightly", [Scope.PROBE])
    assert exported(source) == document
    text, rich = json.dumps(document), entry(document, "rich")
    assert digest(token) not in text
    assert all(f"SECRET-{kind}" in text for kind in ("note", "terms", "curator", "detail"))
    kept = ("artifacts", "composition", "audit", "corrections", "purposes", "variants")
    assert all(rich[name] for name in (*kept, "live_check", "curation_history", "events"))
    assert [each["definition"]["id"] for each in document["machines"]] == ["own"]


def test_it_imports_without_loss_and_only_once(home, document):
    empty = exported(home)
    assert bring(home, document, dry_run=True).added == 5
    assert exported(home) == empty
    report = bring(home, document)
    assert (report.works, report.added, report.changed, report.skipped) == (5, 5, 0, [])
    assert exported(home) == document
    for overwrite in (False, True):
        again = bring(home, document, overwrite=overwrite)
        assert (again.added, again.changed, again.skipped) == (0, 0, [])
    assert exported(home) == document
    with home.store.reading() as db:
        assert not is_on_show(db, "secret-work")
        assert get_machine(db, "own").state == "disabled"


def test_a_work_is_not_green_until_its_masters_return(source, home, document):
    bring(home, document)
    for slug in ("rich", "crawled"):
        assert view(source, slug)["variants"][0]["stoplight"] == "green"
        waiting = view(home, slug)
        assert (waiting["entry_url"], waiting["artifacts"]) == (None, [])
        assert not any(each["stoplight"] == "green" for each in waiting["variants"])
        assert not any(each["replay_url"] for each in waiting["variants"])
    ingest(home, list((source.masters / "rich").glob("*/*")), "rich")
    for name in ("rich.archived.default", "rich.archived.default~the-notes", "rich.emulated.own"):
        here, there = variant(home, name), variant(source, name)
        for key in ("stoplight", "score", "formats"):
            assert here[key] == there[key]
    assert relevance(home, "rich")["fmt/11"] == 5
    assert len(entry(exported(home), "rich")["artifacts"]) == 1


def test_it_fills_gaps_in_a_work_that_is_already_here(home, document):
    add_work(home, "rich", FILES, title="Mine")
    report = bring(home, document)
    assert (report.added, report.changed) == (4, 1)
    assert [(skip.where, "title" in skip.why) for skip in report.skipped] == [("work rich", True)]
    shown = view(home, "rich")
    assert (shown["title"], shown["date"]) == ("Mine", "c. 1998")
    assert "fmt/101" in {file["puid"] for file in shown["files"]}
    assert variant(home, "rich.archived.default~the-notes")["stoplight"] == "green"
    assert bring(home, document, overwrite=True).changed == 1
    assert view(home, "rich")["title"] == HOSTILE


def test_named_works_travel_with_what_they_name(source, home):
    part = exported(source, ["secret-work"])
    assert [each["record"]["slug"] for each in part["works"]] == ["bare", "secret-work"]
    assert bring(home, part).added == 2


def test_a_bad_document_changes_nothing(home, document):
    rich, empty = ("works", document["works"].index(entry(document, "rich"))), exported(home)
    for *path, key, value, cause in [
        ("netart_gateway_catalogue", 2, "Upgrade"),
        ("works", "none", "works"),
        ("works", document["works"] * 2, "twice"),
        ("agents", [], "no agent called"),
        (*rich, "record", [], "must be an object"),
        (*rich, "record", "slug", "../x", "short name"),
        (*rich, "record", "title", "a\0", "title"),
        (*rich, "record", "title", "\ud800", "broken text"),
        (*rich, "record", "live_url", "javascript:alert(1)", "http"),
        (*rich, "added_at", "0001-01-01T00:00:00+10:00", "added_at"),
        (*rich, "edition", "x", "not a known key"),
        (*rich, "artifacts", 0, "size", 1 << 70, "size"),
        (*rich, "composition", "losses", {"data_feeds": float("nan")}, "not finite"),
        (*rich, "composition", "demands", 0, "relevance", 9, "relevance"),
        (*rich, "purposes", 0, "key", "../x", "key"),
        ("machines", 0, "definition", "password", "x", "never stored"),
    ]:
        bad = copy.deepcopy(document)
        reduce(getitem, path, bad)[key] = value
        with pytest.raises(InputError, match=cause):
            bring(home, bad)
    assert exported(home) == empty


def test_it_cannot_redefine_the_visitors_browser(home, document):
    forged = {**document, "machines": [{"definition": {**MACHINE, "id": "default"}}]}
    skipped = bring(home, forged, overwrite=True).skipped
    assert [skip.where for skip in skipped] == ["machine default", "variant rich.emulated.own"]
    with home.store.reading() as db:
        assert get_machine(db, "default").stock
