"""The page between two sheets. It shows what a browser can draw, and how much room it gives."""

import numpy as np

from gateway.catalogue.watching import Box
from gateway.perception.observer import View
from gateway.perception.patterns import Sighting
from gateway.perception.signals import Dealer, Pattern
from gateway.probing import markup
from gateway.probing.markings import CELLS, LETTERS, PICTURES, Marking

_BODY_MARGIN = 8
_SAME_COLOUR = 24
_NARROWEST_WINDOW = 100


class Lobby:
    def __init__(self, dealer: Dealer, marking: Marking | None) -> None:
        """With no `marking`, it has a pattern in each of the three."""
        markings = [marking] if marking else [CELLS, PICTURES, LETTERS]
        self.patterns = {each: dealer.pattern() for each in markings}

    @property
    def pattern(self) -> Pattern:
        """That of its best marking."""
        return next(iter(self.patterns.values()))

    def html(self, door: str) -> str:
        best = next(iter(self.patterns))
        # A browser with no tables makes many blank lines of the tall one, so that comes last.
        samples = [
            marking.link(pattern, door, 1 if marking is best else None)
            for marking, pattern in self.patterns.items()
            if len(self.patterns) > 1
        ]
        return markup.page("".join(samples) + best.lobby(self.pattern, door))

    def shown(self, view: View) -> Marking | None:
        """The best marking that is on the screen."""
        return next((each for each, pattern in self.patterns.items() if view.of(pattern)), None)

    def page_area(self, view: View) -> Box | None:
        """Inside the page's margins. Only a table stretches; else the page's colour is followed."""
        if not (blocks := view.of(self.pattern)):
            return None
        right = blocks[0].right if CELLS in self.patterns else max(_edges(view, blocks[0]))
        return blocks[0].left, blocks[0].top, right, blocks[-1].bottom

    def is_covered(self, view: View) -> bool:
        """By a window beside its pattern, such as the one that a browser greets its user with."""
        if CELLS in self.patterns or not (blocks := view.of(self.pattern)):
            return False
        edges = _edges(view, blocks[0])
        return max(edges) - min(edges) > _NARROWEST_WINDOW


def _edges(view: View, block: Sighting) -> list[int]:
    """For some rows beside the block: how far the page's colour goes, less the margin."""
    start = min(block.right + _BODY_MARGIN, view.screenshot.width - 1)
    rows = np.asarray(view.screenshot)[block.top : block.bottom : 8, start:].astype(np.int16)
    is_other = np.abs(rows - rows[0, 0]).max(axis=2) > _SAME_COLOUR
    widths = np.where(is_other.any(axis=1), is_other.argmax(axis=1), rows.shape[1])
    return [block.right + int(width) for width in widths]
