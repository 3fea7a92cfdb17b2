import gzip
import hashlib
import io
import json
import os
import signal
import subprocess
import sys
import zipfile
import zlib

import brotlicffi
import pytest

from gateway.ingest import limits
from gateway.ingest.adding import WorkDetails, ingest, tidy
from gateway.ingest.decoding import zstd
from gateway.support.errors import InputError
from tests.helpers.common import gateway
from tests.helpers.works import (
    add_warc,
    add_work,
    light,
    page,
    picture,
    record,
    specimen,
    view,
    write_tree,
)

SITE = "http://art.example/"
HTML = page('<img src="a.png">')


def formats(home, slug):
    return {each["puid"]: each["files"] for each in view(home, slug)["formats"]}


def stored_files(home):
    return {
        path for folder in (home.masters, home.access, home.scratch) for path in folder.rglob("*")
    }


def chunked(data):
    pieces = [data[at : at + 50] for at in range(0, len(data), 50)]
    return b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in [*pieces, b""])


@pytest.mark.parametrize(
    ("header", "encode"),
    [
        ("Content-Encoding: gzip", gzip.compress),
        ("Content-Encoding: deflate", zlib.compress),
        ("Content-Encoding: deflate", lambda data: zlib.compress(data)[2:-4]),
        ("Content-Encoding: br", brotlicffi.compress),
        ("Content-Encoding: zstd", zstd.compress),
        (
            "Transfer-Encoding: chunked\r\nContent-Encoding: X-GZIP",
            lambda d: chunked(gzip.compress(d)),
        ),
        ("Transfer-Encoding: chunked\r\nContent-Encoding: gzip", lambda data: data),
    ],
)
def test_the_content_is_identified_and_not_its_wrapping(home, header, encode):
    png = picture()
    add_warc(home, "w", record(SITE, encode(png), header))
    [file] = view(home, "w")["files"]
    assert (file["puid"], file["size"], file["damaged"]) == ("fmt/11", len(png), False)
    assert file["sha256"] == hashlib.sha256(png).hexdigest()
    assert "byte match" in file["basis"]
    assert "DROID_SignatureFile" in file["signature_version"]


def test_signature_served_type_and_extension_are_weighed(home):
    add_warc(
        home,
        "w",
        record(f"{SITE}fragment", "<b>no html tag</b>"),
        record(f"{SITE}code", 'write("<html></html>")', "Content-Type: text/javascript"),
        record(f"{SITE}lying.html", picture()),
        record(f"{SITE}tail.gif", picture("GIF") + b"\0" * 500, "Content-Type: image/gif"),
        record(f"{SITE}world.gz", gzip.compress(b"#VRML V2.0 utf8\n"), "Content-Type: model/vrml"),
        record(f"{SITE}noise", bytes(range(256)), "Content-Type: application/octet-stream"),
    )
    found = {file["url"].removeprefix(SITE): file["puid"] for file in view(home, "w")["files"]}
    assert found == {
        "fragment": "fmt/96",
        "code": "x-fmt/423",
        "lying.html": "fmt/11",
        "tail.gif": "fmt/3",
        "world.gz": "fmt/94",
        "noise": "UNKNOWN",
    }


def test_crawler_records_and_error_pages_are_no_part_of_the_work(home):
    add_warc(
        home,
        "w",
        record("dns:art.example", "art.example. IN A"),
        record(f"{SITE}robots.txt", "User-agent: *", "Content-Type: text/plain"),
        record(f"{SITE}gone", page("Not found"), status=404),
        record(f"{SITE}old", page("Moved"), "Location: /", status=301),
        record("metadata://crawler/log", "log", kind="resource"),
        record(SITE, page("Here")),
    )
    assert formats(home, "w") == {"fmt/96": 1}
    assert view(home, "w")["entry_url"] == SITE


