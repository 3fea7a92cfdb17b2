"""Archives and sites as people have them."""

import asyncio
import gzip
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from urllib.parse import quote

import pytest

from gateway.home import INDEX_NAME, WARC_NAME
from gateway.ingest.adding import ingest
from gateway.replay.authority import guest_authority
from gateway.replay.library import Library
from gateway.replay.proxy import GuestProxy
from gateway.support.errors import InputError
from gateway.support.scratch import Scratch
from gateway.support.textfiles import read_yaml
from tests.helpers.common import Server
from tests.helpers.works import add_warc, add_work, light, page, picture, record, view, write_tree
from tests.ingest.test_ingest import HTML, SITE, WARC, arc, formats, zipped

WACZ = zipped({"archive/data.warc.gz": gzip.compress(WARC), "datapackage.json": "{}"})
ARC = arc(SITE, HTML.encode()) + arc(f"{SITE}a.png", picture())
WORDS = {"shift_jis": "表示ソフト…潮", "koi8-r": "Прилив и отлив", "big5": "許功蓋的潮汐"}


@pytest.fixture(scope="module")
def home(copy_home):
    home = copy_home("probes: {every_minutes: 0}")
    yield home
    home.close()


def with_bare_line_feeds(warc):
    heads = re.compile(rb"WARC/1\.0.*?\r\n\r\n", re.DOTALL)
    return heads.sub(lambda head: head[0].replace(b"\r", b"").replace(b"1.0", b"0.18", 1), warc)


def legacy_zip(files, extra=b""):
    """Names are bytes, and no flag says what they are."""
    stand_ins = {name: chr(65 + number) * len(name) for number, name in enumerate(files)}
    entries = {zipfile.ZipInfo(stand_ins[name]): content for name, content in files.items()}
    list(entries)[-1].extra = extra
    data = zipped(entries)
    for name, stand_in in stand_ins.items():
        data = data.replace(stand_in.encode(), name)
    return data


CONTAINERS = {
    "upper-case-arc": {"A.ARC.GZ": gzip.compress(ARC)},
    "upper-case-wacz": {"A.WACZ": WACZ},
    "line-feeds": {"a.warc": with_bare_line_feeds(WARC)},
    "brackets": {"a.warc": re.sub(rb"URI: (\S+)", rb"URI: <\1>", WARC).replace(b"/1.0", b"/0.17")},
    "mark-and-padding": {"a.warc": b"\xef\xbb\xbf\r\n" + WARC + bytes(3000)},
    "plain-warc-in-wacz": {"a.wacz": zipped({"archive/a.warc": WARC, "pages/pages.jsonl": "\n"})},
    "wacz-of-waczs": {"a.wacz": zipped({"a/1.wacz": WACZ, "datapackage.json": "{}"})},
    "renamed-wacz": {"a.zip": WACZ},
    "unpacked-wacz": {"a/archive/a.warc": WARC, "a/datapackage.json": "{}", "a/indexes/i.cdx": "x"},
    "backslashes": {"a.zip": zipped({"s\\index.html": HTML, "s\\A.PNG": picture()})},
    "litter": {"a/index.html": HTML, "a/a.png": picture(), "a/._a.png": "x", "a/.DS_Store": "x"},
    "links": {"a/index.html": page('<img src="Pics\\\\A.png">'), "a/pics/a.PNG": picture()},
}


@pytest.mark.parametrize("slug", CONTAINERS)
def test_each_form_gives_the_same_work(home, tmp_path, slug):
    report = ingest(home, list(write_tree(tmp_path, CONTAINERS[slug]).iterdir()), slug)
    assert formats(home, slug) == {"fmt/96": 1, "fmt/11": 1}
    assert (light(home, f"{slug}.archived.default"), report.warnings) == ("green", [])


@pytest.mark.parametrize(
    ("slug", "word", "in_zip", "in_page"),
    [
        ("dos", "café", "cp437", "latin-1"),
        ("mac", "cafe\N{COMBINING ACUTE ACCENT}", "utf-8", "utf-8"),
        ("japanese", "表示", "cp932", "cp932"),
        ("russian", "Прилив", "cp866", "koi8-r"),
        ("repacked", "Прилив", "utf-8", "cp1251"),
    ],
)
def test_names_in_a_legacy_encoding_are_found(home, tmp_path, slug, word, in_zip, in_page):
    files = {
        b"index.html": page(f'<img src="{word}.png">').encode(in_page),
        f"{word}.png".encode(in_zip): picture(),
    }
    ingest(home, [write_tree(tmp_path, {"a.zip": legacy_zip(files)}) / "a.zip"], slug)
    assert light(home, f"{slug}.archived.default") == "green"


def test_a_zips_second_name_in_unicode_is_preferred(home, tmp_path):
    name = b"\xe1\xe2\xe3.png"
    field = b"\x01" + struct.pack("<I", zlib.crc32(name)) + "αβγ.png".encode()
    data = legacy_zip({name: picture()}, struct.pack("<HH", 0x7075, len(field)) + field)
    ingest(home, [write_tree(tmp_path, {"a.zip": data}) / "a.zip"], "greek")
    assert view(home, "greek")["entry_url"].endswith(quote("αβγ.png"))


