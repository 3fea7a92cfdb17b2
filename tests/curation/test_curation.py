import random

import openpyxl
import pytest

from gateway.catalogue.audit import Audit
from gateway.catalogue.curation import Curation
from gateway.catalogue.works import get_work
from gateway.curation import edits, outlook
from gateway.curation.audit_import import import_audits
from gateway.curation.changes import ConflictError, Signature, curation_history, light_history
from gateway.curation.learning import learn
from gateway.ingest import adding
from gateway.ingest.identify import load_siegfried
from gateway.links import Links
from gateway.support.errors import InputError
from gateway.views.search import Search, find_works
from tests.helpers.common import gateway, gateway_json
from tests.helpers.works import (
    PROSE,
    add_demo_work,
    add_work,
    light,
    page,
    picture,
    specimen,
    variant,
    view,
)

ADA = Signature("ada", "I looked")
TODAY, PERIOD = "w.archived.default", "w.emulated.webkit-2016"
PLAIN = {"index.html": page(PROSE + '<img src="a.png">'), "a.png": picture()}
MYSTERY = {"index.html": page('<embed src="x">'), "x": bytes(range(256))}


def audit(home, **values):
    edits.curate_variant(home, TODAY, Curation(), Audit.model_validate(values), ADA)


@pytest.mark.parametrize("part", ["internal_resources", "external_media", "data_feeds"])
def test_each_audit_value_has_its_light_and_label(home, part):
    add_work(home, "w", PLAIN)
    for completeness, importance, expected, label in [
        ("broken", "essential", "red", "Broken"),
        ("broken", "moderate", "yellow", "Damaged"),
        ("broken", None, "yellow", "Damaged"),
        ("broken", "not important", "green", "Damaged"),
        ("cannot be determined", "essential", "yellow", None),
        ("cannot be determined", "moderate", "green", None),
        ("complete", "essential", "green", None),
    ]:
        audit(home, **{part: {"completeness": completeness, "importance": importance}})
        shown = variant(home, PERIOD)
        assert shown["stoplight"] == expected, (completeness, importance)
        assert [each.partition(": ")[2] for each in shown["labels"]] == ([label] if label else [])


@pytest.mark.parametrize(
    ("plugin", "importance", "today", "period"),
    [
        ("Java", "essential", "red", "yellow"),
        ("QuickTime", "moderate", "yellow", "green"),
        ("Flash", "not important", "green", "green"),
        ("Shockwave", "essential", "red", "yellow"),
    ],
)
def test_a_listed_plugin_is_judged_for_each_machine(home, plugin, importance, today, period):
    add_work(home, "w", PLAIN)
    audit(home, plugins={plugin: {"importance": importance}})
    assert (light(home, TODAY), light(home, PERIOD)) == (today, period)
    assert variant(home, TODAY)["labels"] == [
        f"Browser plug-ins: {'Broken' if today == 'red' else 'Damaged'}"
    ]


def test_a_curators_audit_stands_above_the_proposed_one(home):
    add_work(home, "w", {"index.html": page(PROSE + '<img src="lost.gif">')})
    assert view(home, "w")["proposed_audit"]["internal_resources"] == {
        "completeness": "broken",
        "importance": "moderate",
    }
    audit(home, internal_resources={"completeness": "complete"})
    assert (light(home, TODAY), variant(home, TODAY)["score"]) == ("green", 1)
    audit(home, internal_resources={"importance": "essential"})
    assert light(home, TODAY) == "red"
    audit(home, internal_resources={"completeness": "complete"}, link_risk="high")
    assert (light(home, TODAY), variant(home, TODAY)["labels"]) == (
        "yellow",
        ["External Links Risk: High"],
    )


def test_ratings_belong_to_the_variant_and_are_recorded(home):
    add_work(home, "w", MYSTERY)
    preview = edits.curate_variant(
        home, TODAY, Curation(support={"UNKNOWN": True}), None, Signature("ada", "", preview=True)
    )
    assert (preview.outcome[TODAY]["stoplight"], light(home, TODAY)) == ("green", "yellow")
    edits.curate_variant(home, TODAY, Curation(support={"UNKNOWN": False}), None, ADA)
    assert (light(home, TODAY), light(home, PERIOD)) == ("red", "yellow")
    edits.curate_variant(
        home, TODAY, Curation(relevance={"UNKNOWN": 0}), None, ADA, share_relevance=True
    )
    assert (light(home, TODAY), light(home, PERIOD)) == ("green", "green")
    with home.store.reading() as db:
        first = curation_history(db, get_work(db, "w"))[-1]
        lights = light_history(db, [TODAY])
    assert (first["who"], first["why"], first["what"]) == (
        "ada",
        "I looked",
        [f"{TODAY}: support UNKNOWN from unset to no"],
    )
    assert [each["after"] for each in lights] == ["green", "red", "yellow"]
    assert lights[0]["cause"] == "ada: I looked"