def test_a_revisit_is_resolved_by_a_later_ingest(home):
    digest = {"Payload_Digest": "sha1:ABC"}
    revisit = record(f"{SITE}a.png", b"", "Content-Type: image/png", kind="revisit", **digest)
    assert "1 revisit" in add_warc(home, "w", record(SITE, HTML), revisit).warnings[0]
    assert light(home, "w.archived.default") == "red"
    report = add_warc(home, "w", record(f"{SITE}b.png", picture(), "X: y", **digest))
    assert not report.warnings
    assert formats(home, "w") == {"fmt/96": 1, "fmt/11": 2}
    assert light(home, "w.archived.default") == "green"


def test_codecs_are_recorded(home):
    add_work(
        home, "w", {"a.mov": specimen("quicktime-cinepak"), "b.mov": specimen("quicktime-h264")}
    )
    assert [file["codecs"] for file in view(home, "w")["files"]] == [("cinepak",), ("h264",)]


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
    return buffer.getvalue()


def arc(url, body):
    block = b"HTTP/1.0 200 OK\r\n\r\n" + body
    return b"%s 0.0.0.0 19970101000000 no-type %d\n%s\n" % (url.encode(), len(block), block)


WARC = record(SITE, HTML) + record(f"{SITE}a.png", picture(), "Content-Type: image/png")


@pytest.mark.parametrize(
    "files",
    [
        {"A.WARC": WARC},
        {"whole.warc.gz": gzip.compress(WARC)},
        {"old.bin": WARC.replace(b"WARC/1.0", b"WARC/0.16")},
        {"headless.arc": arc(SITE, HTML.encode()) + arc(f"{SITE}a.png", picture())},
        {"w.wacz": zipped({"archive/data.warc.gz": gzip.compress(WARC), "datapackage.json": "{"})},
        {"site.ZIP": zipped({"top/INDEX.HTM": HTML, "top/A.PNG": picture(), "__MACOSX/._x": "x"})},
        {"index.html": HTML, "a.png": picture()},
    ],
    ids=lambda files: next(iter(files)),
)
def test_every_container_gives_the_same_work(home, tmp_path, files):
    ingest(home, sorted(write_tree(tmp_path / "in", files).iterdir()), "w")
    assert formats(home, "w") == {"fmt/96": 1, "fmt/11": 1}
    assert light(home, "w.archived.default") == "green"
    assert view(home, "w")["title"] == "A work"


def test_the_entry_is_found_or_taken_as_given(home):
    files = {"z.html": page('<a href="a.html">'), "a.html": page("End"), "sub/index.html": page("")}
    add_work(home, "w", files)
    assert view(home, "w")["entry_url"].endswith("/z.html")
    ingest(home, [], "w", WorkDetails(entry=".\\SUB\\"))
    assert view(home, "w")["entry_url"].endswith("/sub/index.html")
    with pytest.raises(InputError, match=r"'nope\.html' is not in the work"):
        ingest(home, [], "w", WorkDetails(entry="nope.html"))


def test_a_later_tree_replaces_the_same_path(home):
    add_work(home, "w", {"index.html": page("One")})
    add_work(home, "w", {"index.html": page("Two, longer")})
    assert [file["size"] for file in view(home, "w")["files"]] == [len(page("Two, longer"))]
    assert len(view(home, "w")["artifacts"]) == 2


def test_ingesting_twice_changes_nothing_and_masters_stay_as_they_were(home, tmp_path):
    source = write_tree(tmp_path, {"w.warc": WARC}) / "w.warc"
    assert ingest(home, [source], "w").changed
    before = view(home, "w"), {path: path.stat().st_mtime_ns for path in stored_files(home)}
    assert not ingest(home, [source, source], "w").changed
    assert (
        view(home, "w"),
        {path: path.stat().st_mtime_ns for path in stored_files(home)},
    ) == before
    assert source.read_bytes() == next(home.masters.rglob("w.warc")).read_bytes() == WARC


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_a_truncated_archive_gives_its_good_records_and_a_warning(home, tmp_path, compress):
    noise = record(f"{SITE}noise", os.urandom(50_000), "X: y")
    (tmp_path / "cut.warc").write_bytes((compress(record(SITE, HTML)) + compress(noise))[:-20_000])
    [warning] = ingest(home, [tmp_path / "cut.warc"], "w").warnings
    assert "cut.warc: only the first 1 records" in warning
    assert formats(home, "w") == {"fmt/96": 1}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("bad.warc", b"not an archive", "is not a WARC"),
        ("bad.warc", b"WARC/1.0\r\nX: " + b"y" * 300_000, "header is longer"),
        ("bad.warc.gz", gzip.compress(WARC)[:20], "bad.warc.gz"),
        ("bad.wacz", zipped({"datapackage.json": "{}"}), "holds no WARC"),
        ("bad.zip", zipped({"a.html": HTML})[:-30], "cannot be unpacked"),
        ("bad.html", b"", "is empty"),
    ],
    ids=range(6),
)
def test_a_failed_ingest_names_the_file_and_leaves_nothing(home, tmp_path, name, content, cause):
    folder = write_tree(tmp_path / "in", {"good.warc": WARC, name: content})
    with pytest.raises(InputError, match=cause) as failure:
        ingest(home, [folder / "good.warc", folder / name], "w")
    assert name in str(failure.value)
    assert not stored_files(home)


