"""Reads the text of an import: compressed or not, in whichever encoding it was saved."""

import bz2
import contextlib
import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from io import BufferedIOBase
from pathlib import Path

from gateway.support.encodings import decode
from gateway.support.errors import InputError

MAX_BYTES = 256 << 20
MAX_DUMP_BYTES = 2 << 30
MAX_LINE_BYTES = 16 << 20

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "is an old Excel (xls) or Word file. Save the table as xlsx or CSV",
    b"WARC/": "is a web archive. Use `gateway ingest` for it",
    b"filedesc:": "is a web archive. Use `gateway ingest` for it",
    b"%PDF": "is a PDF, which holds no table that can be read. Export the table as CSV",
    b"<": "is XML or HTML. Export the records as CSV, xlsx or JSON",
}


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[BufferedIOBase]:
    try:
        with path.open("rb") as file:
            magic = file.peek(10)
            if magic.startswith(b"\x1f\x8b"):
                yield gzip.GzipFile(fileobj=file)
            elif re.match(rb"BZh\d1AY&SY", magic):
                yield bz2.BZ2File(file)
            else:
                yield file
    except (OSError, EOFError, zlib.error) as error:
        if cause := getattr(error, "strerror", None):
            raise InputError(f"{path}: cannot be read ({cause}). Check the path.") from error
        raise InputError(f"{path}: is damaged or cut short ({error}). Get it again.") from error


def read_start(path: Path) -> bytes:
    with _opened(path) as file:
        return file.read(1 << 20)


def text_lines(path: Path) -> Iterator[bytes]:
    total = 0
    with _opened(path) as file:
        while line := file.readline(MAX_LINE_BYTES):
            total += len(line)
            if len(line) >= MAX_LINE_BYTES or total > MAX_DUMP_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than {MAX_DUMP_BYTES >> 30} GB, or has a line of "
                    f"more than {MAX_LINE_BYTES >> 20} MB. Filter the dump to the artworks first."
                )
            yield line


def whole_text(path: Path, encoding: str | None, warn: Callable[[str], None]) -> str:
    with _opened(path) as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: holds more than {MAX_BYTES >> 20} MB. Split it.")
    for start, problem in _OTHER_KINDS.items():
        if data.startswith(start):
            raise InputError(f"{path}: {problem}.")
    text = decode(data, path, encoding, warn).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Import CSV, TSV, xlsx, JSON or YAML.")
    if not text.strip():
        raise InputError(f"{path}: is empty. Is it the right file?")
    return text
