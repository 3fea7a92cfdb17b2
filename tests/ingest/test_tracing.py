import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.catalogue.capabilities import Behaviour, Verdict, Way
from gateway.catalogue.works import get_work, load_resources
from gateway.ingest.pages import read_page
from gateway.ingest.references import names_inside
from tests.helpers.works import (
    PROSE,
    add_warc,
    add_work,
    light,
    page,
    picture,
    record,
    relevance,
    specimen,
    teach,
    variant,
    view,
)

FLASH = specimen("flash-6")
MOVIE = '<embed src="m.swf" width="100%" height="100%">'


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"index.html": page(MOVIE)}, 5),
        (
            {"index.html": page('<a href="in.html"><img src="a.png"></a>'), "in.html": page(MOVIE)},
            5,
        ),
        (
            {
                "index.html": page(PROSE + '<a href="cv.html">CV</a> <a href="in.html">Enter</a>'),
                "cv.html": page(PROSE),
                "in.html": page(MOVIE),
            },
            5,
        ),
        ({"index.html": page("<script>document.write('<emb'+'ed src=\"m.swf\">')</script>")}, 5),
        ({"index.html": page(PROSE + '<embed src="m.swf" width=468 height=60>')}, 3),
        ({"index.html": page(PROSE + '<script>play("m" + n + ".swf")</script>')}, 2),
        ({"index.html": page(PROSE + f"<!-- {MOVIE} -->")}, 0),
    ],
    ids=["alone", "splash", "enter", "written", "banner", "computed", "unused"],
)
def test_how_a_movie_is_used_decides_its_relevance(home, files, expected):
    add_work(home, "w", {"m.swf": FLASH, "a.png": picture(), **files})
    assert relevance(home, "w")["fmt/109"] == expected
    assert light(home, "w.archived.default") == {5: "red", 0: "green"}.get(expected, "yellow")


def test_icons_and_unreferenced_files_do_not_count_and_neither_does_their_number(home):
    strays = {f"stray{n}.tif": picture("TIFF", size=(n + 1, 9)) for n in range(5)}
    index = page(f'<link rel="shortcut icon" href="f.ico">{PROSE}<img src="a.png">')
    add_work(
        home, "w", {"index.html": index, "f.ico": picture("ICO"), "a.png": picture(), **strays}
    )
    assert relevance(home, "w") == {"fmt/96": 5, "fmt/11": 3, "x-fmt/418": 0, "fmt/353": 0}


def test_names_are_followed_through_frames_styles_worlds_and_playlists(home):
    add_work(
        home,
        "w",
        {
            "index.html": '<html><frameset><frame src="Sub\\Page.HTML"></frameset></html>',
            "sub/page.html": page(
                f'<link rel=stylesheet href="s.css">{PROSE}'
                '<a href="w.wrl">w</a><a href="p.m3u">p</a>'
            ),
            "sub/s.css": "body { background: url('../b.bmp') }",
            "sub/w.wrl": '#VRML V2.0 utf8\nImageTexture { url "t.jpg" }',
            "sub/p.m3u": "tune.mid\n",
            "sub/t.jpg": picture("JPEG"),
            "sub/tune.mid": specimen("midi"),
            "b.bmp": picture("BMP"),
        },
    )
    found = relevance(home, "w")
    assert (found["fmt/116"], found["fmt/43"], found["x-fmt/230"], found[Behaviour.FRAMES]) == (
        2,
        3,
        3,
        5,
    )
    assert not view(home, "w")["missing"]


@pytest.mark.parametrize(
    ("markup", "behaviour"),
    [
        ("<FRAMESET>", Behaviour.FRAMES),
        ("<iframe src=a.html>", Behaviour.IFRAMES),
        ("<body onLoad='go()'>", Behaviour.SCRIPTING),
        ("<a href=\"javascript:window.open('a')\">", Behaviour.POPUPS),
        ("<bgsound src=a.mid>", Behaviour.AUTOPLAY),
        ("<audio autoplay><source src=a.mp3></audio>", Behaviour.AUTOPLAY),
        ("<p style='position: absolute'>", Behaviour.POSITIONING),
        ("<style>a { display:flex }</style>", Behaviour.FLEXBOX),
        ("<style>a { display: grid }</style>", Behaviour.GRID),
        ("<script>async function go() {}</script>", Behaviour.RECENT_SCRIPTS),
        ("<blink>", Behaviour.BLINK),
        ("<marquee>", Behaviour.MARQUEE),
        ("<img src=a usemap=#m>", Behaviour.IMAGE_MAPS),
        ("<meta http-equiv=Refresh content='1;URL=a'>", Behaviour.META_REFRESH),
        ("<script>document.layers.a</script>", Behaviour.LAYERS),
        ("<script>if (document.all) go()</script>", Behaviour.DOCUMENT_ALL),
    ],
)
def test_behaviours_are_detected(markup, behaviour):
    assert behaviour in read_page(markup).behaviours
    assert not read_page(f"<!-- {markup} -->").behaviours


