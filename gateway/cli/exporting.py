"""The export command."""

import os
import sys
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from gateway.cli.output import Arguments, Commands, add_command, report, say
from gateway.exports.formats import CATALOGUE, FORMATS, MATRIX, Format, get_format
from gateway.support.errors import InputError


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "export", _export, "Write works, scores or the whole catalogue")
    parser.add_argument("slugs", nargs="*", metavar="SLUG", help="by default, every work")
    parser.add_argument(
        "-f",
        "--format",
        help=f"{', '.join(FORMATS)}; by default, what the file's name says, or else catalogue "
        "for every work and jsonld for named ones",
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="by default, standard output")
    parser.add_argument(
        "--staff", action="store_true", help="include restricted works, and unpublished machines"
    )


def _chosen_format(arguments: Arguments, target: Path | None) -> Format:
    if arguments.format:
        return get_format(arguments.format)
    name = f".{target.name.lower()}" if target else ""
    if name.endswith("matrix.csv"):
        return FORMATS[MATRIX]
    if named := next((each for each in FORMATS.values() if name.endswith(f".{each.suffix}")), None):
        return named
    if name.endswith((".xml", ".xlsx")):
        raise InputError(f"{target}: say which --format it is to hold: {', '.join(FORMATS)}.")
    return FORMATS["jsonld" if arguments.slugs else CATALOGUE]


def _export(arguments: Arguments) -> None:
    from gateway.exports.selection import Selection
    from gateway.exports.spreadsheets import write_matrix
    from gateway.exports.writers import write_works
    from gateway.imports.catalogue import document as catalogue
    from gateway.links import stored_links
    from gateway.probing.specimens import load_specimens
    from gateway.startup.opening import open_home
    from gateway.views.matrix import matrix, shown_machines

    target = None if arguments.output in (None, "-") else Path(arguments.output)
    chosen = _chosen_format(arguments, target)
    private = chosen.name == CATALOGUE
    if chosen.name == MATRIX and arguments.slugs:
        raise InputError("The matrix is about machines. Name no work, or use --format scores.")
    with open_home(arguments.home) as home, home.store.reading() as db:
        links, staff = stored_links(db, home.settings), arguments.staff or private
        named = [] if chosen.name == MATRIX else arguments.slugs or None
        selection = Selection(db, links, home.settings.site_name, named, staff=staff)
        if chosen.name == MATRIX:
            machines = shown_machines(db, staff=staff)
            pieces = write_matrix(matrix(db, machines, load_specimens(home.specimens)))
        elif private:
            pieces = catalogue.write(db, None if selection.whole else selection.slugs)
        else:
            pieces = write_works(chosen.name, selection)
        if target:
            _write_file(target, pieces, private=staff)
        else:
            _send(pieces, sys.stdout.buffer)
    if private:
        say("This export is for staff only: it holds restricted works and internal notes.")
    if selection.left_out:
        say(f"Left out {_works(selection.left_out, 'restricted ')}. --staff includes them.")
    if target:
        count = len(selection.slugs)
        what = "the matrix" if chosen.name == MATRIX else f"{_works(count)} as {chosen.title}"
        done = {"format": chosen.name, "output": str(target), "works": count}
        report(arguments, done | {"left_out": selection.left_out}, [f"Wrote {what} to {target}."])


def _works(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}work{'' if count == 1 else 's'}"


def _send(pieces: Iterable[str], file: BinaryIO) -> None:
    """Always UTF-8, whatever the terminal's encoding."""
    file.writelines(piece.encode(errors="replace") for piece in pieces)
    file.flush()


def _write_file(target: Path, pieces: Iterable[str], *, private: bool) -> None:
    """The file is replaced whole, or not at all."""
    if target.is_char_device() or target.is_fifo():
        with target.open("wb") as stream:
            _send(pieces, stream)
        return
    if target.is_dir():
        raise InputError(f"{target}: is a folder. Name a file in it.")
    place = target.resolve()
    partial = place.with_name(f".export-{uuid.uuid4().hex}.part")
    try:
        handle = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror}). Choose another --output."
        ) from error
    try:
        with os.fdopen(handle, "wb") as file:
            _send(pieces, file)
            os.fsync(handle)
        partial.replace(place)
    finally:
        partial.unlink(missing_ok=True)
