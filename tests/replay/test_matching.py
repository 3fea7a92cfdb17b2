"""One matcher answers tracing, replay and the guests' proxy."""

import json

import pytest

from gateway.catalogue.likeness import request_fields
from gateway.catalogue.machine_spec import read_machine_file
from gateway.catalogue.resources import Resource, ResourceIndex
from gateway.replay.library import Library
from gateway.replay.secure_context import guest_address
from gateway.support.shipped_files import shipped_folder
from tests.helpers.works import add_work, page

TIME = "20010101000000"
SITE = "http://a.example/"


def held(url, **more):
    return Resource(url, TIME, 200, None, (), 0, 1, "", **more)


@pytest.mark.parametrize(
    ("captured", "asked", "matches"),
    [
        ("feed?page=1&_=1614852001417", "feed?_=1799999999999&page=1", True),
        ("feed?page=1&_=1614852001417", "feed?page=2&_=1614852001417", False),
        ("feed?0.1234567890123", "feed?0.98765432109", True),
        ("feed?t=1614852001", "feed", True),
        ("feed", "feed?nocache=7", True),
        ("feed?t=1", "feed?t=2", False),
        ("feed?id=1614852001417", "feed?id=1614852001418", False),
        ("look.css?v=3", "look.css?v=4", True),
        ("watch?v=3", "watch?v=4", False),
        ("tile.png?x=1", "tile.png?x=2", False),
    ],
)
def test_only_parameters_that_choose_nothing_are_passed_over(captured, asked, matches):
    assert bool(ResourceIndex([held(SITE + captured)]).find(SITE + asked, TIME)) == matches


@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("p.php%3Fid=1", "p.php?id=1"),
        ("p.php@id=1", "p.php?id=1"),
        ("p.php%3Fid=1.html", "p.php?id=1&_=9"),
        ("d/index.html%3Fid=1", "d/?id=1"),
    ],
)
def test_a_mirrors_file_answers_the_query_in_its_name(name, asked):
    index = ResourceIndex(held(SITE + n, from_tree=True) for n in (name, name.replace("1", "2")))
    assert index.find(SITE + asked, TIME).url == SITE + name
    assert not index.find(SITE + asked.replace("1", "3"), TIME)


def test_the_exact_address_comes_before_a_similar_one():
    urls = [f"http://{host}a.example/?k={key}" for host in ("", "www.", "www2.") for key in "aA"]
    index = ResourceIndex(map(held, urls))
    assert [index.find(url, TIME).url for url in urls] == urls
    assert index.find("https://www3.a.example/?k=a", TIME)


@pytest.mark.parametrize(
    "body",
    [
        "page={}&sent={}".format,
        lambda n, t: json.dumps({"ask": {"page": n, "of": 3}, "sent": t}),
        '--{1}\r\nContent-Disposition: form-data; name="page"\r\n\r\n{0}\r\n--{1}--'.format,
    ],
)
def test_a_post_gets_the_answer_to_the_likest_body(body):
    sent = [request_fields(body(n, 100 + n).encode()) for n in range(3)]
    posts = [held(SITE, method="POST", request_fields=fields) for fields in sent]
    index = ResourceIndex(posts)
    again = [request_fields(body(n, 900).encode()) for n in range(3)]
    assert [index.find(SITE, TIME, "POST", "new", fields) for fields in again] == posts


async def test_a_guest_gets_https_only_where_the_work_needs_it_and_it_can(home):
    add_work(home, "plain", {"index.html": page("<script>draw()</script>")})
    add_work(home, "secure", {"index.html": page("<script>crypto.subtle.digest()</script>")})
    schemes = []
    for slug, machine in (
        ("plain", "chromium-ruffle"),
        ("secure", "chromium-ruffle"),
        ("secure", "dillo"),
    ):
        spec = read_machine_file(shipped_folder("machines") / f"{machine}.yaml")
        schemes.append((await guest_address(Library(home), slug, SITE, spec)).partition(":")[0])
    assert schemes == ["http", "https", "http"]
