"""Imports pywb collections, each as a work. Their WARCs stay where they are, and are only read."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy.orm import Session

from gateway.catalogue.records import Identifier
from gateway.catalogue.works import find_work
from gateway.home import Home
from gateway.imports.labelled_fields import count, describe, new_slug, works_identified
from gateway.imports.pywb_rules import read_rules
from gateway.imports.report import ImportOptions, ImportReport, Skip
from gateway.ingest.adding import Addition, check_slug, held_sources, ingest_all
from gateway.ingest.edition import Source
from gateway.ingest.masters import Input, Kind, fault_of, is_archive_name, is_litter, printable
from gateway.ingest.withholding import AccessRules, RuleSet
from gateway.support.errors import InputError
from gateway.support.scratch import Scratch
from gateway.support.textfiles import read_yaml

CONFIG = "config.yaml"


@dataclass(frozen=True)
class _Root:
    """The folder that pywb is started in."""

    path: Path
    settings: dict[str, Any]

    def folder_name(self, key: str, default: str) -> str:
        if not isinstance(name := self.settings.get(key) or default, str):
            raise InputError(f"{self.path / CONFIG}: {key} must name one folder. Correct it.")
        return name

    @property
    def collections(self) -> Path:
        return (self.path / self.folder_name("collections_root", "collections")).resolve()

    @property
    def custom(self) -> dict[str, Any]:
        defined = self.settings.get("collections")
        return defined if isinstance(defined, dict) else {}

    def paths(self, value: object) -> list[Path]:
        names = value if isinstance(value, list) else [value]
        return [self.path / name for name in names if name and isinstance(name, str)]


def recognises(path: Path) -> bool:
    if (path / "archive").is_dir() or (path / "collections").is_dir():
        return True
    return (path / CONFIG).is_file() and "collections_root" in read_yaml(path / CONFIG)


def run(home: Home, path: Path, options: ImportOptions) -> ImportReport:
    report = ImportReport("pywb collection")
    root, folders = _find(path.resolve(), report)
    if options.work and len(folders) > 1:
        raise InputError(
            f"{path}: holds {len(folders)} collections. With --work, name one of them."
        )
    additions: list[Addition] = []
    with Scratch(home.scratch) as scratch:
        for folder in folders:
            if addition := _plan(home, root, folder, options, additions, scratch, report):
                additions.append(addition)
        if not additions:
            raise InputError(
                f"{path}: holds no collection with a WARC or ARC file. Check the path."
            )
        return count(report, ingest_all(home, additions, dry_run=options.dry_run))


def _root_at(path: Path) -> _Root:
    return _Root(path, read_yaml(path / CONFIG) if (path / CONFIG).exists() else {})


def _find(path: Path, report: ImportReport) -> tuple[_Root, list[Path]]:
    root = _root_at(path)
    if not root.collections.is_dir():
        # The settings of the pywb that serves a collection may close it, so they are looked for.
        roots = (_root_at(above) for above in path.parents[:3])
        return next((each for each in roots if each.collections == path.parent), root), [path]
    folders = sorted(each for each in root.collections.iterdir() if each.is_dir())
    for name, settings in root.custom.items():
        if not any(_serves(root, name, settings, folder) for folder in folders):
            why = "Only collections that have a folder of their own are imported."
            report.skipped.append(Skip(f"{CONFIG}: {name}", why))
    return root, folders


def _serves(root: _Root, name: str, settings: object, folder: Path) -> bool:
    """Whether a collection that is defined in the settings shows this folder's captures."""
    if not isinstance(settings, dict):
        return False
    places = [place.resolve() for place in root.paths(settings.get("archive_paths"))]
    return name == folder.name or any(place.is_relative_to(folder.resolve()) for place in places)


