"""Finds the writer of each format in which works are exported."""

from collections.abc import Callable, Iterator

from gateway.exports import cdwa, dublin_core, ead, lido, mods, premis, vra
from gateway.exports.graph import Graph
from gateway.exports.linked_data import write_nodes
from gateway.exports.selection import Selection
from gateway.exports.spreadsheets import write_scores
from gateway.support.errors import InputError

_XML: dict[str, Callable[[Selection], Iterator[str]]] = {
    "premis": premis.write,
    "dc": dublin_core.write,
    "mods": mods.write,
    "lido": lido.write,
    "vra": vra.write,
    "ead": ead.write,
    "cdwa": cdwa.write,
}


def write_works(format_name: str, selection: Selection) -> Iterator[str]:
    """`format_name` is one of `formats.WORK_FORMATS`."""
    # The XML schemas allow no document without a record.
    if not selection.slugs and (format_name in _XML or not selection.whole):
        if selection.left_out:
            raise InputError("Nothing was exported: the rights allow none of it. Add --staff.")
        raise InputError("There are no works to export. Ingest or import some first.")
    if format_name in _XML:
        return _XML[format_name](selection)
    if format_name == "scores":
        return write_scores(selection)
    return write_nodes(format_name, Graph(selection).works(), selection.links)
