"""Opens a web archive that is plain, gzipped, or compressed with Zstandard."""

import gzip
import io
import sys
import zlib
from typing import IO, cast
from zipfile import BadZipFile

from gateway.ingest.limits import CHUNK_BYTES, MAX_DICTIONARY_BYTES

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

CORRUPT = (EOFError, zlib.error, gzip.BadGzipFile, BadZipFile, zstd.ZstdError)
"""What opening or reading raises for compression that is cut off or damaged."""

_FRAME = b"\x28\xb5\x2f\xfd"
_DICTIONARY_FRAME = b"\x5d\x2a\x4d\x18"


def unpacked(file: IO[bytes]) -> IO[bytes]:
    buffered = io.BufferedReader(file, CHUNK_BYTES)  # type: ignore[type-var]
    start = buffered.peek(4)[:4]
    if start.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.GzipFile(fileobj=buffered))
    if start not in (_FRAME, _DICTIONARY_FRAME):
        return buffered
    dictionary = _dictionary(buffered) if start == _DICTIONARY_FRAME else None
    return cast(IO[bytes], zstd.ZstdFile(buffered, zstd_dict=dictionary))


def _dictionary(file: IO[bytes]) -> zstd.ZstdDict:
    """A .warc.zst may open with the dictionary of its records, itself perhaps compressed."""
    content = file.read(min(int.from_bytes(file.read(8)[4:], "little"), MAX_DICTIONARY_BYTES))
    if content.startswith(_FRAME):
        content = zstd.ZstdDecompressor().decompress(content, MAX_DICTIONARY_BYTES)
    try:
        return zstd.ZstdDict(content)
    except ValueError as error:
        raise zstd.ZstdError(str(error)) from error
