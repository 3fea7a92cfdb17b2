"""Imports a BagIt bag as one work, once it is verified. Nothing in fetch.txt is ever fetched."""

import hashlib
import logging
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from gateway.catalogue.records import Identifier
from gateway.home import Home
from gateway.imports.labelled_fields import count, describe, new_slug, works_identified
from gateway.imports.report import ImportOptions, ImportReport, Skip
from gateway.ingest.adding import Addition, check_slug, ingest_all
from gateway.ingest.limits import MAX_FILES, MAX_MANIFEST_BYTES
from gateway.ingest.masters import Input, is_archive_name, is_litter, printable, tree_files
from gateway.ingest.zips import open_zip, unpack
from gateway.support.errors import GatewayError, InputError
from gateway.support.scratch import Scratch

DECLARATION = "bagit.txt"
_SHOWN_FAULTS = 5
_ABOUT_THE_BAG = ("payload-oxum", "bag-size", "bag-software-agent")


def recognises(path: Path) -> bool:
    if path.is_dir():
        return (path / DECLARATION).is_file()
    if not path.is_file() or not zipfile.is_zipfile(path):
        return False
    try:
        with open_zip(path) as bundle:
            names = (PurePosixPath(name.replace("\\", "/")) for name in bundle.namelist())
            return any(name.name == DECLARATION and len(name.parts) <= 2 for name in names)
    except InputError:
        return False


def run(home: Home, path: Path, options: ImportOptions) -> ImportReport:
    report = ImportReport("BagIt bag")
    chosen = options.work and check_slug(options.work)
    name = printable(path.resolve().name if path.is_dir() else path.stem)
    with Scratch(home.scratch) as scratch:
        root = path if path.is_dir() else _unpacked(path, scratch / "bag", report)
        bag = _verified(root, printable(path))
        fields = {
            label: [value] if isinstance(value, str) else value
            for label, value in bag.info.items()
            if label.lower() not in _ABOUT_THE_BAG
        }
        described = describe(fields, bag.tag_file_name, options.who, report)
        identifiers = described.identifiers or (_identifier_of_payload(bag),)
        with home.store.reading() as db:
            known = sorted({slug for each in identifiers for slug in works_identified(db, each)})
            if len(known) > 1 and not chosen:
                raise InputError(
                    f"{path}: its identifier fits {' and '.join(known)}. Choose one with --work."
                )
            slug = chosen or (known[0] if known else new_slug(db, described.details.title or name))
        inputs = _inputs(root, name, report)
        if not inputs:
            raise InputError(f"{path}: the bag's payload is empty. Check that it is the right bag.")
        addition = Addition(
            slug, inputs, described.details, not options.overwrite, identifiers, described.notes
        )
        [done] = ingest_all(home, [addition], dry_run=options.dry_run)
    if done.added and known and not chosen:
        report.warnings.append(f"The bag joins the work {slug}, which has its identifier.")
    return count(report, [done])


def _unpacked(path: Path, folder: Path, report: ImportReport) -> Path:
    try:
        unpack(path, folder, report.warnings.append)
    except OSError as error:
        raise GatewayError(
            f"{path}: could not be unpacked ({error.strerror or error}). Nothing was changed. "
            f"Check the free space of {folder.parent.parent}."
        ) from error
    return folder


