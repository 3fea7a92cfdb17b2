"""The list of what a backup holds. It is written last, so a folder without it is no backup."""

import contextlib
import hashlib
import json
import shutil
import stat
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, PlainValidator

from gateway.ingest.limits import CHUNK_BYTES
from gateway.ingest.masters import Fixity
from gateway.ingest.placing import flush_one
from gateway.support.errors import InputError

MANIFEST_NAME = "backup.json"
MAX_MANIFEST_BYTES = 2 << 30


def _inside(name: object) -> str:
    path = PurePosixPath(str(name))
    if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in str(name):
        raise ValueError("a name leads outside the backup")
    return str(path)


def _of_a_master(name: str) -> str:
    if not name.startswith("masters/") or name.count("/") != 3:
        raise ValueError("only a master can be a link")
    return name


# File names may hold bytes that are not UTF-8, which pydantic's own text type refuses.
_Text = Annotated[str, PlainValidator(lambda value: str(value))]
_Name = Annotated[str, PlainValidator(_inside)]


class Manifest(BaseModel):
    format: Literal[1] = 1
    made_at: datetime
    home: _Text
    works: int = 0
    files: dict[_Name, Fixity] = {}
    in_place: dict[Annotated[_Name, AfterValidator(_of_a_master)], _Text] = {}
    """Masters that the backup does not hold, and where each lies."""
    problems: list[_Text] = []
    """What was already wrong in the home."""


def write_manifest(folder: Path, manifest: Manifest) -> None:
    draft = folder / f"{MANIFEST_NAME}.part"
    draft.write_text(json.dumps(dict(manifest), indent=1, default=str))
    flush_one(draft)
    draft.rename(folder / MANIFEST_NAME)
    flush_one(folder)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_NAME
    if not path.is_file():
        raise InputError(
            f"{folder}: is not a finished backup; it has no {MANIFEST_NAME}. "
            "Name the folder that `gateway backup` wrote."
        )
    try:
        if path.stat().st_size > MAX_MANIFEST_BYTES:
            raise ValueError("too large")
        return Manifest.model_validate(json.loads(path.read_bytes()))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: is damaged, or from a newer gateway. Use another backup, or upgrade."
        ) from error


class UnreadableError(Exception):
    """Tells a fault of what is copied from a fault of where it goes."""


def copy_file(source: Path, target: Path) -> Fixity:
    target.parent.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256()
    with target.open("wb") as writer:
        for chunk in _chunks(source):
            digest.update(chunk)
            writer.write(chunk)
        size = writer.tell()
    with contextlib.suppress(OSError):  # not every file system keeps times and modes
        shutil.copystat(source, target)
    return digest.hexdigest(), size


def _chunks(source: Path) -> Iterator[bytes]:
    try:
        if not stat.S_ISREG(source.stat().st_mode):
            raise UnreadableError("it is not a file")
        with source.open("rb") as reader:
            while chunk := reader.read(CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise UnreadableError(error.strerror) from error
