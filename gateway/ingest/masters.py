"""Takes in what staff name: decides what each thing is, and copies it unchanged."""

import gzip
import hashlib
import os
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path, PurePosixPath

from gateway.errors import InputError
from gateway.ingest.archives import ARC_RECORD
from gateway.ingest.limits import CHUNK_BYTES, MAX_FILES

Warn = Callable[[str], None]

_LITTER = {".ds_store", "thumbs.db", "desktop.ini", "__macosx", ".git", ".svn", ".hg"}
_ARCHIVE_NAME = re.compile(r"\.(w?arc(\.gz)?(\.open)?|wacz)$", re.IGNORECASE)


class Kind(StrEnum):
    ARCHIVE = "archive"
    ZIP = "zip"
    FOLDER = "folder"
    FILE = "file"


@dataclass(frozen=True)
class Master:
    name: str
    kind: Kind
    sha256: str
    """For a folder, the hash of the list of its files and their hashes."""
    size: int

    @property
    def key(self) -> str:
        """Names the master's folder. A loose file's name is its address, so it counts too."""
        name = self.name if self.kind is Kind.FILE else ""
        return hashlib.sha256(f"{self.sha256}{name}".encode()).hexdigest()[:20]


def is_litter(relative: PurePosixPath | Path) -> bool:
    return any(part.lower() in _LITTER or part.startswith("._") for part in relative.parts)


def is_archive_name(name: str) -> bool:
    return bool(_ARCHIVE_NAME.search(name))


def printable(name: str | Path) -> str:
    """File names may hold bytes that are not UTF-8."""
    return os.fsencode(name).decode(errors="replace")


def sources(path: Path, home: Path) -> list[Path]:
    """A folder of nothing but web archives stands for those archives."""
    if not path.exists():
        raise InputError(f"{printable(path)}: does not exist. Check the path.")
    if not path.is_dir():
        return [path]
    if home.is_relative_to(path.resolve()):
        raise InputError(f"{path}: contains the gateway's home. Move the work to its own folder.")
    files = list(tree_files(path, lambda _: None))
    if not files:
        raise InputError(f"{path}: holds no files. Check the path.")
    return files if all(is_archive_name(file.name) for file in files) else [path]


def tree_files(root: Path, warn: Warn) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check its rights.")

    count, inside = 0, root.resolve()
    for folder, folders, names in os.walk(root, onerror=refuse):
        folders[:] = sorted(name for name in folders if not is_litter(Path(name)))
        linked = [name for name in folders if Path(folder, name).is_symlink()]
        for path in (Path(folder, name) for name in sorted(names + linked)):
            if is_litter(Path(path.name)):
                continue
            if not path.is_file() or not path.resolve().is_relative_to(inside):
                warn(f"{printable(path)}: left out; it is not a file inside the folder.")
                continue
            if (count := count + 1) > MAX_FILES:
                raise InputError(f"{root}: holds more than {MAX_FILES:,} files. Split it.")
            yield path


def copy_master(source: Path, folder: Path, warn: Warn) -> Master:
    """Copies `source` into `folder`, under its own name."""
    name = printable(source.resolve().name if source.is_dir() else source.name)
    if not source.is_dir():
        digest, size = _copy(source, folder / name)
        return Master(name, _kind_of_file(folder / name, source), digest, size)
    listing, total = hashlib.sha256(), 0
    for path in tree_files(source, warn):
        relative = path.relative_to(source)
        digest, size = _copy(path, folder / name / relative)
        listing.update(f"{digest}  ".encode() + os.fsencode(relative) + b"\n")
        total += size
    return Master(name, Kind.FOLDER, listing.hexdigest(), total)


def _copy(source: Path, target: Path) -> tuple[str, int]:
    if not source.is_file():
        raise InputError(f"{printable(source)}: is not a regular file or folder. Check the path.")
    try:
        reader = source.open("rb")
    except OSError as error:
        raise InputError(
            f"{printable(source)}: cannot be read ({error.strerror}). Check its rights."
        ) from error
    target.parent.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256()
    with reader, target.open("wb") as writer:
        while chunk := reader.read(CHUNK_BYTES):
            digest.update(chunk)
            writer.write(chunk)
    status = source.stat()
    os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
    return digest.hexdigest(), target.stat().st_size


def _kind_of_file(path: Path, source: Path) -> Kind:
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError(f"{printable(source)}: is empty. Check that it was copied whole.")
    zip_name = path.suffix.lower() in (".zip", ".wacz")
    if zip_name and start.startswith(b"PK"):
        return Kind.ZIP
    if start.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as file:
                start = file.readline(4096)
        except (OSError, EOFError, zlib.error):
            start = b""
    first_line = start.removeprefix(b"\xef\xbb\xbf").lstrip().partition(b"\n")[0]
    if first_line.startswith(b"WARC/") or ARC_RECORD.fullmatch(first_line.strip()):
        return Kind.ARCHIVE
    if zip_name or is_archive_name(path.name):
        promised = "zip" if zip_name else "WARC or ARC"
        raise InputError(
            f"{printable(source)}: is not a {promised} file, whatever its name says. "
            "Check that it was copied whole."
        )
    return Kind.FILE
