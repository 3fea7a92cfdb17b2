"""The three ways of drawing the probe's own patterns. A browser gets the first that it shows."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape

from gateway.perception.signals import COLOURS, Pattern
from gateway.probing import markup
from gateway.probing.specimens.cards import encode, script_writing, stripes_image, stripes_table

HOST = "specimens.test"
"""A machine may allow sound without a click here, so that formats can be told from that rule."""

_PICTURE_PATH = re.compile(r"/marks/([rgbycm]{5})-([1-9][0-9]{1,3})x([1-9][0-9]{1,3})\.gif")
_NAMES = {name[0]: name for name in COLOURS}
_TALLEST_SCREEN = 1600
_LOBBY_LINES = 150
_LURE_WIDTH = 140
_CARD_LINES = 3
_MOST_IN_A_LINE = 12


class Marking(ABC):
    name: str

    @abstractmethod
    def card(self, pattern: Pattern) -> str:
        """What a page, a frame or a script shows to prove itself."""

    @abstractmethod
    def link(self, pattern: Pattern, url: str, width: int | None = None) -> str:
        """Across `width` pixels, or else small."""

    @abstractmethod
    def lobby(self, pattern: Pattern, url: str) -> str:
        """A link that reaches below the window."""

    def ruled(self, ruler: str, rows: Sequence[Sequence[str]], cell: markup.Size) -> str:
        """With no table: the cells of a row follow each other like words."""
        lines = (" &#160;&#160;&#160; ".join([*row, "."]) for row in rows)
        return ruler + "".join(f"\n{line}<br>\n{ruler}" for line in lines)

    def room(self, window: markup.Size, cell: markup.Size) -> tuple[int, int]:
        """The columns and rows of cells that a sheet holds."""
        return markup.room(window, cell)

    def redraw(self, content: bytes, pattern: Pattern) -> bytes:
        """A specimen draws its card in table cells, as markup, from a script or in JSON."""
        for form in (script_writing, json.dumps, str):
            cells, own = (
                form(card).encode() for card in (stripes_table(pattern), self.card(pattern))
            )
            content = content.replace(cells, own)
        return content


class _Cells(Marking):
    name = "coloured table cells"

    def card(self, pattern: Pattern) -> str:
        return stripes_table(pattern)

    def link(self, pattern: Pattern, url: str, width: int | None = None) -> str:
        return markup.link_stripes(pattern, url, width="100%" if width else str(_LURE_WIDTH))

    def lobby(self, pattern: Pattern, url: str) -> str:
        return markup.link_stripes(pattern, url, lines=_LOBBY_LINES)

    def ruled(self, ruler: str, rows: Sequence[Sequence[str]], cell: markup.Size) -> str:
        return markup.ruled(ruler, rows, cell)

    def redraw(self, content: bytes, pattern: Pattern) -> bytes:
        return content


class _Pictures(Marking):
    """Each GIF is made at its full size, since the first browsers did not scale pictures."""

    name = "GIF pictures"

    def card(self, pattern: Pattern) -> str:
        return _picture(pattern, (80, 24))

    def link(self, pattern: Pattern, url: str, width: int | None = None) -> str:
        size = (width or _LURE_WIDTH, markup.RULER_HEIGHT)
        return f'<a href="{escape(url)}" target="_top">{_picture(pattern, size)}</a><br>'

    def lobby(self, pattern: Pattern, url: str) -> str:
        return f'<a href="{escape(url)}">{_picture(pattern, (_LURE_WIDTH, _TALLEST_SCREEN))}</a>'


class _Letters(Marking):
    name = "text alone"

    def card(self, pattern: Pattern) -> str:
        return f"<pre>{_lines(pattern, _CARD_LINES)}</pre>"

    def link(self, pattern: Pattern, url: str, width: int | None = None) -> str:
        return self._linked(pattern, url, "")

    def lobby(self, pattern: Pattern, url: str) -> str:
        return self._linked(pattern, url, "\n" + _lines(pattern, _LOBBY_LINES))

    def room(self, window: markup.Size, cell: markup.Size) -> tuple[int, int]:
        """Rulers of text are tall, and a browser with no pictures shows a word for each cell."""
        return _MOST_IN_A_LINE, 1

    @staticmethod
    def _linked(pattern: Pattern, url: str, rest: str) -> str:
        link = f'<a href="{escape(url)}" target="_top">{_lines(pattern, _CARD_LINES)}</a>'
        return f"<pre>{link}{rest}</pre>"


CELLS, PICTURES, LETTERS = _Cells(), _Pictures(), _Letters()


def _lines(pattern: Pattern, count: int) -> str:
    return "\n".join([pattern.bars] * count)


def _picture(pattern: Pattern, size: markup.Size) -> str:
    url = f"http://{HOST}/marks/{pattern.code}-{size[0]}x{size[1]}.gif"
    return f'<img src="{url}" border="0" alt="">'


def picture_at(path: str) -> bytes | None:
    """The GIF that a marking names by this path. Blocks."""
    if not (match := _PICTURE_PATH.fullmatch(path)) or re.search(r"(.)\1", match[1]):
        return None
    size = int(match[2]), int(match[3])
    if size[0] * size[1] > _LURE_WIDTH * _TALLEST_SCREEN:
        return None
    pattern = Pattern(tuple(_NAMES[letter] for letter in match[1]))
    return encode(stripes_image(pattern, size), "GIF", interlace=False)