def test_bombs_are_refused(home, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION_ALLOWANCE", 1 << 20)
    zeros = bytes(20 << 20)
    bombs = {
        "zip.zip": zipped({"a": zeros}),
        "record.warc.gz": gzip.compress(record(SITE, zeros)),
        "body.warc": record(SITE, brotlicffi.compress(zeros, quality=1), "Content-Encoding: br"),
    }
    for path in write_tree(tmp_path / "in", bombs).iterdir():
        with pytest.raises(InputError, match="bomb"):
            ingest(home, [path], "w")


def test_nothing_outside_a_folder_or_zip_is_taken_in(home, tmp_path):
    (tmp_path / "secret.txt").write_text("secret")
    folder = write_tree(tmp_path / "in", {"index.html": HTML})
    (folder / "link.txt").symlink_to(tmp_path / "secret.txt")
    (tmp_path / "z.zip").write_bytes(
        zipped({"../up.html": HTML, "/abs.html": HTML, "a.png": picture()})
    )
    assert len(ingest(home, [folder, tmp_path / "z.zip"], "w").warnings) == 3
    assert formats(home, "w") == {"fmt/96": 1, "fmt/11": 1}


@pytest.mark.parametrize("step", ["trace", "replace_resources"])
def test_a_killed_ingest_leaves_the_work_as_it_was(home, tmp_path, step):
    add_work(home, "w", {"index.html": HTML})
    before = view(home, "w"), stored_files(home)
    source = write_tree(tmp_path, {"w.warc": WARC}) / "w.warc"
    dying = (
        "import os, sys\nfrom gateway.ingest import edition, recording\n"
        "from gateway.cli.main import main\n"
        f"recording.{step} = edition.{step} = lambda *_: os.kill(os.getpid(), 9)\n"
        "main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", dying, "--home", home.path, "ingest", source, "--work", "w"]
    assert subprocess.run(command, timeout=120).returncode == -signal.SIGKILL
    assert stored_files(home) != before[1]
    tidy(home)
    assert (view(home, "w"), stored_files(home)) == before


def test_the_command_reports_progress_and_exit_statuses(home, tmp_path):
    source = write_tree(tmp_path, {"w.warc": WARC}) / "w.warc"
    done = gateway(home.path, "ingest", source, "--work", "Tide", "--title", "Ebb", "--json")
    assert "w.warc" in done.stderr
    work = json.loads(done.stdout)
    assert (work["slug"], work["title"]) == ("tide", "Ebb")
    assert work["variants"][0].keys() >= {
        "id",
        "mode",
        "machine",
        "stoplight",
        "access_url",
        "replay_url",
    }
    refused = gateway(home.path, "ingest", source, "--work", "../x", check=False)
    assert (refused.returncode, "such as x" in refused.stderr) == (2, True)


@pytest.mark.parametrize("address", ["javascript:alert(1)", "art.example", "ftp://art.example/"])
def test_a_live_url_must_be_a_web_address(home, address):
    with pytest.raises(InputError, match="http or https"):
        add_work(home, "w", {"index.html": HTML}, live_url=address)
