"""What a survey saw of a page becomes the work's needs and losses."""

import asyncio

import pytest

from gateway.catalogue.surveys import Kind, Load, SeenPage, Thing, Visited
from gateway.ingest.retracing import payload_reader
from gateway.ingest.surveyed import surveyed_profile
from gateway.replay.library import Library
from tests.helpers.works import PROSE, add_work, page, picture, specimen

SITE = "http://w.example/"
LIBRARY = Load(url="https://cdn.test/p5.min.js", by="script")


def surveyor(home, files):
    add_work(home, "w", files)
    archive = asyncio.run(Library(home).get("w"))
    entry = archive.index.follow(f"{SITE}index.html", "")

    def survey(*things, ink=0.3, **seen):
        main = SeenPage(url=entry.url, documents=(entry.url,), things=things, **seen)
        with payload_reader(archive.folder) as read:
            visited = [Visited(page=main, on_the_way=True)]
            return surveyed_profile(archive.index, entry, read, visited, ink)

    return survey


@pytest.fixture(scope="module")
def survey(copy_home):
    home = copy_home()
    files = {"index.html": page("Hello"), "a.png": picture(), "m.swf": specimen("flash-5")}
    yield surveyor(home, files)
    home.close()


def shown(url, width, height):
    return Thing(kind=Kind.PICTURE, box=(0, 0, width, height), url=url)


def worst_loss(profile):
    return max((gap.relevance for gap in profile.gaps), default=0)


@pytest.mark.parametrize(
    ("lost", "relevance"),
    [
        (shown(f"{SITE}gone.gif", 900, 600), 5),
        (shown(f"{SITE}gone.gif", 300, 200), 3),
        (shown(f"{SITE}gone.gif", 30, 30), 1),
        (shown("http://other.test/donate.gif", 468, 60), 1),
    ],
)
def test_a_lost_picture_counts_by_its_share_of_the_page(survey, lost, relevance):
    assert worst_loss(survey(shown(f"{SITE}a.png", 400, 300), lost)[0]) == relevance


@pytest.mark.parametrize(("text_area", "relevance"), [(2_000, 5), (2_000_000, 3)])
def test_a_movie_is_the_work_or_an_illustration(survey, text_area, relevance):
    movie = Thing(kind=Kind.PLAYER, box=(0, 0, 300, 200), url=SITE, text='<embed src="m.swf">')
    profile, stage = survey(movie, text_area=text_area)
    [flash] = [each for each in profile.demands if each.alternatives[0].url.endswith("m.swf")]
    assert (flash.relevance, stage.is_program) == (relevance, relevance == 5)


@pytest.mark.parametrize(
    ("seen", "is_missed"),
    [
        ({"loads": (LIBRARY,)}, True),  # no error, and nothing happens
        ({"loads": (LIBRARY,), "edits": 40}, False),
        ({"loads": (Load(url="http://host.test/ads.js", by="script"),)}, False),
        ({"loads": (Load(url="http://host.test/a.js", by="script"),), "errors": ("No a",)}, True),
    ],
)
def test_another_sites_script_is_missed_only_if_the_page_needed_it(survey, seen, is_missed):
    profile, stage = survey(letters=30, **seen)
    assert (worst_loss(profile) > 1, stage.is_program) == (is_missed, is_missed)


@pytest.mark.parametrize(("classed", "relevance"), [(2, 1), (200, 3)])
def test_a_lost_style_sheet_is_missed_where_the_markup_leans_on_it(survey, classed, relevance):
    profile, _ = survey(classed=classed, loads=(Load(url=f"{SITE}look.css", by="link"),))
    assert worst_loss(profile) == relevance


@pytest.mark.parametrize(
    ("markup", "is_missed"),
    [
        ('<img src="http://far.example/cgi-bin/tally.pl?me">', False),
        ('<img src="/cgi-bin/nph-count?link=me">', False),
        ('<iframe src="/cgi-bin/oracle.pl"></iframe>', True),
    ],
)
def test_a_counter_on_a_later_page_is_no_lost_service(home, markup, is_missed):
    files = {
        "index.html": page(PROSE + '<a href="next.html">On</a>'),
        "next.html": page(PROSE + markup),
    }
    assert (worst_loss(surveyor(home, files)(letters=900)[0]) > 1) == is_missed


@pytest.mark.parametrize("markup", ['<img src="a.gif">', '<table background="a.gif"></table>'])
def test_what_an_error_page_lacks_is_no_loss_of_the_work(home, markup):
    error = page('<img src="hosts-logo.gif">Not found')
    profile, _ = surveyor(home, {"index.html": page(PROSE + markup), "a.gif": error})(letters=900)
    assert not [gap for gap in profile.gaps if "hosts-logo" in gap.url]
