"""Captures that are whole but oddly packed are kept, and what is left out is counted."""

import random
import sys

import pytest

from gateway.ingest.adding import ingest
from gateway.replay.library import Library
from gateway.support.errors import InputError
from tests.helpers.works import add_warc, page, record

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

SITE = "http://art.example/"
FILM = random.Random(1).randbytes(3000)
HOME_PAGE = record(SITE, page("Home"))


def raw_record(block, **fields):
    head = "".join(f"WARC-{name.replace('_', '-')}: {value}\r\n" for name, value in fields.items())
    head += f"WARC-Target-URI: {SITE}film\r\nContent-Length: {len(block)}\r\n"
    return f"WARC/1.1\r\n{head}\r\n".encode() + block + b"\r\n\r\n"


def piece(start, end, version="a"):
    headers = f"Content-Range: bytes {start}-{end - 1}/{len(FILM)}\r\nETag: {version}"
    return record(f"{SITE}film", FILM[start:end], headers, 206)


def segments():
    block, of = b"HTTP/1.1 200 OK\r\n\r\n" + FILM, {"Segment_Origin_ID": "<a>"}
    last = {"Segment_Total_Length": len(block), **of}
    return [
        raw_record(block[:1000], Type="response", Record_ID="<a>", Segment_Number=1),
        raw_record(block[1000:2000], Type="continuation", Segment_Number=2, **of),
        raw_record(block[2000:], Type="continuation", Segment_Number=3, **last),
    ]


async def film(home):
    archive = await Library(home).get("w")
    found = archive.find("GET", f"{SITE}film", b"")
    return found and (found.status, archive.payload(found).read(), found.damaged)


@pytest.mark.parametrize(
    "pieces",
    [[piece(2000, 3000), piece(0, 1200), piece(0, 2), piece(900, 2000)], segments()[::-1]],
    ids=["ranges", "segments"],
)
async def test_pieces_are_joined_in_any_order_and_across_archives(home, pieces):
    [warning] = add_warc(home, "w", HOME_PAGE, pieces[0]).warnings
    assert "Left out 1 " in warning
    assert f"{SITE}film" in warning
    assert not await film(home)
    assert add_warc(home, "w", *pieces[1:]).warnings == []
    assert await film(home) == (200, FILM, False)


async def test_pieces_that_make_no_whole_are_not_passed_off_as_one(home):
    [warning] = add_warc(home, "w", HOME_PAGE, piece(0, 1000), piece(1000, 3000, "b")).warnings
    assert "Left out 2 of the records, which hold only part of a file" in warning
    assert not await film(home)
    add_warc(home, "w", *segments()[:2])
    assert (await film(home))[2] is True


@pytest.mark.parametrize("line", [b"HTTP 200 Document follows", b"200 OK", b"HTTP/ 200"])
async def test_a_status_line_needs_no_version(home, line):
    add_warc(home, "w", raw_record(line + b"\r\nServer: old\r\n\r\n" + FILM, Type="response"))
    assert await film(home) == (200, FILM, False)


def test_what_is_left_out_is_counted_and_named(home):
    odd = [record(f"ftp://art.example/{n}", "x", kind="resource") for n in range(3)]
    odd += [record(f"{SITE}old", status=304), record(SITE, status=304), record("dns:art.example")]
    odd.append(record(f"{SITE}new", "x", kind="conversion"))
    warnings = add_warc(home, "w", HOME_PAGE, *odd).warnings
    assert [(each.split()[2], each.split()[-1]) for each in warnings] == [
        ("3", "ftp://art.example/0."),
        ("1", f"{SITE}new."),
        ("1", f"{SITE}old."),
    ]


@pytest.mark.parametrize("packing", ["no dictionary", "dictionary", "compressed dictionary"])
async def test_zstandard_archives_are_read(home, tmp_path, packing):
    records, words, start = [HOME_PAGE, record(f"{SITE}film", FILM, "A: b")], None, b""
    if packing != "no dictionary":
        words = zstd.train_dict([record(f"{SITE}{n}", page(n)) for n in range(200)], 2000)
        stored = words.dict_content
        stored = stored if packing == "dictionary" else zstd.compress(stored)
        start = b"\x5d\x2a\x4d\x18" + len(stored).to_bytes(4, "little") + stored
    whole = start + b"".join(zstd.compress(each, zstd_dict=words) for each in records)
    (tmp_path / "a.warc.zst").write_bytes(whole)
    assert ingest(home, [tmp_path / "a.warc.zst"], "w").warnings == []
    assert await film(home) == (200, FILM, False)
    (tmp_path / "a.warc.zst").write_bytes(whole[:-50])
    assert "only the first 1 " in ingest(home, [tmp_path / "a.warc.zst"], "cut").warnings[0]
    (tmp_path / "a.warc.zst").write_bytes(whole[:20])
    with pytest.raises(InputError, match=r"a\.warc\.zst"):
        ingest(home, [tmp_path / "a.warc.zst"], "none")
