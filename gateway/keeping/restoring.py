"""Restores a backup into a home, also one that is in use. What it replaces becomes a backup."""

import contextlib
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.home import INDEX_NAME, SQLITE_NAME, WARC_NAME, Home
from gateway.ingest import placing
from gateway.ingest.adding import held_sources
from gateway.ingest.edition import another_name
from gateway.ingest.masters import Fixity, fault_of, file_fixity, printable
from gateway.keeping import backup
from gateway.keeping.manifest import Manifest, UnreadableError, copy_file, read_manifest
from gateway.machines.registering import refresh
from gateway.settings import read_settings
from gateway.store.copying import copy_store
from gateway.store.database import Store
from gateway.store.record_tables import AgentRow, ClosureRow, CollectionRow
from gateway.store.tables import AccountRow, MachineRow, ProbeRunRow, TokenRow, WorkRow, now
from gateway.support.errors import GatewayError, InputError
from gateway.support.scratch import Scratch, remove_abandoned
from gateway.support.shipped_files import shipped_folder

CONFIG = "config.yaml"
SPARE_CONFIG = "config.yaml.from-backup"


@dataclass
class Restored:
    made_at: datetime
    works: int
    set_aside: Path | None = None
    """A backup of what the home held."""
    warnings: list[str] = field(default_factory=list)


class _WatchedStore(Store):
    """`copy_store` reads its source while it keeps all other writers from its target."""

    on_reading: Callable[[], object] | None = None

    @contextlib.contextmanager
    def reading(self) -> Iterator[Session]:
        if action := self.on_reading:
            self.on_reading = None
            action()
        with super().reading() as db:
            yield db


def restore(
    home: Home, source: Path, progress: backup.Progress = lambda _step, _files: None
) -> Restored:
    manifest = read_manifest(source)
    done = Restored(manifest.made_at, manifest.works)
    done.warnings += [f"When the backup was made: {problem}" for problem in manifest.problems]
    remove_abandoned(home.scratch)
    with contextlib.ExitStack() as stack:
        try:
            staged = stack.enter_context(Scratch(home.scratch)) / "backup"
            _stage(source, manifest, staged, progress)
            store = stack.enter_context(contextlib.closing(_WatchedStore(staged / SQLITE_NAME)))
            store.migrate()
            _relocate_disks(store, manifest.home, home)
            done.warnings += _reopened(home.store, store)
            with placing.settled_files(home):
                _replace(home, store, staged, manifest, done, progress)
        except OSError as error:
            raise GatewayError(
                f"{source}: could not be restored ({error.strerror or error}). Nothing was "
                f"changed. Check the free space and rights of {home.path}."
            ) from error
        try:
            _put_other_state(home, staged, manifest, done)
        except OSError as error:
            raise GatewayError(
                f"The catalogue and the works are restored, but not all other files ({error}). "
                f"Check the free space and rights of {home.path}, then restore again."
            ) from error
    refresh(home)
    done.warnings += [
        f"{printable(place)} is a master that was kept in place, and is not there. The work "
        "plays, but import its collection again from where it now lies."
        for name, place in manifest.in_place.items()
        if not (home.path / name).exists()
    ]
    return done


def _stage(source: Path, manifest: Manifest, staged: Path, progress: backup.Progress) -> None:
    """What is checked is the very copy that goes into the home."""
    faults = [] if SQLITE_NAME in manifest.files else ["it lists no catalogue"]
    for number, (name, fixity) in enumerate(manifest.files.items()):
        progress("checking the backup", number)
        try:
            if copy_file(source / name, staged / name) != fixity:
                faults.append(f"{printable(name)} has changed")
        except UnreadableError as error:
            faults.append(f"{printable(name)} cannot be read ({error})")
    if faults:
        more = f"; and {len(faults) - 5} more" if faults[5:] else ""
        raise InputError(
            f"{source}: is damaged: {'; '.join(faults[:5])}{more}. Nothing was changed. "
            "Use another backup."
        )
    for name, place in manifest.in_place.items():
        (staged / name).parent.mkdir(parents=True, exist_ok=True)
        (staged / name).symlink_to(place)
    placing.flush(staged)


def _relocate_disks(store: Store, old_home: str, home: Home) -> None:
    old, new = (json.dumps(f"{path}/")[:-1] for path in (old_home, home.path))
    with store.writing() as db:
        for machine in db.scalars(select(MachineRow)):
            machine.definition = json.loads(json.dumps(machine.definition).replace(old, new))


def _reopened(present: Store, restored: Store) -> list[str]:
    today = now().date()
    closed = select(ClosureRow.slug).where(
        ClosureRow.kind == "work", ClosureRow.first_day <= today, ClosureRow.last_day >= today
    )
    with present.reading() as old, restored.reading() as new:
        opened = set(old.scalars(closed)) - set(new.scalars(closed))
        opened &= set(new.scalars(select(WorkRow.slug)))
        tokens = select(TokenRow.name)
        revived = set(new.scalars(tokens)) - set(old.scalars(tokens)) if _is_used(old) else set()
    return [
        *(f"{slug} was closed to visitors, and the backup opens it." for slug in sorted(opened)),
        *(f"The token {name} is valid again, as it was in the backup." for name in sorted(revived)),
    ]