def test_support_is_by_way_and_by_codec(home):
    def verdict_of(specimen, way):
        failing = way is Way.BGSOUND or specimen.codec == "cinepak"
        return Verdict.UNSUPPORTED if failing else None

    teach(home, "webkit-2016", verdict_of=verdict_of)
    cases = {
        "audio": ('<audio controls src="a"></audio>', "midi", "green"),
        "bgsound": ('<bgsound src="a">', "midi", "red"),
        "h264": ('<embed src="a">', "quicktime-h264", "green"),
        "cinepak": ('<embed src="a">', "quicktime-cinepak", "red"),
        "either": ('<video><source src="a"><source src="b"></video>', "quicktime-cinepak", "green"),
    }
    for slug, (markup, name, expected) in cases.items():
        files = {"index.html": page(markup), "a": specimen(name), "b": specimen("webm-vp8")}
        add_work(home, slug, files)
        assert light(home, f"{slug}.emulated.webkit-2016") == expected, slug


@pytest.mark.parametrize(
    ("markup", "expected", "reason", "label"),
    [
        (
            MOVIE,
            "red",
            "main part of the work was never captured",
            "Internal Resources: Broken",
        ),
        (
            PROSE + '<img src="lost.gif">',
            "yellow",
            "Never captured: lost.gif",
            "Internal Resources: Damaged",
        ),
        (
            PROSE + '<img src="http://far.example/p.gif">',
            "yellow",
            "p.gif",
            "Embedded Media: Damaged",
        ),
        (
            PROSE + '<script src="http://far.example/feed.js"></script>',
            "yellow",
            "feed.js",
            "Data Feeds: Damaged",
        ),
        (
            PROSE + '<img src="cut.png">',
            "yellow",
            "damaged in the archive",
            "Internal Resources: Damaged",
        ),
        (
            '<form action="/cgi-bin/oracle"><input></form>',
            "red",
            "program on the original server",
            "Internal Resources: Broken",
        ),
        (
            "".join(f'<a href="http://s{n}.example/">x</a>' for n in range(9)),
            "yellow",
            "links to other sites",
            "External Links Risk: High",
        ),
        (
            PROSE + '<img src="http://far.example/cgi-bin/Count.cgi?df=me">',
            "green",
            "Everything",
            None,
        ),
        (PROSE + '<a href="http://far.example/">A friend</a>', "green", "Everything", None),
    ],
    ids=range(9),
)
def test_what_is_missing_counts_by_its_use(home, markup, expected, reason, label):
    add_work(home, "w", {"index.html": page(markup), "cut.png": picture()[:90]})
    shown = variant(home, "w.emulated.webkit-2016")
    assert shown["stoplight"] == expected
    assert reason in " ".join([shown["reasons"][0], *shown["details"]])
    assert shown["labels"] == ([label] if label else [])


PIECES = [
    *"<>/=\"' \n&\\",
    "<!--",
    "-->",
    "<a href=",
    "<script>",
    "</script>",
    "<object",
    "<param name=src value=",
    "<style>url(",
    "<img ismap src=",
    "javascript:",
    "+",
    "http://[",
    "\ud800",
]


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=40).map("".join))
def test_any_markup_can_be_read(source):
    assert read_page(source).text_length <= len(source)
    assert all("." in each.url for each in names_inside(source.encode(errors="replace")))


@pytest.mark.parametrize(
    ("markup", "expected"),
    [("<script>window.open('a')</script>", 3), ("<a onclick=\"window.open('a')\">x</a>", 1)],
)
def test_only_a_window_that_opens_by_itself_needs_pop_ups(home, markup, expected):
    add_work(home, "w", {"index.html": page(markup)})
    assert relevance(home, "w")[Behaviour.POPUPS] == expected


def test_words_in_a_scripts_strings_and_comments_are_no_behaviour():
    source = "<script>say('What?? await document.all') // fetch(it)</script>"
    assert read_page(source).behaviours == {Behaviour.SCRIPTING}


CONTROL = '<object classid="clsid:22D6F312-B0F6"><param name="filename" value="a.png">{}</object>'


@pytest.mark.parametrize(
    ("markup", "needs"),
    [
        ("<canvas></canvas><script>gl.shaderSource(s, t)</script>", ["behaviour/webgl"]),
        ('<script>ok = !!c.getContext("webgl") // gl.shaderSource(s)</script>', []),
        (CONTROL.format(""), ["behaviour/activex"]),
        (CONTROL.format('<embed src="a.png">'), []),
        (CONTROL.replace("22D6F312-B0F6", "D27CDB6E-AE6D-11cf-96B8-444553540000").format(""), []),
    ],
)
def test_needs_that_no_probe_shows_are_detected(markup, needs):
    assert read_page(markup).unprobed_needs == needs


def test_a_need_that_no_probe_shows_keeps_a_work_from_green(home):
    add_work(home, "w", {"index.html": page("<script>gl.compileShader(s)</script>")})
    assert light(home, "w.archived.default") == "yellow"


@pytest.mark.parametrize(
    ("content", "served", "replayed", "green"),
    [
        (picture(), "image/gif", "image/png", True),
        (picture(), "text/html", "image/png", True),
        ('<svg xmlns="http://www.w3.org/2000/svg"/>', "text/plain", "text/plain", False),
    ],
    ids=range(3),
)
def test_a_picture_under_a_wrong_type_is_mended_or_counted(home, content, served, replayed, green):
    entry = record("http://art.example/", page('<img src="a">'))
    add_warc(home, "w", entry, record("http://art.example/a", content, f"Content-Type: {served}"))
    with home.store.reading() as db:
        assert load_resources(db, get_work(db, "w"))[1].media_type == replayed
    assert (light(home, "w.archived.default") == "green") == green
