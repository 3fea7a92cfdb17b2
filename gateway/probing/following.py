"""Follows the probe's links: with the pointer or, in a browser of text, with keys."""

from dataclasses import dataclass

from gateway.perception.observer import Observer
from gateway.perception.patterns import Sighting

_ENTER, _TAB, _DOWN = 0xFF0D, 0xFF09, 0xFF54


@dataclass(frozen=True)
class Gesture:
    next_link: int | None = None
    """The key that selects the next link; None for a click."""
    to_first: int = 0
    """How often it must be pressed before the first link of a page is selected."""

    async def follow(self, senses: Observer, link: Sighting, *, skip: int = 0) -> None:
        """`skip` is the number of links between the one that a page opens on and this one."""
        if self.next_link is None:
            await senses.click(link.centre[0], link.top + 5)
            return
        for key in [self.next_link] * max(0, self.to_first + skip) + [_ENTER]:
            await senses.screen.press(key)


CLICK = Gesture()
GESTURES = (CLICK, Gesture(_DOWN), Gesture(_DOWN, 1), Gesture(_TAB, 1))