def _verified(root: Path, label: str) -> Any:
    import bagit

    class Bag(bagit.Bag):  # type: ignore[misc]
        def payload_files(self) -> Iterator[str]:
            """A file manager that has only looked at the bag does not spoil it."""
            names = super().payload_files()
            return (name for name in names if name in self.entries or not is_litter(Path(name)))

    _check_files(root, label)
    logging.getLogger("bagit").setLevel(logging.CRITICAL)  # its findings are in its exception
    try:
        bag = Bag(str(root))
        _respell(bag)
        # The checksums say all that the count of bytes does, and they name the file.
        bag.info.pop("Payload-Oxum", None)
        bag.validate()
    except bagit.BagError as error:
        kinds = {
            bagit.FileMissing: "is missing",
            bagit.UnexpectedFile: "is in no manifest",
            bagit.ChecksumMismatch: "does not match its checksum",
        }
        details = getattr(error, "details", ())
        faults = sorted({f"{printable(each.path)} {kinds[type(each)]}" for each in details})
        more = f"; and {len(faults) - _SHOWN_FAULTS} more" if faults[_SHOWN_FAULTS:] else ""
        cause = "; ".join(faults[:_SHOWN_FAULTS]) + more or str(error)
        holey = " is missing" in cause and (root / "fetch.txt").exists()
        advice = (
            "The gateway fetches nothing: complete the bag from its fetch.txt first."
            if holey
            else "Copy it again, or ask its maker for a new one."
        )
        raise InputError(f"{label}: is not a valid bag: {cause}. {advice}") from error
    except (ValueError, LookupError, TypeError, AttributeError, OSError) as error:
        raise InputError(
            f"{label}: a tag file or manifest cannot be read ({error}). Check that each is in "
            f"the encoding that {DECLARATION} declares, with every field once."
        ) from error
    return bag


def _check_files(root: Path, label: str) -> None:
    """The library reads tag files whole, and would follow a link or wait on a pipe."""
    number = 0
    for folder, folders, names in os.walk(root):
        for path in (Path(folder, name) for name in folders + names):
            shown = printable(path.relative_to(root))
            if path.is_symlink() or not (path.is_dir() or path.is_file()):
                raise InputError(f"{label}: {shown} is a link or a device. Bag the file itself.")
            if path.parent == root and path.suffix == ".txt":
                limit = MAX_MANIFEST_BYTES if re.search("manifest|fetch", path.name) else 1 << 20
                if path.stat().st_size > limit:
                    raise InputError(f"{label}: {shown} is larger than {limit >> 20} MB. Split it.")
        if (number := number + len(names)) > MAX_FILES:
            raise InputError(f"{label}: holds more than {MAX_FILES:,} files. Split it.")


def _respell(bag: Any) -> None:
    """BagIt 1.0 escapes a percent sign, and Windows tools write backslashes."""
    for listed in list(bag.entries):
        meant = listed.replace("%25", "%").replace("\\", "/")
        if meant != listed and ".." not in meant.split("/") and meant.startswith("data/"):  # noqa: SIM102
            if meant not in bag.entries and not Path(bag.path, listed).exists():
                bag.entries[meant] = bag.entries.pop(listed)
                bag.normalized_manifest_names[unicodedata.normalize("NFC", meant)] = meant


def _identifier_of_payload(bag: Any) -> Identifier:
    listing = sorted((name, sorted(sums.items())) for name, sums in bag.payload_entries().items())
    return Identifier(scheme="bag", value=hashlib.sha256(ascii(listing).encode()).hexdigest()[:20])


def _inputs(root: Path, name: str, report: ImportReport) -> list[Input]:
    def skip(paths: Iterable[Path], why: str) -> None:
        report.skipped += [Skip(printable(path.relative_to(root)), why) for path in paths]

    payload = root / "data"
    everything = sorted(path for path in payload.rglob("*") if path.is_file())
    files = list(tree_files(payload, report.warnings.append))
    skip(sorted(set(everything) - set(files)), "It is litter of a file manager or version control.")
    # Archivematica keeps the work in objects/, beside its own logs and METS file.
    if (objects := payload / "objects").is_dir() and any(payload.glob("METS*.xml")):
        skip((path for path in files if objects not in path.parents), "It describes the package.")
        files = [path for path in files if objects in path.parents]
    archives = [Input(path) for path in files if is_archive_name(path.name)]
    rest = [path for path in files if not is_archive_name(path.name)]
    if archives and not any(re.fullmatch(r"\.[sx]?html?", path.suffix.lower()) for path in rest):
        skip(rest, "It lies beside the web archives, and is no web archive or site.")
        return archives
    if len(rest) <= 1:
        return [*archives, *map(Input, rest)]
    top = Path(os.path.commonpath(rest))
    return [*archives, Input(top, name=name, without_archives=True)]
