"""Decides from screenshots and sound which trials of a sheet have proved themselves."""

from collections import defaultdict
from dataclasses import dataclass

from gateway.perception.activity import share_of_colour
from gateway.perception.lettering import find_lettering
from gateway.perception.observer import View, samples_of
from gateway.perception.patterns import find_bars
from gateway.perception.signals import Pattern
from gateway.perception.tones import find_tones
from gateway.probing.sheet_browser import ControlError
from gateway.probing.sheet_page import SheetPage, Showing
from gateway.probing.specimens import Proof
from gateway.probing.specimens.tables import tint_of
from gateway.runtimes.contract import SOUND_RATE

_PLACES_THAT_PROVE_MOTION = 3
_CHANGES_THAT_PROVE_BLINKING = 4
_SHARE_THAT_PROVES_TINT = 0.3


@dataclass(frozen=True)
class Finding:
    note: str
    view: View


class Judge:
    def __init__(self, exhibit: SheetPage) -> None:
        self.proved: dict[Showing, Finding] = {}
        self._page = exhibit
        self._seen: set[Pattern] = set()
        self._places: dict[Showing, set[int]] = defaultdict(set)
        self._changes: dict[Showing, int] = defaultdict(int)
        self._view: View | None = None
        self._bars: set[Pattern] = set()

    @property
    def waiting(self) -> list[Showing]:
        return [each for each in self._page.showings if each not in self.proved]

    def consider(self, view: View, sound: bytes) -> None:
        """Takes in the screen, and all sound since the sheet opened. Raises `ControlError`."""
        exhibit = self._page
        wanted = [*exhibit.tones, exhibit.unserved.frequency] if exhibit.tones else []
        tones = find_tones(samples_of(sound), SOUND_RATE, wanted)
        if view is not self._view:
            self._view = view
            self._seen |= {each.pattern for each in view.sightings}
            self._bars = self._find_bars(view)
        self._check_negative_controls(tones)
        for showing in exhibit.showings:
            # A request proves nothing, but nothing is proved without one.
            if not showing.requested and not showing.trial.staging:
                continue
            # Evidence moves on to each later screenshot that still shows the proof.
            if note := self._proof(showing, view, tones):
                self.proved[showing] = Finding(note, view)

    def _find_bars(self, view: View) -> set[Pattern]:
        wanted = [
            each.signal.pattern
            for each in self._page.showings
            if each.trial.specimen.proof in (Proof.BARS, Proof.BLINKING_BARS)
        ]
        controls = [self._page.unserved.pattern]
        if not wanted:
            return set()
        # The letters of old fonts are too far apart to run together.
        written = {each.pattern for each in find_lettering(view.screenshot)}
        return find_bars(view.screenshot, wanted + controls) | written

    def _check_negative_controls(self, tones: dict[int, float]) -> None:
        if self._page.broken.pattern in self._seen:
            raise ControlError("A file that was broken on purpose appeared to work.")
        if self._page.unserved.pattern in self._seen | self._bars:
            raise ControlError("The screen showed a pattern that was never served.")
        if self._page.unserved.frequency in tones:
            raise ControlError("The machine played a tone that was never served.")

    def _proof(self, showing: Showing, view: View, tones: dict[int, float]) -> str | None:
        signal = showing.signal
        stripes, rulers = view.of(signal.pattern), view.of(self._page.place.ruler)
        colours = ", ".join(signal.pattern.names)
        match showing.trial.specimen.proof:
            case Proof.STRIPES if stripes:
                return f"Showed its stripes ({colours})."
            case Proof.BARS if signal.pattern in self._bars:
                return f"Showed its bars ({signal.pattern.bars})."
            case Proof.TONE if signal.frequency in tones:
                return (
                    f"Played its tone: {signal.frequency} Hz at {tones[signal.frequency]:.0f} dB."
                )
            case Proof.BOTH_PATTERNS if {signal.pattern, signal.second} <= self._seen:
                if stripes or view.of(signal.second):
                    return f"Showed both frames ({colours}; {', '.join(signal.second.names)})."
            case Proof.MOVING_STRIPES if stripes and rulers:
                self._places[showing].add(stripes[0].left - rulers[0].left)
                if len(self._places[showing]) >= _PLACES_THAT_PROVE_MOTION:
                    return f"Its stripes ({colours}) moved."
            case Proof.BLINKING_BARS if self._page.place.is_whole(view, self._page.rows):
                shown = signal.pattern in self._bars
                self._changes[showing] += shown != self._changes[showing] % 2
                if shown and self._changes[showing] > _CHANGES_THAT_PROVE_BLINKING:
                    return "Its bars went and came back twice."
        return self._proof_of_layout(showing, view)

    def _proof_of_layout(self, showing: Showing, view: View) -> str | None:
        pattern = showing.signal.pattern
        match showing.trial.specimen.proof, view.of(pattern):
            case Proof.SIDE_BY_SIDE, [one, other] if other.top < one.centre[1]:
                return "Showed its two cells side by side."
            case Proof.TINT, _:
                page, tint = view.screenshot.crop(self._page.page_area), tint_of(pattern)
                if share_of_colour(page, tint) >= _SHARE_THAT_PROVES_TINT:
                    return f"The page took its colour (#{bytes(tint).hex()})."
        return None

    def shortfall(self, showing: Showing) -> str:
        """In plain words, what happened instead of the proof."""
        proof = showing.trial.specimen.proof
        if proof is Proof.BOTH_PATTERNS and showing.signal.pattern in self._seen:
            return "Showed only its first frame."
        if self._places[showing] or self._changes[showing]:
            return "Appeared, but stood still."
        if proof is Proof.SIDE_BY_SIDE and showing.signal.pattern in self._seen:
            return "Its cells did not stand side by side."
        if showing.trial.staging:
            return "Nothing was heard." if proof is Proof.TONE else "Nothing happened."
        if not showing.requested:
            return "The browser did not ask for the file."
        if proof is Proof.TONE:
            return f"Fetched, but its tone ({showing.signal.frequency} Hz) was not heard."
        return "Fetched, but its pattern did not appear."