def _plan(
    home: Home,
    root: _Root,
    folder: Path,
    options: ImportOptions,
    planned: list[Addition],
    scratch: Path,
    report: ImportReport,
) -> Addition | None:
    name, archive = printable(folder.name), folder / root.folder_name("archive_paths", "archive")
    if not (files := _archives(archive, report)):
        report.skipped.append(Skip(printable(folder), "It holds no WARC or ARC file."))
        return None
    for own in ("templates", "static"):
        if (folder / own).is_dir() and any((folder / own).iterdir()):
            report.skipped.append(Skip(printable(folder / own), "The gateway has its own pages."))
    described = describe(_metadata(folder), "metadata.yaml", options.who, report)
    identifier = Identifier(scheme="pywb", value=name)
    with home.store.reading() as db:
        slug = options.work and check_slug(options.work)
        slug = slug or _imported_as(home, db, identifier, archive, files)
        slug = slug or new_slug(db, name, (each.slug for each in planned))
        held = held_sources(home, find_work(db, slug))
    inputs = [Input(file, in_place=True) for file in files]
    rules_name = f"{name[:50]}.access-rules.json"
    if rules := _rules(root, folder):
        (scratch / slug).write_text(AccessRules(sets=rules).model_dump_json(exclude_defaults=True))
        inputs.append(Input(scratch / slug, name=rules_name, kind=Kind.RULES))

    def supersedes(source: Source) -> bool:
        if source.master.kind is Kind.RULES:
            return source.master.name == rules_name
        if not _lies_in(source, archive) or not (fault := fault_of(source.master, source.path)):
            return False
        if not options.overwrite:
            raise InputError(
                f"{slug}: {fault} Put it back, or accept the collection as it is with --overwrite."
            )
        return True

    if not rules and any(source.master.name == rules_name for source in held):
        report.warnings.append(f"{slug}: the collection has no access rules now, so all is open.")
    identifiers = (identifier, *described.identifiers)
    return Addition(
        *(slug, inputs, described.details, not options.overwrite),
        *(identifiers, described.notes, supersedes),
    )


def _archives(archive: Path, report: ImportReport) -> list[Path]:
    def refuse(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check it.")

    files = []
    for parent, folders, names in os.walk(archive, onerror=refuse):
        linked = (Path(parent, name) for name in folders if Path(parent, name).is_symlink())
        report.skipped += [Skip(printable(path), "It is a link to a folder.") for path in linked]
        for path in (Path(parent, name) for name in names if not is_litter(Path(name))):
            if not is_archive_name(path.name):
                why = "It is not named as a WARC, ARC or WACZ file."
            elif path.suffix.lower() == ".open":
                why = "It is still being written."
            elif not path.is_file() or not path.stat().st_size:
                why = "It is empty, or a link that leads nowhere."
            else:
                files.append(path)
                continue
            report.skipped.append(Skip(printable(path), why))
    return sorted(files)


def _metadata(folder: Path) -> dict[str, list[str]]:
    path = folder / "metadata.yaml"
    fields = read_yaml(path) if path.exists() else {}
    return {
        str(label): [str(each) for each in (value if isinstance(value, list) else [value])]
        for label, value in fields.items()
        if value is not None
    }


def _lies_in(source: Source, archive: Path) -> bool:
    return source.path.is_symlink() and source.path.readlink().is_relative_to(archive)


def _imported_as(
    home: Home, db: Session, identifier: Identifier, archive: Path, files: list[Path]
) -> str | None:
    """Names such as "my-web-archive" recur, so the place or one of the files must fit too."""
    present = {(printable(file.name), file.stat().st_size) for file in files}
    for slug in works_identified(db, identifier):
        for source in held_sources(home, find_work(db, slug)):
            if _lies_in(source, archive) or (source.master.name, source.master.size) in present:
                return slug
    return None


def _rules(root: _Root, folder: Path) -> list[RuleSet]:
    own = folder / root.folder_name("acl_paths", "acl")
    places = [own] if os.path.lexists(own) else []
    sets = [read_rules(places, root.settings, root.path / CONFIG)]
    for name, settings in root.custom.items():
        if _serves(root, name, settings, folder):
            places = root.paths(settings.get("acl_paths"))
            sets.append(read_rules(places, root.settings | settings, root.path / CONFIG))
    return [each for each in sets if each != RuleSet()]
