"""Finds whether a page's markup relies on tables, and on the colours of its cells or itself."""

from gateway.catalogue.capabilities import Behaviour
from gateway.ingest.markup import Tag

_WHITE = ("", "ffffff", "fff", "white")
_BLACK = ("", "000000", "000", "black")


class TableReader:
    """Takes a page's tags in order."""

    def __init__(self) -> None:
        self._cells_in_row: list[int] = []
        """For each table that is open."""
        self._page_colour = ""

    def open(self, tag: Tag) -> set[Behaviour]:
        found = set()
        if tag.name == "body":
            self._page_colour = _colour(tag, "bgcolor")
            if self._page_colour or _plain(tag.get("text")) not in _BLACK:
                found.add(Behaviour.PAGE_COLOURS)
        elif tag.name == "table":
            self._cells_in_row.append(0)
        elif tag.name == "tr" and self._cells_in_row:
            self._cells_in_row[-1] = 0
        elif tag.name in ("td", "th") and self._cells_in_row:
            self._cells_in_row[-1] += 1
            # A table of one column reads the same without it.
            if self._cells_in_row[-1] > 1:
                found.add(Behaviour.TABLES)
        is_coloured = tag.name in ("table", "tr", "td", "th") and tag.get("bgcolor").strip()
        if is_coloured and _colour(tag, "bgcolor") != self._page_colour:
            found.add(Behaviour.CELL_COLOURS)
        return found

    def close(self, name: str) -> None:
        if name == "table" and self._cells_in_row:
            self._cells_in_row.pop()


def _plain(value: str) -> str:
    return value.strip().lower().removeprefix("#")


def _colour(tag: Tag, attribute: str) -> str:
    """Empty for white, which is what a page has anyway."""
    return "" if (colour := _plain(tag.get(attribute))) in _WHITE else colour
