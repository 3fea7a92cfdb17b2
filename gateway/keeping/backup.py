"""Writes a backup: one snapshot of the catalogue, with the files that it refers to."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sqlalchemy import delete, func, select
from sqlalchemy.orm import selectinload

from gateway.home import INDEX_NAME, POSTGRESQL_MARK, SQLITE_NAME, WARC_NAME, Home
from gateway.ingest.masters import Fixity, fault_of, file_fixity, printable
from gateway.ingest.placing import flush, flush_one, master_of, settled_files
from gateway.keeping.manifest import (
    MANIFEST_NAME,
    Manifest,
    UnreadableError,
    copy_file,
    write_manifest,
)
from gateway.store.copying import copy_store
from gateway.store.database import Store
from gateway.store.tables import LoginRow, WorkRow, now
from gateway.support.errors import GatewayError, InputError
from gateway.support.scratch import Scratch, remove_abandoned

REPLACED = "replaced"
WORK_FOLDERS = ("masters", "access")
_NOT_STATE = ("tmp", "locks", REPLACED, POSTGRESQL_MARK)

Progress = Callable[[str, int], None]
Copy = Callable[[Path, Path], Fixity]


def back_up(home: Home, folder: Path, progress: Progress = lambda _step, _files: None) -> Manifest:
    """`folder` is new or empty. It ends as a whole backup, or as it was."""
    if folder.resolve().is_relative_to(home.path):
        raise InputError(f"{folder}: lies inside the home. Choose a folder on another disk.")
    manifest = Manifest(made_at=now(), home=str(home.path))
    try:
        with drafting(folder, manifest) as draft:
            with _snapshot(home, draft) as works:
                take_files(works, WORK_FOLDERS, draft, manifest, copy_file, progress)
            take_files(home.path, other_state(home), draft, manifest, copy_file, progress)
            account_for(draft, manifest)
    except OSError as error:
        raise GatewayError(
            f"{folder}: the backup could not be written ({error.strerror or error}). None was "
            "made, and the home is as it was. Check the free space and rights there."
        ) from error
    return manifest


@contextlib.contextmanager
def drafting(folder: Path, manifest: Manifest) -> Iterator[Path]:
    """The draft lies inside `folder`, which may be the root of a disk."""
    made = not folder.exists()
    if not made:
        remove_abandoned(folder)
        if not folder.is_dir() or {each.name for each in folder.iterdir()} - {"lost+found"}:
            raise InputError(f"{folder}: is not empty. Name a new folder for each backup.")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with contextlib.suppress(OSError):
        folder.chmod(0o700)  # it holds closed works and password hashes
    with contextlib.ExitStack() as undo:
        if made:
            undo.callback(shutil.rmtree, folder, ignore_errors=True)
        with Scratch(folder) as scratch:
            (draft := scratch / "draft").mkdir()
            yield draft
            flush(draft)
            write_manifest(draft, manifest)
            for path in sorted(draft.iterdir(), key=lambda path: path.name == MANIFEST_NAME):
                path.rename(folder / path.name)
        flush_one(folder)
        undo.pop_all()


def other_state(home: Home) -> list[str]:
    """Screenshots, settings, specimens, disks, and whatever else staff keep in the home."""
    names = {path.name for path in home.path.iterdir() if not path.name.startswith(SQLITE_NAME)}
    return sorted(names - {*_NOT_STATE, *WORK_FOLDERS, MANIFEST_NAME})


def copy_catalogue(home: Home, draft: Path) -> None:
    """Always into SQLite, so that a backup restores onto either kind of store."""
    with contextlib.closing(Store(draft / SQLITE_NAME)) as copy:
        copy.migrate()
        copy_store(home.store, copy)
        with copy.writing() as db:
            db.execute(delete(LoginRow))


@contextlib.contextmanager
def _snapshot(home: Home, draft: Path) -> Iterator[Path]:
    """Gives a folder in which the works' files stay as the copied catalogue knows them."""
    with contextlib.ExitStack() as kept, contextlib.ExitStack() as locked:
        locked.enter_context(settled_files(home))
        copy_catalogue(home, draft)
        try:
            works = kept.enter_context(Scratch(home.scratch))
            for name in WORK_FOLDERS:
                shutil.copytree(home.path / name, works / name, True, copy_function=os.link)
        except OSError:
            works = home.path  # with no hard links, or no room for them, ingests have to wait
        else:
            locked.close()
        yield works


def take_files(
    root: Path,
    names: Sequence[str],
    draft: Path,
    manifest: Manifest,
    copy: Copy,
    progress: Progress,
) -> None:
    for top in names:
        for path in _walk(root / top, manifest):
            name = str(path.relative_to(root))
            if path.is_symlink() and top == "masters" and name.count("/") == 3:
                manifest.in_place[name] = str(path.readlink())
            elif top != "evidence" or path.suffix != ".part":
                try:
                    manifest.files[name] = copy(path, draft / name)
                except UnreadableError as error:
                    (draft / name).unlink(missing_ok=True)
                    manifest.problems.append(f"{printable(name)} cannot be read ({error}).")
                progress(top, len(manifest.files))


def _walk(top: Path, manifest: Manifest) -> Iterator[Path]:
    def note(error: OSError) -> None:
        manifest.problems.append(f"{printable(error.filename)} cannot be read ({error.strerror}).")

    if not top.is_dir():
        yield top
        return
    for folder, folders, names in os.walk(top, onerror=note):
        linked = [name for name in folders if Path(folder, name).is_symlink()]
        yield from (Path(folder, name) for name in names + linked)


def account_for(draft: Path, manifest: Manifest) -> None:
    """Compares what was copied with the catalogue, so that damage is not backed up unnoticed."""

    def copied(path: Path) -> Fixity:
        return manifest.files[str(path.relative_to(draft))]

    with contextlib.closing(Store(draft / SQLITE_NAME)) as store, store.reading() as db:
        manifest.works = db.scalar(select(func.count(WorkRow.id))) or 0
        query = select(WorkRow).where(WorkRow.artifacts.any())
        for work in db.scalars(query.options(selectinload(WorkRow.artifacts))):
            for master in map(master_of, work.artifacts):
                name = f"masters/{work.slug}/{master.key}/{master.name}"
                if name not in manifest.in_place and (
                    fault := fault_of(master, draft / name, copied)
                ):
                    manifest.problems.append(f"{work.slug}: {fault}")
            parts = (f"access/{work.slug}/{work.edition}/{n}" for n in (WARC_NAME, INDEX_NAME))
            if work.edition and not all(part in manifest.files for part in parts):
                manifest.problems.append(f"{work.slug}: The access copy is missing.")
    manifest.files[SQLITE_NAME] = file_fixity(draft / SQLITE_NAME)
