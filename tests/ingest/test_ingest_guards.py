"""Hostile and damaged input: refused within a cap on memory and time, and never a crash."""

import gzip
import io
import json
import os
import random
import struct
import subprocess
import sys
import zipfile
import zlib

import brotlicffi
import pytest

from gateway.catalogue.resources import Resource, ResourceIndex
from gateway.catalogue.urls import join_url
from gateway.ingest import limits, masters, zips
from gateway.ingest.archives import DamageError
from gateway.ingest.captures import Capture, Notes
from gateway.ingest.containers import Container
from gateway.ingest.decoding import decode, zstd
from gateway.ingest.masters import Master, kind_of_file
from gateway.ingest.pages import read_page, read_script, read_style
from gateway.ingest.references import names_inside, text_of
from gateway.support.errors import InputError
from gateway.support.textfiles import parse_yaml
from tests.helpers.stored import state_of
from tests.helpers.works import add_work, record, view, write_tree
from tests.ingest.test_ingest import HTML, SITE, WARC, arc, chunked, zipped

MB = 1 << 20
CAPPED = """
import json, resource, sys
from pathlib import Path
from gateway.support.errors import InputError
from gateway.home import Home
from gateway.ingest.adding import ingest
from gateway.ingest.identify import load_siegfried
from gateway.support.textfiles import read_yaml

home, said = Home(Path(sys.argv[1])), {}
load_siegfried(None)
held = int(Path("/proc/self/status").read_text().split("VmData:")[1].split()[0]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (held + (300 << 20),) * 2)
resource.setrlimit(resource.RLIMIT_FSIZE, (600 << 20,) * 2)
for path in sorted(Path(sys.argv[2]).iterdir()):
    print(path.name, file=sys.stderr)
    used = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
    resource.setrlimit(resource.RLIMIT_CPU, (int(used) + 30, resource.RLIM_INFINITY))
    try:
        read_yaml(path) if path.suffix == ".yaml" else ingest(home, [path], "w")
        said[path.name] = "accepted"
    except InputError as error:
        said[path.name] = str(error)
print(json.dumps(said))
"""


