"""Opens zip files within limits, and gives their members names that cannot lead outside."""

import contextlib
import errno
import lzma
import os
import posixpath
import re
import shutil
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from gateway.ingest.limits import (
    CHUNK_BYTES,
    MAX_DEPTH,
    MAX_DIRECTORY_BYTES,
    MAX_EXPANSION,
    MAX_FILES,
    Budget,
)
from gateway.ingest.masters import Warn, is_litter, printable
from gateway.support.errors import InputError

Members = dict[PurePosixPath, zipfile.ZipInfo]

_HARMLESS_BYTES = 1 << 20
_UTF8_NAMES = 0x800
_ENCRYPTED = 0x1
_UNICODE_PATH = 0x7075
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)


@contextlib.contextmanager
def open_zip(path: Path, label: str = "") -> Iterator[zipfile.ZipFile]:
    """Damage that shows inside the block is reported as the zip's."""
    name = label or printable(path.name)
    with _explained(name), path.open("rb") as file:
        _check_directory(file, name)
        try:
            bundle = zipfile.ZipFile(file)
        except (ValueError, OverflowError, struct.error, OSError) as error:
            raise zipfile.BadZipFile(error) from error
        with bundle:
            yield bundle


@contextlib.contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"{name}: cannot be unpacked ({str(error) or 'it is cut off'}). "
            "Copy it again, or unpack it and ingest that."
        ) from error


class LentMember:
    """For a reader outside the block of `open_zip`, who knows nothing of zips."""

    def __init__(self, file: IO[bytes], label: str) -> None:
        self._file, self._label = file, label

    def read(self, size: int, /) -> bytes:
        with _explained(self._label):
            return self._file.read(size)

    def readline(self, size: int, /) -> bytes:
        with _explained(self._label):
            return self._file.readline(size)


def _check_directory(file: IO[bytes], name: str) -> None:
    """Python reads the whole list of members into memory, so its size is checked first."""
    with contextlib.suppress(OSError, OverflowError):
        end = zipfile._EndRecData(file)  # type: ignore[attr-defined]
        if end and (end[4] > MAX_FILES or end[5] > MAX_DIRECTORY_BYTES):
            raise InputError(
                f"{name}: lists more than {MAX_FILES:,} files, or more than "
                f"{MAX_DIRECTORY_BYTES >> 20} MB of names. Split it."
            )


def swells(path: Path) -> bool:
    """Whether a zip that is one of a work's files would be a bomb to whoever looked inside."""
    try:
        with open_zip(path) as bundle:
            size = sum(info.file_size for info in bundle.infolist())
    except InputError:
        return False
    return size > _HARMLESS_BYTES + MAX_EXPANSION * path.stat().st_size


def open_member(bundle: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return bundle.open(info)
    except (ValueError, OverflowError, OSError) as error:
        raise zipfile.BadZipFile(f"the entry of {info.filename!r} is damaged") from error


def members_of(
    bundle: zipfile.ZipFile, label: str, warn: Warn, *, to_unpack: bool = False
) -> Members:
    """Without the folders that all of them lie in. What is unpacked keeps its litter."""
    members = {}
    for info in bundle.infolist():
        text = _member_name(info, to_unpack)
        name = PurePosixPath(text)
        if text.endswith("/") or not name.parts or (is_litter(name) and not to_unpack):
            continue
        outside = name.is_absolute() or ".." in name.parts or re.match("[A-Za-z]:/|.*\0", text)
        if outside or stat.S_ISLNK(info.external_attr >> 16):
            warn(f"{label}: {text[:200]!r} left out; it points outside the zip.")
        elif len(name.parts) > MAX_DEPTH:
            raise InputError(f"{label}: has folders more than {MAX_DEPTH} deep. Flatten it.")
        elif info.flag_bits & _ENCRYPTED:
            raise InputError(f"{label}: has a password. Unpack it, and ingest that.")
        elif info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python puts no bound on what one read of bzip2 or LZMA expands to.
            raise InputError(
                f"{label}: uses a compression other than Deflate. Unpack it, and ingest that."
            )
        else:
            members[name] = info
    if not (parents := [name.parent for name in members if not is_litter(name)]):
        raise InputError(f"{label}: holds no files. Check that it is the right zip.")
    # A zip of a folder should give the same addresses as the folder.
    shared = PurePosixPath(posixpath.commonpath(parents)).parts
    return {
        PurePosixPath(*name.parts[len(shared) :]): members[name]
        for name in sorted(members)
        if name.parts[: len(shared)] == shared and len(name.parts) > len(shared)
    }


def _member_name(info: zipfile.ZipInfo, as_text: bool) -> str:
    """macOS writes UTF-8 without saying so; Info-ZIP adds it beside a name in a code page.

    No zip says which code page. So the bytes are kept, and `ResourceIndex` tries the likely ones.
    """
    if info.flag_bits & _UTF8_NAMES:
        return info.filename.replace("\\", "/")
    raw, extra = info.filename.encode("cp437", "replace"), info.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH and extra[5:9] == struct.pack("<I", zlib.crc32(raw)):
            raw = extra[9 : 4 + size]
            break
        extra = extra[4 + size :]
    try:
        return raw.decode().replace("\\", "/")
    except UnicodeError:
        if as_text:
            return info.filename.replace("\\", "/")
    # In Shift_JIS and Big5, the second byte of a letter may be that of a backslash.
    for encoding in ("cp932", "cp950"):
        with contextlib.suppress(UnicodeError):
            if raw.decode(encoding).count("\\") < raw.count(b"\\"):
                return os.fsdecode(raw.decode(encoding).replace("\\", "/").encode(encoding))
    return os.fsdecode(raw.replace(b"\\", b"/"))


def unpack(path: Path, folder: Path, warn: Warn) -> None:
    """Writes plain files only, and only inside `folder`."""
    label = printable(path.name)
    with open_zip(path) as bundle:
        members = members_of(bundle, label, warn, to_unpack=True)
        Budget(label, path.stat().st_size).check(sum(each.file_size for each in members.values()))
        for name, info in members.items():
            try:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with open_member(bundle, info) as source, (folder / name).open("xb") as target:
                    shutil.copyfileobj(source, target, CHUNK_BYTES)
            except OSError as error:
                if error.errno in (errno.EEXIST, errno.ENOTDIR, errno.ENAMETOOLONG):
                    raise zipfile.BadZipFile(f"{name}: {error.strerror}") from error
                raise