@pytest.mark.parametrize(("slug", "whole"), [("arc", ARC), ("warc", WARC)], ids=["arc", "warc"])
def test_an_archive_gzipped_whole_and_cut_off_gives_its_good_records(home, tmp_path, slug, whole):
    (tmp_path / "cut.gz").write_bytes(gzip.compress(whole, 0)[:-100])
    [warning] = ingest(home, [tmp_path / "cut.gz"], f"cut-{slug}").warnings
    assert "only the first 1 records" in warning
    assert formats(home, f"cut-{slug}") == {"fmt/96": 1}


def test_the_earliest_warc_drafts_are_named_as_such(home, tmp_path):
    (tmp_path / "a.warc").write_text(f"warc/0.9 120 response {SITE} 20060101000000 x y\r\n\r\nHi")
    with pytest.raises(InputError, match="drafts"):
        ingest(home, [tmp_path / "a.warc"], "draft")


def test_the_index_is_the_one_that_pywb_would_write(home, corpus, tmp_path):
    names = ("IAH-urls-wget.warc.gz", "http-return-codes.warc.gz", "post-test.warc.gz")
    odd = ["%82%5C.gif", "A%20b/../c?Z=1&a=%7C", "x;jsessionid=" + "0" * 32, "", ""]
    (tmp_path / "odd.warc").write_bytes(b"".join(record(SITE + name, "x", "A: b") for name in odd))
    ingest(home, [tmp_path / "odd.warc", *(corpus / "archives" / name for name in names)], "index")
    [folder] = (home.access / "index").iterdir()
    indexer = [sys.executable, "-m", "pywb.indexer.cdxindexer", "--cdxj", "--sort"]
    theirs = subprocess.check_output([*indexer, folder / WARC_NAME], text=True, timeout=120)
    assert (folder / INDEX_NAME).read_text().splitlines() == theirs.splitlines()


def unlabelled(encoding):
    word = WORDS[encoding]
    text = f'<p title="{word}">{word}</p><script>var a = "{word}";</script><img alt="{word}" '
    return page(f'{text}src="{word}.png">').encode(encoding)


@pytest.fixture(scope="module")
def labelless(home):
    """Each page is in a crawl, and in a tree beside its picture."""
    add_warc(home, "crawl", *(record(SITE + name, unlabelled(name)) for name in WORDS))
    pictures = {f"{word}.png": picture() for word in WORDS.values()}
    add_work(home, "tree", {f"{name}.html": unlabelled(name) for name in WORDS} | pictures)


def test_unlabelled_pages_pass_through_pywb_unchanged(home, labelless):
    with Server(home.path) as server:
        for slug, suffix in (("crawl", ""), ("tree", ".html")):
            site = server.get(f"/works/{slug}/timegate").headers["Location"].rpartition("/")[0]
            for encoding, word in WORDS.items():
                answer = server.get(f"{site}/{encoding}{suffix}")
                assert answer.headers["Content-Type"] == "text/html"
                sent = word.encode(encoding)
                assert b'<p title="%s">%s</p>' % (sent, sent) in answer.body
                assert b'var a = "%s";' % sent in answer.body
                assert b'<img alt="%s" src="%s.png"' % (sent, sent) in answer.body
                assert b"charset" not in answer.body.lower()
        for encoding, word in WORDS.items():
            for sent in (encoding, "utf-8"):
                assert server.get(f"{site}/{quote(word, encoding=sent)}.png").body == picture()


async def test_unlabelled_pages_reach_guests_byte_for_byte(home, labelless):
    for slug, url in (("crawl", SITE + "{}"), ("tree", "http://tree.example/{}.html")):
        proxy = GuestProxy(Library(home).responder(slug), guest_authority())
        with Scratch() as folder:
            async with proxy.listening(folder / "s"), asyncio.timeout(60):
                for encoding in WORDS:
                    reader, writer = await asyncio.open_unix_connection(folder / "s")
                    writer.write(f"GET {url.format(encoding)} HTTP/1.0\r\n\r\n".encode())
                    head, _, body = (await reader.read()).partition(b"\r\n\r\n")
                    writer.close()
                    assert (body, b"charset" in head) == (unlabelled(encoding), False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_yaml_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("\r\nname: Café\r\n\r\nversion: 3.10\r\n".encode(encoding))
    assert read_yaml(tmp_path / "a.yaml") == {"name": "Café", "version": "3.10"}


def test_yaml_may_be_pasted_from_a_page(tmp_path):
    (tmp_path / "a.yaml").write_bytes("```yaml\na:\n\xa0\xa0b:\xa0c\xa0d\n```\n".encode())
    assert read_yaml(tmp_path / "a.yaml") == {"a": {"b": "c\xa0d"}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"id: a\nname: Caf\xe9", "line 2 is not UTF-8"), (b"a:\n\tb: c", "line 2.*not tabs")],
)
def test_yaml_that_cannot_be_read_for_sure_names_the_cause(tmp_path, content, cause):
    (tmp_path / "a.yaml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_yaml(tmp_path / "a.yaml")