def gzip_bomb(start, filling, megabytes=1000):
    return gzip.compress(start) + gzip.compress(filling * (MB // len(filling))) * megabytes


def endless_record(http_head):
    head = f"WARC/1.0\r\nWARC-Type: response\r\nWARC-Target-URI: {SITE}\r\n"
    return f"{head}Content-Length: {1 << 40}\r\n\r\nHTTP/1.1 200 OK\r\n{http_head}\r\n\r\n".encode()


def claiming(data, signature, at, layout, value):
    """A zip, with one number in it replaced."""
    data = bytearray(data)
    struct.pack_into(layout, data, data.rindex(signature) + at, value)
    return bytes(data)


def bzipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_BZIP2) as bundle:
        bundle.writestr("a", "a")
    return buffer.getvalue()


@pytest.mark.slow
def test_what_is_past_a_limit_is_refused_under_a_cap_on_memory_and_time(home, tmp_path):
    small = zipped({"a.html": HTML})
    twice = gzip.compress(gzip_bomb(b"", b"\0"))
    laughs = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))
    cases = {
        "record.warc.gz": (gzip_bomb(endless_record("A: b"), b"\0", 500), "bomb"),
        "layers.warc": (record(SITE, twice, "Content-Encoding: gzip, gzip"), "bomb"),
        "chunks.warc.gz": (
            gzip_bomb(endless_record("Transfer-Encoding: chunked"), b"1\r\na\r\n", 20),
            "bomb",
        ),
        "header.warc.gz": (gzip_bomb(b"WARC/1.0\r\nA: ", b"a"), "longer than 256 KB"),
        "lines.warc.gz": (gzip_bomb(b"WARC/1.0\r\nA: a\r\n", b" a\r\n"), "1000 lines"),
        "size.zip": (claiming(small, b"PK\1\2", 24, "<I", 4_000_000_000), "bomb"),
        "directory.zip": (claiming(small, b"PK\5\6", 12, "<I", 100 * MB), "MB of names"),
        "bzip2.zip": (bzipped(), "other than Deflate"),
        "deep.zip": (zipped({"a/" * 2000 + "a": "a"}), "100 deep"),
        "nested.wacz": (zipped({"b.wacz": zipped({"c.wacz": small})}), "nested in two zips"),
        "laughs.yaml": (f"a0: &a0 x\n{laughs}", "counting aliases"),
        "long.yaml": (f"a: &a {'x' * 500_000}\nb: [{'*a,' * 40_000}]", "counting aliases"),
        "circle.yaml": ("a: &a [*a]", "counting aliases"),
        "deep.yaml": ("a: " + "[" * 100 + "]" * 100, "40 levels"),
        "deeper.yaml": ("a: " + "[" * 500_000, "deeper.yaml: "),
        "large.yaml": ("#" * 2 * MB, "larger than 1 MB"),
    }
    folder = write_tree(tmp_path / "in", {name: case[0] for name, case in cases.items()})
    write_tree(folder, {"deep/" + "a/" * 120 + "a": "a"})
    cases["deep"] = (None, "100 deep")
    before = state_of(home)
    command = [sys.executable, "-c", CAPPED, home.path, folder]
    done = subprocess.run(command, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    assert {name: said[name] for name, case in cases.items() if case[1] not in said[name]} == {}
    assert state_of(home) == before


def captures_in(path, notes):
    """The whole way from a container to decoded payloads."""
    master = Master(path.name, kind_of_file(path, path), "", path.stat().st_size)
    container, urls = Container(master, path, SITE, "20010101000000", notes, path.parent), []
    for item in container:
        if isinstance(item, Capture) and item.body:
            try:
                decode(item.body, item.headers, path.with_name("payload"), container.budget)
                urls.append(item.url)
            except DamageError:
                continue
    return urls


def test_a_bomb_among_a_works_files_is_never_unpacked(home):
    add_work(home, "w", {"a.docx": zipped({"[Content_Types].xml": bytes(20 * MB)}), "b.html": HTML})
    assert view(home, "w")["files"][0]["basis"] == "header only; not unpacked"


def test_too_many_files_are_refused_in_every_container(tmp_path, monkeypatch):
    for module in (limits, masters, zips):
        monkeypatch.setattr(module, "MAX_FILES", 2)
    files = dict.fromkeys("abc", "x")
    write_tree(tmp_path, {"a.warc": WARC * 2, "a.zip": zipped(files)})
    for name in ("a.warc", "a.zip"):
        with pytest.raises(InputError, match="more than 2 files"):
            captures_in(tmp_path / name, Notes())
    with pytest.raises(InputError, match="more than 2 files"):
        masters.sources(write_tree(tmp_path / "tree", files), tmp_path / "home")


def test_a_response_with_endless_headers_costs_only_itself(tmp_path):
    (tmp_path / "a.warc").write_bytes(record(f"{SITE}x", "", "A: " + "a" * 300_000) + WARC)
    assert captures_in(tmp_path / "a.warc", notes := Notes()) == [SITE, f"{SITE}a.png"]
    assert "record 1 was left out" in notes.warnings[0]


@pytest.mark.parametrize("name", ["../x", "/x", "a/../../x", "..\\x", "C:\\x", "\\\\host\\x"])
@pytest.mark.parametrize(("suffix", "kind"), [(".zip", ".html"), (".wacz", ".warc")])
def test_no_member_is_taken_under_a_name_that_leads_outside(tmp_path, name, suffix, kind):
    outside = record("http://outside.example/", HTML)
    files = {f"a{kind}": record(f"{SITE}a.html", HTML), zipfile.ZipInfo(name + kind): outside}
    path = write_tree(tmp_path, {f"a{suffix}": zipped(files)}) / f"a{suffix}"
    assert captures_in(path, notes := Notes()) == [f"{SITE}a.html"]
    assert "points outside" in notes.warnings[0]


ODDITIES = (
    *(b"\0", b"\r\n", b"\r\n\r\n", b"\xff\xff\xff\xff", b"\x80", b"-1", b"9" * 30, b"<", b'"'),
    *(b"%", b"[", b"\\", b"&#x110000;", b"&a ", b"*a ", b"!!binary ", b"? ", b"<<: ", b"\xc2\xb2"),
)


def mutants(seed, original, count):
    chance = random.Random(seed)
    for _ in range(count):
        data = bytearray(original)
        for _ in range(chance.choice((1, 1, 2, 5))):
            at, other = chance.randrange(len(data) + 1), chance.randrange(len(original))
            new = chance.choice(
                (chance.randbytes(1), chance.choice(ODDITIES), original[other:][:40])
            )
            data[at : at + chance.choice((0, len(new), len(new), 20))] = new
        yield bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.1 else data)