def test_a_change_needs_a_reason_and_cannot_overwrite_another(home):
    add_work(home, "w", MYSTERY)
    rating = Curation(relevance={"UNKNOWN": 1})
    with pytest.raises(InputError, match="Say why"):
        edits.curate_variant(home, TODAY, rating, None, Signature("ada", " "))
    edits.curate_variant(home, TODAY, rating, None, Signature("ada", "Only a counter", 0))
    with pytest.raises(ConflictError, match=r"ada changed .*Only a counter"):
        edits.curate_variant(home, TODAY, Curation(), None, Signature("bo", "Undo", 0))
    assert light(home, TODAY) == "green"


def test_a_confirmed_player_is_no_caveat(home):
    add_demo_work(home, "orrery")
    ruffle = "orrery.archived.default-ruffle"
    assert light(home, ruffle) == "yellow"
    edits.curate_variant(home, ruffle, Curation(player_confirmed=True), None, ADA)
    assert light(home, ruffle) == "green"


def test_a_correction_outlasts_a_later_ingest(home):
    add_work(home, "w", MYSTERY)
    edits.correct_format(home, "w", "UNKNOWN", "FMT/109", ADA)
    assert (light(home, TODAY), light(home, PERIOD)) == ("red", "yellow")
    add_work(home, "w", {"more.txt": "more"})
    [file] = [each for each in view(home, "w")["files"] if each["url"].endswith("/x")]
    assert (file["puid"], file["basis"], light(home, TODAY)) == (
        "fmt/109",
        "corrected by ada",
        "red",
    )


def test_a_file_matters_for_one_purpose_and_not_for_another(home):
    add_work(home, "w", {**PLAIN, "notes.mov": specimen("quicktime-cinepak")})
    edits.add_purpose(home, "w", "The artist's notes", "notes.mov", ADA)
    notes = "~the-artist-s-notes"
    add_work(home, "w", {"more.txt": "more"})
    assert [light(home, name) for name in (TODAY, TODAY + notes, PERIOD + notes)] == [
        "green",
        "red",
        "green",
    ]
    assert variant(home, TODAY + notes)["replay_url"].endswith("/notes.mov")
    edits.remove_purpose(home, "w", notes[1:], ADA)
    assert not any(each["purpose"] for each in view(home, "w")["variants"])


def test_new_signatures_rebuild_only_when_they_are_new(home, monkeypatch):
    add_work(home, "w", PLAIN)
    assert not adding.ingest(home, [], "w").changed
    monkeypatch.setattr(load_siegfried(None), "version", "DROID_SignatureFile_V999.xml")
    assert adding.ingest(home, [], "w").changed
    assert {each["signature_version"] for each in view(home, "w")["files"]} == {
        "DROID_SignatureFile_V999.xml"
    }


def test_a_bad_signature_file_is_refused(home):
    add_work(home, "w", PLAIN)
    (home.path / "config.yaml").write_text(f"signature_file: {home.path / 'config.yaml'}")
    done = gateway(home.path, "reidentify", check=False)
    assert (done.returncode, "no Siegfried signature file" in done.stderr) == (2, True)


ELEMENT_NAMES = [
    "Slug",
    "Browser plug-ins",
    "Browser plug-ins importance",
    "Internal resources- completeness",
    "Internal resources- importance",
    "Degree of Risk from External Links",
    "Documentation",
]
SOURCE_FIELDS = [
    "Title",
    "Look Out For",
    "relevance",
    "missing resources: quality",
    "missing resources: relevance",
    "risk by external links",
    "not web",
]
VALUES = [
    "JavaScript, Shockwave Flash and java",
    "essential; moderate",
    "Broken",
    "Not Important",
    "LOW",
    "no",
]
IMPORTED = {
    "plugins": {"Flash": {"importance": "essential"}, "Java": {"importance": "moderate"}},
    "internal_resources": {"completeness": "broken", "importance": "not important"},
    "link_risk": "low",
    "documentation": False,
}


def write_sheet(path, rows):
    if path.suffix == ".csv":
        path.write_text("\n".join("\t".join(row) for row in rows), "utf-16")
        return path
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["audit.csv", "audit.xlsx"])
@pytest.mark.parametrize(
    ("headings", "key"), [(ELEMENT_NAMES, "w"), (SOURCE_FIELDS, "marée  HAUTE")]
)
def test_audit_sheets_import(home, tmp_path, name, headings, key):
    add_work(home, "w", PLAIN, title="Marée haute")
    path = write_sheet(
        tmp_path / name, [["Audit 2016"], [], headings, [key, *VALUES], [], ["Nobody", *VALUES]]
    )
    import_audits(home, path, Signature("ada", "Trial", preview=True))
    assert view(home, "w")["audit"] == {}
    report = import_audits(home, path, ADA)
    assert (report["changed"], report["skipped"]) == (
        1,
        [{"line": 6, "reason": "no work is called 'Nobody'"}],
    )
    assert (view(home, "w")["audit"], light(home, TODAY)) == (IMPORTED, "red")
    assert import_audits(home, path, ADA)["changed"] == 0


