"""Why we read WARCs and split HTML ourselves: what the libraries cannot do, and ours can.

When a library learns it, a test here fails, and that reader of ours should be reconsidered.
"""

import contextlib
import gzip
import io
from html.parser import HTMLParser

import lxml.html
import pytest
from warcio.archiveiterator import ArchiveIterator

from gateway.ingest.archives import DamageError, read_archive
from gateway.ingest.captures import Notes
from gateway.ingest.limits import Budget
from gateway.ingest.markup import Tag, tokens
from tests.helpers.works import record

ONE, TWO = record("http://a.example/1", "one"), record("http://a.example/2", "two and more")


def ours(data):
    bodies, notes = [], Notes()
    for capture in read_archive(io.BytesIO(data), "a", Budget("a", len(data)), notes):
        with contextlib.suppress(DamageError):
            bodies.append(b"".join(iter(lambda body=capture.body: body.read(99), b"")))
    return bodies, bool(notes.warnings)


def warcio(data):
    bodies = []
    try:
        bodies += (each.content_stream().read() for each in ArchiveIterator(io.BytesIO(data)))
    except Exception:
        return bodies, True
    return bodies, False


@pytest.mark.parametrize(
    ("data", "right"),
    [
        (gzip.compress(ONE + TWO), ([b"one", b"two and more"], False)),
        (ONE + TWO[:-9], ([b"one"], True)),
        (ONE + TWO.replace(b"WARC-Type", b"A: b\r\n" * 2000 + b"WARC-Type"), ([b"one"], True)),
        (ONE.replace(b"HTTP/1.1 200 X", b"<p>No head</p>"), None),
    ],
    ids=["gzipped whole", "cut off", "a header without end", "HTTP/0.9"],
)
def test_warcio_cannot_read_or_refuse(data, right):
    right = right or ([b"<p>No head</p>\r\nContent-Type: text/html\r\n\r\none"], False)
    assert ours(data) == right != warcio(data)


def links_by_html_parser(source):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda _, attributes: found.append(dict(attributes).get("href"))
    with contextlib.suppress(AssertionError):
        parser.feed(source)
        parser.close()
    return list(filter(None, found))


def test_html_parsers_lose_links_that_old_browsers_follow():
    """Today's rules hide what stands in for frames, and older html.parser misreads addresses."""
    source = "<noframes><a href=a></noframes><iframe><a href=b></iframe><a href=c?d&copy=1>"
    source += "<![x]><a href=e>"
    right = ["a", "b", "c?d&copy=1", "e"]
    tags = (each for each in tokens(source) if isinstance(each, Tag))
    assert [tag.get("href") for tag in tags if tag.name == "a"] == right
    assert lxml.html.fromstring(source).xpath("//@href") != right
    assert links_by_html_parser(source) != right
