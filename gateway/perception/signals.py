"""What a specimen is asked to show or play, and the dealer that never repeats itself."""

import itertools
import random
from collections.abc import Collection
from dataclasses import dataclass

Rgb = tuple[int, int, int]

COLOURS: dict[str, Rgb] = {
    "red": (255, 0, 0),
    "green": (0, 255, 0),
    "blue": (0, 0, 255),
    "yellow": (255, 255, 0),
    "cyan": (0, 255, 255),
    "magenta": (255, 0, 255),
}
STRIPES = 5

FREQUENCIES = tuple(range(1000, 2000, 30))
"""All within one octave, so that no tone's harmonic can pass for another tone."""


@dataclass(frozen=True)
class Pattern:
    """Five vertical stripes, left to right. Neighbours always differ."""

    names: tuple[str, ...]

    def __post_init__(self) -> None:
        if len(self.names) != STRIPES or not set(self.names) <= set(COLOURS):
            raise ValueError(f"a pattern is {STRIPES} colours out of {', '.join(COLOURS)}")
        if any(left == right for left, right in itertools.pairwise(self.names)):
            raise ValueError("neighbouring stripes must differ in colour")

    @property
    def colours(self) -> tuple[Rgb, ...]:
        return tuple(COLOURS[name] for name in self.names)

    @property
    def hex_colours(self) -> tuple[str, ...]:
        return tuple("#" + bytes(colour).hex() for colour in self.colours)

    @property
    def code(self) -> str:
        return "".join(name[0] for name in self.names)

    @property
    def bar_lengths(self) -> tuple[int, ...]:
        """The same pattern for formats that have no colour."""
        return tuple(list(COLOURS).index(name) + 1 for name in self.names)

    @property
    def bars(self) -> str:
        """The bars as text. A last bar of one unit closes the fifth gap."""
        return " ".join("#" * length for length in (*self.bar_lengths, 1))


@dataclass(frozen=True)
class Signal:
    """A picture shows `pattern`, an animation also `second`, and a sound plays `frequency` Hz."""

    pattern: Pattern
    second: Pattern
    frequency: int


ALL_PATTERNS = tuple(
    Pattern(names)
    for names in itertools.product(COLOURS, repeat=STRIPES)
    if all(left != right for left, right in itertools.pairwise(names))
)


class Dealer:
    """Hands out patterns in a random order; one comes round again only after all the others."""

    def __init__(self, reserved: Collection[Pattern] = ()) -> None:
        deck = [pattern for pattern in ALL_PATTERNS if pattern not in reserved]
        random.shuffle(deck)
        self._deck = itertools.cycle(deck)

    def pattern(self) -> Pattern:
        return next(self._deck)

    def signal(self, frequency: int | None = None) -> Signal:
        return Signal(self.pattern(), self.pattern(), frequency or random.choice(FREQUENCIES))