def test_one_bad_value_stops_the_whole_import(home, tmp_path):
    add_work(home, "w", PLAIN)
    path = write_sheet(tmp_path / "a.csv", [ELEMENT_NAMES, ["w", *VALUES], ["w", "", "", "ruined"]])
    with pytest.raises(InputError, match="line 3: 'ruined' must be one of: complete"):
        import_audits(home, path, ADA)
    assert view(home, "w")["audit"] == {}


@pytest.fixture
def collection(home, guests):
    add_demo_work(home, "murmuration", artist="Éva", date="2019")
    add_demo_work(home, "lighthouse", date="1998")
    add_demo_work(home, "orrery", date="1999 to 2001")
    add_work(home, "w", MYSTERY)
    return home


def test_the_forecast_says_who_loses_who_saves_and_what_would_help(collection):
    [loss] = gateway_json(collection.path, "forecast", "--without", "javascript")["works"]
    assert (loss["slug"], loss["before"], loss["after"]) == ("murmuration", "yellow", "red")
    assert [each["machine"] for each in loss["saved_by"]] == ["webkit-2016"]
    assert light(collection, "murmuration.archived.default") == "yellow"
    with collection.store.reading() as db:
        assert outlook.resolve_capability(db, "WebP") == {"fmt/566"}
        gains = outlook.forecast_gains(db, collection.settings.score)
        with pytest.raises(InputError, match="WebP pictures"):
            outlook.resolve_capability(db, "betamax")
    assert [(each["capability"], each["green"], each["improved"]) for each in gains] == [
        ("Flash", ["orrery"], []),
        ("QuickTime movies", [], ["lighthouse"]),
    ]


def test_the_worklist_puts_first_what_decides_most(collection):
    with collection.store.reading() as db:
        questions = outlook.worklist(db, collection.settings.score)
    assert [(each["need"], each["decides"]) for each in questions] == [
        ("UNKNOWN", 2),
        ("fmt/107", 1),
        ("x-fmt/384", 1),
    ]


def test_search_filters_and_ranks(collection):
    def found(**terms):
        with collection.store.reading() as db:
            return [
                each["slug"] for each in find_works(db, Links("", ""), Search(**terms))["works"]
            ]

    assert (
        found(q="EVA murm")
        == found(artist="Éva")
        == found(format="webp pictures")
        == ["murmuration"]
    )
    assert found(q="%") == []
    assert found(year=1999) == found(format="fmt/107") == ["orrery"]
    # Scripts and plug-ins are yellow until they have been watched.
    assert found(light="yellow") == ["w", "murmuration", "orrery"]
    assert found(light="green") == ["lighthouse"]
    assert found(light="green", mode="archived") == []
    assert found(sort="year") == ["lighthouse", "orrery", "murmuration", "w"]
    assert found(sort="light")[0] == "lighthouse"


@pytest.mark.slow
def test_the_model_suggests_only_where_it_beats_the_rules(home):
    with pytest.raises(InputError, match="needs 30 ratings"):
        learn(home)
    chance = random.Random(1)
    for number in range(9):
        body = PROSE + '<img src="a.png"><img src="a.gif"><img src="a.jpg">'
        size = (chance.randrange(50, 300), 99)
        pictures = {
            f"a.{end}": picture(kind, size=size)
            for end, kind in (("png", "PNG"), ("gif", "GIF"), ("jpg", "JPEG"))
        }
        add_work(home, f"w{number}", {"index.html": page(body), **pictures})

    def rate(gif):
        ratings = Curation(relevance={"fmt/96": 5, "fmt/11": 3, "fmt/43": 3, "fmt/3": gif})
        for number in range(8):
            edits.curate_variant(home, f"w{number}.archived.default", ratings, None, ADA)
        result = learn(home)
        with home.store.reading() as db:
            return result, get_work(db, "w8").suggestions

    result, suggestions = rate(gif=1)
    assert (result["rule_error"], result["model_wins"], suggestions) == (0.5, True, {"fmt/3": 1})
    assert {each["relevance"] for each in variant(home, "w8.archived.default")["formats"]} == {3, 5}
    result, suggestions = rate(gif=3)
    assert (result["model_wins"], suggestions) == (False, {})
