"""What a replay host changes in a file, and what it must leave alone."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.catalogue.resources import ResourceIndex
from gateway.replay.adapting import MARKUP, Adapter
from gateway.replay.library import WorkArchive
from gateway.replay.requests import Purpose

SITE, HOST = "http://art.example/", "http://w.localhost"
ARCHIVE = WorkArchive("w", Path(), ResourceIndex([]), SITE, "20010101000000")
FRAGMENTS = [
    *("<a href=", "<a ", "<script>", "</script>", "<TITLE>", "</title>", "<!--", "-->", "<", ">"),
    *('"', "'", "=", " ", " src=", " onclick=", "top.location", SITE, "//far.example/"),
]


def adapted(text, media_type, purpose, encoding="utf-8"):
    body = Adapter(HOST, ARCHIVE, SITE).adapt(text.encode(encoding), media_type, purpose)
    return body.decode(encoding)


@pytest.mark.parametrize(
    ("script", "right"),
    [
        ("location.href = 'http://art.example/b'", f"location.href = '{HOST}/b'"),
        ('self.location="//far.example/"', f'self.location="{HOST}/_site/http/far.example/"'),
        ("location.replace(`http://art.example/${a}`)", f"location.replace(`{HOST}/${{a}}`)"),
        ("import('http://art.example/m.js')", f"import('{HOST}/m.js')"),
        ("if (top != self) go()", "if (top.workTop != self) go()"),
        ("(window.self !== window.top)", "(window.self !== window.top.workTop)"),
        ("parent.top.document.title = 1", "parent.top.workTop.document.title = 1"),
        ("laptop.location; box.top.location; stop == self", None),
        ("location.href == 'http://art.example/'", None),
        ("location = 'http://www.' + name", None),
        ("say('http://art.example/'); box.top = style.top", None),
    ],
)
def test_a_script_changes_only_where_it_would_leave_the_work(script, right):
    assert adapted(script, "text/javascript", Purpose.PART) == (right or script)
    assert adapted(script, "text/javascript", Purpose.PAGE) == script


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "shift_jis", "utf-16"])
def test_a_page_keeps_its_encoding_and_its_text(encoding):
    page = "<A HREF={0}a>表 {1}</A><!-- <a href={1}> --><textarea><a href={1}></textarea>".format
    assert adapted(page(SITE, SITE), "text/html", Purpose.PAGE, encoding) == page(f"{HOST}/", SITE)


@given(st.lists(st.sampled_from(FRAGMENTS), max_size=30).map("".join))
def test_skipping_plain_markup_misses_no_element(text):
    adapter = Adapter(HOST, ARCHIVE, SITE)
    assert adapter._markup(text) == MARKUP.sub(adapter._element, text)
