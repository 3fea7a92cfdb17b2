"""Puts masters and access copies into the home, so that no crash leaves either half there.

A folder is moved in with a mark beside it. One transaction then makes it a work's, and the marks
come off. Whatever is marked and belongs to no work is removed. All of it blocks.
"""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from gateway.catalogue.works import find_work
from gateway.home import BusyError, Home
from gateway.ingest.masters import Kind, Master
from gateway.store.tables import ArtifactRow
from gateway.support.errors import GatewayError
from gateway.support.scratch import remove_abandoned

WAIT_SECONDS = 600
_PENDING = ".pending"


def master_of(row: ArtifactRow) -> Master:
    return Master(row.name, Kind(row.kind), row.sha256, row.size)


def master_folder(home: Home, slug: str, master: Master) -> Path:
    return home.masters / slug / master.key


@contextlib.contextmanager
def settled_files(home: Home, wait: float = WAIT_SECONDS) -> Iterator[None]:
    """Inside it, nobody else changes which files the home holds. Do slow work before it."""
    with home.lock("stored-files", wait=wait):
        _settle_marks(home)
        try:
            yield
        finally:
            # What fails here is only left for the next time, and must not hide the outcome.
            with contextlib.suppress(OSError, GatewayError):
                _settle_marks(home)


def flush(folder: Path) -> None:
    """Files must reach the disk before the catalogue refers to them."""
    for parent, _, names in os.walk(folder):
        for path in (*(Path(parent, name) for name in names), Path(parent)):
            if not path.is_symlink():
                flush_one(path)


def flush_one(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def mark(folder: Path) -> None:
    """The folder goes when `settled_files` ends, unless the catalogue then refers to it."""
    folder.parent.mkdir(exist_ok=True)
    folder.with_name(folder.name + _PENDING).touch()


def move_in(built: Path, target: Path) -> None:
    """`built` is flushed, and lies in a scratch folder, which receives what it replaces."""
    mark(target)
    if target.exists():
        target.rename(built.with_name(uuid.uuid4().hex))
    built.rename(target)
    flush_one(target.parent)
    flush_one(target.parent.parent)


def twin(folder: Path, copy: Path) -> Path:
    """The same files under a second name, which takes no room where the disk has hard links."""

    def link(source: str, target: str) -> None:
        try:
            os.link(source, target)
        except OSError:
            shutil.copy2(source, target)

    return Path(shutil.copytree(folder, copy, symlinks=True, copy_function=link))


def tidy(home: Home) -> None:
    """Removes what killed ingests left behind."""
    remove_abandoned(home.scratch)
    with contextlib.suppress(BusyError), settled_files(home, wait=0):
        pass


def _settle_marks(home: Home) -> None:
    marks = [*home.masters.glob(f"*/*{_PENDING}"), *home.access.glob(f"*/*{_PENDING}")]
    for slug in {each.parent.name for each in marks}:
        _settle_work(home, slug)


def _settle_work(home: Home, slug: str) -> None:
    with home.store.reading() as db:
        work = find_work(db, slug)
        kept = {work.edition, *(master_of(row).key for row in work.artifacts)} if work else set()
    # Only a marked master is ever deleted; an access copy can always be built again.
    for path in (home.access / slug).glob("*"):
        if path.name not in kept and path.suffix != _PENDING:
            shutil.rmtree(path, ignore_errors=True)
    for folder in (home.masters / slug, home.access / slug):
        for each in folder.glob(f"*{_PENDING}"):
            if each.stem not in kept:
                shutil.rmtree(each.with_suffix(""), ignore_errors=True)
            each.unlink()
        with contextlib.suppress(OSError):
            folder.rmdir()
