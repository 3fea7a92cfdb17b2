"""The corpus and the demo, scored with the recorded results of real probes.

seen.csv is model-labelled. "works": nothing is seen to be wrong. "dead links": it looks whole, but
some of its own links lead to pages that were not captured. "flawed": part of it is missing or
wrong. "broken": its main content or its whole look is gone.
"""

import csv
from pathlib import Path

import pytest

from gateway.catalogue.machines import get_machine
from gateway.ingest.adding import ingest
from gateway.machines.recorded import load_recorded_run
from gateway.startup.opening import open_home
from tests.helpers.common import Server, gateway_json
from tests.helpers.corpus_works import CORPUS, ingest_all
from tests.helpers.works import variant, view

HERE = Path(__file__).parent
RESTORED = {"Flash", "QuickTime movies", "MIDI music", "VRML worlds"}


@pytest.fixture(scope="module")
def home(corpus, tmp_path_factory):
    with open_home(tmp_path_factory.mktemp("corpus") / "home") as home:
        with home.store.writing() as db:
            for path in (HERE.parent / "recorded").glob("*.json"):
                load_recorded_run(db, get_machine(db, path.stem), path)
        ingest_all(home, corpus)
        yield home


def on(home, slug, machine):
    return variant(
        home, f"{slug}.{'archived' if machine.startswith('default') else 'emulated'}.{machine}"
    )


@pytest.fixture(scope="module")
def outcomes(home):
    with (HERE / "seen.csv").open() as file:
        return [
            (label, on(home, row["work"], machine)["stoplight"], row["work"], machine)
            for row in csv.DictReader(file)
            for machine, label in list(row.items())[1:]
            if label
        ]


def test_no_green_on_a_broken_variant_and_no_red_on_one_that_works(outcomes):
    wrong = {("broken", "green"), ("flawed", "green"), ("works", "red"), ("dead links", "red")}
    assert [each for each in outcomes if each[:2] in wrong] == []


def test_a_variant_that_works_is_kept_from_green_only_until_it_is_watched(home, outcomes):
    doubted = [each[2:] for each in outcomes if each[:2] == ("works", "yellow")]
    reasons = {each: on(home, *each)["reasons"][0] for each in doubted}
    awaited = ("We have not yet watched", "stands in for")
    assert {
        each: text for each, text in reasons.items() if not any(word in text for word in awaited)
    } == {}
    assert sum(each[:2] == ("works", "green") for each in outcomes) > len(doubted)


def test_every_archive_of_the_corpus_ingests(home, corpus):
    listed = {Path(name).name for names in CORPUS.values() for name in names}
    assert {path.name for path in (corpus / "archives").iterdir()} <= listed
    assert all(
        view(home, slug)["formats"] and not view(home, slug)["warnings"]
        for slug in ("iana", "heritrix")
    )
    alone = ingest(home, [corpus / CORPUS["heritrix"][1]], "orphan")
    assert "1 revisit" in alone.warnings[0]
    assert on(home, "orphan", "default")["stoplight"] == "none"


def test_one_crawl_as_arc_and_as_warc_has_one_composition(home):
    assert view(home, "blackbook-arc")["formats"] == view(home, "blackbook-warc")["formats"]


@pytest.mark.parametrize(
    ("machine", "playing"),
    [
        ("default", set()),
        ("default-ruffle", RESTORED),
        ("chromium-ruffle", RESTORED),
        ("firefox-esr", set()),
        # It plays one of the movies. The other two are QuickTime VR, whose specimen it fails.
        ("webkit-2016", {"MIDI music"}),
        ("netsurf", set()),
        ("dillo", set()),
    ],
)
def test_which_of_mints_plugins_play(home, machine, playing):
    plugins = {
        "Flash",
        "Shockwave Director",
        "QuickTime movies",
        "MIDI music",
        "VRML worlds",
        "Java applets",
    }
    found = {
        (each["label"], each["supported"])
        for each in on(home, "mint", machine)["formats"]
        if each["label"] in plugins
    }
    assert found == {(name, name in playing) for name in plugins}
    reasons = " ".join(on(home, "mint", machine)["reasons"])
    assert all(name in reasons for name in plugins)


@pytest.mark.parametrize(
    ("slug", "words"),
    [("mint", b"Welcome to"), ("auer", b"makkaronisch"), ("blackbook-arc", b"index.php")],
)
def test_real_works_replay_and_show_in_dillo(home, server, guests, slug, words):
    assert words in server.get(server.variant(f"{slug}.archived.default")["replay_url"]).body
    [opened] = gateway_json(home.path, "rehearse", slug, "--machine", "dillo", "--quick")
    assert (opened["opened"], opened["blank"]) == (True, False)


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server