ROUNDS = int(os.environ.get("GATEWAY_FUZZ_ROUNDS", 150))
FIXED = {"Record_ID": "<urn:a>"}
BODY = HTML.encode()
PLAIN = record(SITE, HTML, **FIXED)
ENCODED = b"".join(
    record(SITE, chunked(body), f"Transfer-Encoding: chunked\r\nContent-Encoding: {name}", **FIXED)
    for name, body in {
        "gzip": gzip.compress(BODY, mtime=0),
        "deflate": zlib.compress(BODY),
        "br": brotlicffi.compress(BODY),
        "zstd": zstd.compress(BODY),
    }.items()
)
KINDS = ("warcinfo", "request", "revisit", "resource")
LISTING = 'json-metadata: {"pages": [{"url": "http://a.example/", "timestamp": 1}]}'


def steady_zip(files):
    return zipped({zipfile.ZipInfo(name): content for name, content in files.items()})


PACKAGE = steady_zip({"archive/a.warc": PLAIN, "pages/pages.jsonl": '{"url": "a", "seed": 1}'})
SEEDS = {
    "encoded.warc": ENCODED,
    "kinds.warc": b"".join(record(SITE, LISTING, kind=kind, **FIXED) for kind in KINDS),
    "a.warc.gz": gzip.compress(PLAIN, mtime=0) * 2,
    "a.arc": arc(SITE, BODY) * 2,
    "a.zip": steady_zip({"é/a.html": HTML, "b.html": "b"}),
    "a.wacz": PACKAGE,
    "many.wacz": steady_zip({"a.wacz": PACKAGE}),
}


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_container_is_read_or_refused(tmp_path, name):
    outcomes = set()
    for data in mutants(name, SEEDS[name], ROUNDS):
        (tmp_path / name).write_bytes(data)
        try:
            assert all(url.isascii() for url in captures_in(tmp_path / name, Notes()))
            outcomes.add("read")
        except InputError as error:
            assert name in str(error)
            outcomes.add("refused")
    assert "read" in outcomes


MARKUP = (
    b'<meta charset="shift_jis"><base href="//[::1]"><meta http-equiv=refresh content="1;url=a">'
    b'<object classid="clsid:1" width=5%><param name=src value="a%ff.mov"><embed src="\xe9.mov">'
    b'</object><a href="javascript:open(\'a.html\')"><img ismap src="a.gif" srcset="b 2x"></a>'
    b"<style>@import 'a.css'; @font-face{src:url(a.ttf)}</style><applet code=a.B archive=c.jar>"
    b"<script>document.write('<img src=' + a + `${b}.gif>`) /* c */</script><title>&#65;</title>"
)


def test_damaged_pages_give_only_addresses_that_can_be_looked_up():
    held = Resource(f"{SITE}%E9.mov", "20010101000000", 200, None, (), 0, 1, "", from_tree=True)
    index, found = ResourceIndex([held]), 0
    for data in mutants("markup", MARKUP, ROUNDS):
        text = text_of(data, "text/html")
        pages = (read_page(text), read_script(text), read_style(text))
        for reference in (*names_inside(data), *(r for each in pages for r in each.references)):
            if url := join_url(SITE, reference.url):
                assert url.isascii()
                found += index.follow(url, held.timestamp) == held
    assert found


def test_damaged_yaml_is_read_or_refused():
    original = b"id: &a a\nlist: [1, *a, {b: 2001-01}]\nm: &m\n  c: |\n    d\nlast:\n  <<: *m\n"
    for data in mutants("yaml", original, 4 * ROUNDS):
        try:
            assert isinstance(parse_yaml(data.decode(errors="surrogateescape"), "a.yaml"), dict)
        except InputError as error:
            assert str(error).startswith("a.yaml: ")