def _is_used(db: Session) -> bool:
    queries = (
        *map(select, (WorkRow, AgentRow, CollectionRow, AccountRow, TokenRow)),
        select(MachineRow).where(~MachineRow.stock),
        select(ProbeRunRow).where(~ProbeRunRow.recorded),
    )
    return any(db.scalar(select(query.exists())) for query in queries)


def _replace(
    home: Home,
    store: _WatchedStore,
    staged: Path,
    manifest: Manifest,
    done: Restored,
    progress: backup.Progress,
) -> None:
    aside = home.path / backup.REPLACED / f"{now():%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}"
    held = Manifest(made_at=now(), home=str(home.path))
    with contextlib.ExitStack() as undo, contextlib.ExitStack() as setting_aside:
        draft = setting_aside.enter_context(backup.drafting(aside, held))
        undo.callback(shutil.rmtree, aside, ignore_errors=True)
        names = (*backup.WORK_FOLDERS, *backup.other_state(home))
        backup.take_files(home.path, names, draft, held, _link, progress)
        _move_works_in(home, store, staged, manifest, held)

        def finish_setting_aside() -> None:
            """No edit can now fall between this snapshot and the restored catalogue."""
            with home.store.reading() as db:
                if _is_used(db) or held.files.keys() - {CONFIG}:
                    done.set_aside = aside
            if done.set_aside:
                backup.copy_catalogue(home, draft)
                backup.account_for(draft, held)
            setting_aside.close()

        store.on_reading = finish_setting_aside
        copy_store(store, home.store)
        if done.set_aside:
            undo.pop_all()
            done.warnings += [f"In what was set aside: {problem}" for problem in held.problems]


def _link(source: Path, target: Path) -> Fixity:
    """Most files in a home are replaced and never rewritten, so a second name preserves them."""
    if source.suffix != ".yaml" and source.parent.name != "samples":  # these are rewritten
        with contextlib.suppress(OSError):
            target.parent.mkdir(parents=True, exist_ok=True)
            if source.is_file():
                fixity = file_fixity(source)
                os.link(source.resolve(), target)
                return fixity
    return copy_file(source, target)


def _move_works_in(
    home: Home, store: Store, staged: Path, manifest: Manifest, held: Manifest
) -> None:
    """Until the catalogue is replaced, all that the present one refers to stays sound."""
    with home.store.reading() as db:
        for work in db.scalars(select(WorkRow).where(WorkRow.artifacts.any())):
            if work.edition:  # a work whose artifacts are all withdrawn has none
                placing.mark(home.edition_folder(work.slug, work.edition))
            for source in held_sources(home, work):
                placing.mark(source.path.parent)

    def in_home(path: Path) -> Fixity:
        return held.files.get(str(path.relative_to(home.path))) or file_fixity(path)

    with store.writing() as db:
        for work in db.scalars(select(WorkRow).where(WorkRow.artifacts.any())).all():
            for master in map(placing.master_of, work.artifacts):
                target = placing.master_folder(home, work.slug, master)
                built = staged / target.relative_to(home.path)
                if built.is_dir() and fault_of(master, target / master.name, in_home):
                    placing.move_in(built, target)
            name = f"access/{work.slug}/{work.edition}"
            if not work.edition or not (staged / name).is_dir():
                continue
            if (home.path / name).exists():
                parts = (f"{name}/{part}" for part in (WARC_NAME, INDEX_NAME))
                if all(held.files.get(part) == manifest.files.get(part) for part in parts):
                    continue
                work.edition = another_name(work.edition or "")
            placing.move_in(staged / name, home.edition_folder(work.slug, work.edition or ""))


def _put_other_state(home: Home, staged: Path, manifest: Manifest, done: Restored) -> None:
    for name in manifest.files:
        if name.partition("/")[0] not in (*backup.WORK_FOLDERS, SQLITE_NAME, CONFIG):
            (home.path / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(staged / name, home.path / name)
    theirs, ours = staged / CONFIG, home.path / CONFIG
    if CONFIG not in manifest.files or theirs.read_bytes() == ours.read_bytes():
        return
    untouched = ours.read_bytes() == (shipped_folder("config") / CONFIG).read_bytes()
    if untouched and _is_portable(theirs):
        differs = read_settings(theirs) != read_settings(ours)
        theirs.replace(ours)
        if differs:
            said = f"{CONFIG} was restored too. Restart any server, so that it reads it."
            done.warnings.append(said)
    else:
        theirs.replace(home.path / SPARE_CONFIG)
        done.warnings.append(f"This home keeps its {CONFIG}. The backup's is {SPARE_CONFIG}.")


def _is_portable(config: Path) -> bool:
    """Settings that name a database would turn this home to another catalogue."""
    try:
        return not read_settings(config).database_url
    except InputError:
        return False
