"""Takes in what staff name: decides what each thing is, and copies it unchanged."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from io import BufferedReader
from pathlib import Path, PurePosixPath

from gateway.ingest.archives import ARC_RECORD
from gateway.ingest.limits import CHUNK_BYTES, MAX_DEPTH, MAX_FILES
from gateway.ingest.unpacking import CORRUPT, unpacked
from gateway.support.errors import InputError

Warn = Callable[[str], None]
Fixity = tuple[str, int]
"""A SHA-256 and a size."""

_LITTER = {".ds_store", "thumbs.db", "desktop.ini", "__macosx", ".git", ".svn", ".hg"}
_ARCHIVE_NAME = re.compile(r"\.(w?arc(\.gz|\.zstd?)*(\.open)?|wacz)$", re.IGNORECASE)


class Kind(StrEnum):
    ARCHIVE = "archive"
    ZIP = "zip"
    FOLDER = "folder"
    FILE = "file"
    RULES = "access rules"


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
        name = self.name if self.kind in (Kind.FILE, Kind.RULES) else ""
        return hashlib.sha256(f"{self.sha256}{name}".encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Input:
    path: Path
    name: str | None = None
    """By default, its own."""
    in_place: bool = False
    """The file stays where it lies, and the home holds a link to it."""
    kind: Kind | None = None
    """By default, what its content shows."""
    without_archives: bool = False
    """Of a folder whose web archives are inputs of their own."""


def is_litter(relative: PurePosixPath | Path) -> bool:
    return any(part.lower() in _LITTER or part.startswith("._") for part in relative.parts)


def is_archive_name(name: str) -> bool:
    return bool(_ARCHIVE_NAME.search(name))


def printable(name: str | Path) -> str:
    """File names may hold bytes that are not UTF-8."""
    return os.fsencode(name).decode(errors="replace")


def sources(path: Path, home: Path) -> list[Path]:
    """A folder of nothing but web archives, or an unpacked WACZ, stands for its archives."""
    if not path.exists():
        raise InputError(f"{printable(path)}: does not exist. Check the path.")
    if not path.is_dir():
        return [path]
    if home.is_relative_to(path.resolve()):
        raise InputError(f"{path}: contains the gateway's home. Move the work to its own folder.")
    files = list(tree_files(path, lambda _: None))
    if not files:
        raise InputError(f"{path}: holds no files. Check the path.")
    archives = [file for file in files if is_archive_name(file.name)]
    unpacked_wacz = archives and (path / "datapackage.json").is_file()
    return archives if unpacked_wacz or archives == files else [path]


def tree_files(root: Path, warn: Warn) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check its rights.")

    count, inside = 0, root.resolve()
    for folder, folders, names in os.walk(root, onerror=refuse):
        if len(Path(folder).parts) - len(root.parts) >= MAX_DEPTH:
            raise InputError(f"{root}: has folders more than {MAX_DEPTH} deep. Flatten it.")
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


def take_master(given: Input, folder: Path, warn: Warn) -> Master:
    """Copies the input into `folder`, or links to it from there."""
    source = given.path
    name = printable(given.name or (source.resolve() if source.is_dir() else source).name)
    if source.is_dir():
        files = tree_files(source, warn)
        if given.without_archives:
            files = (path for path in files if not is_archive_name(path.name))
        copies = ((path, _copy(path, folder / name / path.relative_to(source))) for path in files)
        return Master(name, Kind.FOLDER, *_folder_fixity(source, copies))
    if given.in_place:
        with _open(source) as file:
            fixity = hashlib.file_digest(file, "sha256").hexdigest(), file.tell()
        folder.mkdir()
        (folder / name).symlink_to(source.absolute())
    else:
        fixity = _copy(source, folder / name)
    return Master(name, given.kind or kind_of_file(folder / name, source), *fixity)


def file_fixity(path: Path) -> Fixity:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest(), file.tell()


def _folder_fixity(root: Path, files: Iterable[tuple[Path, Fixity]]) -> Fixity:
    listing, total = hashlib.sha256(), 0
    for path, (digest, size) in files:
        listing.update(f"{digest}  ".encode() + os.fsencode(path.relative_to(root)) + b"\n")
        total += size
    return listing.hexdigest(), total


def fault_of(
    master: Master, path: Path, fixity_of: Callable[[Path], Fixity] = file_fixity
) -> str | None:
    """What is wrong with the stored master at `path`, if anything."""
    place = f", kept in place at {printable(path.readlink())}," if path.is_symlink() else ""
    try:
        if master.kind is Kind.FOLDER and path.is_dir():
            files = tree_files(path, lambda _: None)
            found = _folder_fixity(path, ((file, fixity_of(file)) for file in files))
        elif path.is_file():
            found = fixity_of(path)
        else:
            return f"The master {master.name}{place} is missing."
    except (OSError, InputError) as error:
        return f"The master {master.name}{place} cannot be read ({error})."
    same = found == (master.sha256, master.size)
    return None if same else f"The master {master.name}{place} has changed since it was ingested."


def _open(source: Path) -> BufferedReader:
    if not source.is_file():
        raise InputError(f"{printable(source)}: is not a regular file or folder. Check the path.")
    try:
        return source.open("rb")
    except OSError as error:
        raise InputError(
            f"{printable(source)}: cannot be read ({error.strerror}). Check its rights."
        ) from error


def _copy(source: Path, target: Path) -> Fixity:
    target.parent.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256()
    with _open(source) as reader, target.open("wb") as writer:
        while chunk := reader.read(CHUNK_BYTES):
            digest.update(chunk)
            writer.write(chunk)
    status = source.stat()
    os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
    return digest.hexdigest(), target.stat().st_size


def kind_of_file(path: Path, source: Path) -> Kind:
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError(f"{printable(source)}: is empty. Check that it was copied whole.")
    zip_name = path.suffix.lower() in (".zip", ".wacz")
    if zip_name and start.startswith(b"PK"):
        return Kind.ZIP
    try:
        with path.open("rb") as file, unpacked(file) as stream:
            start = stream.readline(4096).removeprefix(b"\xef\xbb\xbf")
            while not start.strip() and len(start) < 100 and (line := stream.readline(4096)):
                start += line
    except (OSError, *CORRUPT):
        start = b""
    first_line = start.lstrip().partition(b"\n")[0]
    if first_line[:5].upper() == b"WARC/" or ARC_RECORD.fullmatch(first_line.strip()):
        return Kind.ARCHIVE
    if zip_name or is_archive_name(path.name):
        promised = "zip" if zip_name else "WARC or ARC"
        raise InputError(
            f"{printable(source)}: is not a {promised} file, whatever its name says. "
            "Check that it was copied whole."
        )
    return Kind.FILE
