"""Verdicts on a work's own file: by a reference decode, or else by a broken file's showing."""

from PIL import Image

from gateway.catalogue.capabilities import Verdict
from gateway.perception.observer import samples_of
from gateway.perception.tones import is_audible
from gateway.rehearsal import likeness
from gateway.rehearsal.file_showing import Recording
from gateway.rehearsal.reference import FRAME_RATE, SECONDS, Reference

Ruling = tuple[Verdict, str]

_SLACK_SECONDS = 1.5
_AS_BROKEN = "It looked the same as a file that was broken on purpose."


class ReferenceJudge:
    """Follows one recording. Its methods block."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._matcher = self._first_picture = None
        if reference.frames:
            self._matcher = likeness.FrameMatcher(
                reference.frames, reference.box, under_controls=reference.is_film
            )
            self._first_picture = self._matcher.first_detailed
        self._first_sound = likeness.first_sound(reference.sound)
        self._last_crop: Image.Image | None = None
        self._first_match: tuple[int, Image.Image] | None = None
        self._moved = self._heard = False

    @property
    def seconds(self) -> float:
        """How long the file takes to show all that is looked for."""
        if not (self._reference.is_film or self._reference.has_sound or self._should_move):
            return 0
        moments = (
            (self._first_picture or 0) / FRAME_RATE if self._reference.is_film else 0,
            self._first_sound or 0,
            self._reference.moves_after or 0,
        )
        return min(SECONDS, max(moments)) + _SLACK_SECONDS

    @property
    def _should_move(self) -> bool:
        return self._reference.moves_after is not None

    def satisfied(self, recording: Recording) -> bool:
        if not recording.requested_at:
            return False
        if recording.crops and recording.crops[-1] is not self._last_crop:
            self._last_crop = recording.crops[-1]
            self._consider(self._last_crop)
        if self._first_sound is not None and not self._heard:
            self._heard = likeness.sounds_like(samples_of(recording.sound), self._reference.sound)
        seen = self._first_match is not None and (self._moved or not self._should_move)
        return (seen or not self._matcher) and (self._heard or not self._reference.has_sound)

    def _consider(self, crop: Image.Image) -> None:
        if not self._matcher or (number := self._matcher.match(crop)) is None:
            return
        first_number, first_crop = self._first_match = self._first_match or (number, crop)
        is_the_end = self._reference.is_film and 0 < number == len(self._reference.frames) - 1
        self._moved |= (
            is_the_end
            or self._matcher.differs_from_first(number)
            or (number != first_number and crop.tobytes() != first_crop.tobytes())
        )

    def rule(self, recording: Recording) -> Ruling | None:
        """None if the picture was not recognised, and a broken file must settle it."""
        reference, audible = self._reference, is_audible(samples_of(recording.sound))
        if self._matcher and not self._first_match:
            if self._first_picture is None:
                return Verdict.INCONCLUSIVE, "Its picture is too plain to tell from an empty box."
            if audible:
                return Verdict.UNSUPPORTED, "Its sound played, but its picture did not appear."
            return None
        if reference.is_virtual_reality:
            if self._moved:
                return Verdict.UNSUPPORTED, "It is a QuickTime VR scene, but ran as a plain film."
            return Verdict.INCONCLUSIVE, "It is a QuickTime VR scene; turning it was not tried."
        if reference.has_sound and not self._heard:
            if self._first_sound is None:
                return Verdict.INCONCLUSIVE, "It starts with too little sound to listen for."
            if audible:
                return Verdict.INCONCLUSIVE, "Something was heard, but it did not match the file."
            return Verdict.UNSUPPORTED, "Fetched, but its sound was not heard."
        if self._should_move and not self._moved:
            if reference.is_film or (reference.moves_after or 0) > SECONDS:
                return Verdict.INCONCLUSIVE, "Its picture appeared, but was not seen to move."
            return Verdict.UNSUPPORTED, "It is an animation, but stood still."
        if reference.doubt:
            return Verdict.INCONCLUSIVE, reference.doubt
        proved = ["picture"] * bool(self._matcher) + ["sound"] * reference.has_sound
        return Verdict.SUPPORTED, f"Its {' and '.join(proved)} matched the file."


def rule_on_unrecognised(own: Recording, broken: Recording, *, is_film: bool) -> Ruling:
    """For a picture that should have appeared."""
    shown = _inside(own.crops[-1])
    if likeness.looks_same(shown, _inside(broken.crops[-1])):
        return Verdict.UNSUPPORTED, _AS_BROKEN
    if likeness.is_flat(shown):
        return Verdict.UNSUPPORTED, "Fetched, but its picture did not appear."
    if is_film and likeness.shares_palette(shown, _inside(broken.crops[-1])):
        return Verdict.UNSUPPORTED, "A player appeared without the film's picture."
    return Verdict.INCONCLUSIVE, "Something appeared, but it did not match the file."


def rule_by_contrast(own: Recording, broken: Recording, media_type: str) -> Ruling:
    """For a format that nothing here decodes."""
    shown, failures = _inside(own.crops[-1]), [_inside(crop) for crop in broken.crops]
    as_broken = likeness.looks_same(shown, failures[-1])
    if is_audible(samples_of(broken.sound)):
        return Verdict.INCONCLUSIVE, "A file that was broken on purpose made a sound too."
    if is_audible(samples_of(own.sound)):
        if media_type.startswith("audio/"):
            return Verdict.SUPPORTED, "It made sound, and a file broken on purpose made none."
        if as_broken:
            return Verdict.UNSUPPORTED, "Its sound played, but its picture did not appear."
    elif media_type.startswith("audio/"):
        return Verdict.UNSUPPORTED, "Fetched, but no sound was heard."
    if as_broken:
        if media_type.startswith("image/") and likeness.is_flat(shown):
            return Verdict.INCONCLUSIVE, "Nothing appeared, but the picture may be an empty one."
        return Verdict.UNSUPPORTED, _AS_BROKEN
    if media_type.startswith("video/"):
        return Verdict.INCONCLUSIVE, "Something appeared, but the film could not be checked."
    if has_drawn(own) and not likeness.shares_palette(shown, failures[-1]):
        # An empty page comes before every showing, so only what a failure drew is compared.
        drawn = [each for each in failures if not likeness.is_flat(each)]
        if not any(likeness.shares_palette(shown, each) for each in drawn):
            return Verdict.SUPPORTED, "It drew a picture unlike that of a file broken on purpose."
    return Verdict.INCONCLUSIVE, "What appeared could not be told from a placeholder or an error."


def has_drawn(recording: Recording) -> bool:
    shown = _inside(recording.crops[-1]) if recording.crops else None
    return bool(shown and likeness.has_colour(shown) and not likeness.is_flat(shown))


def _inside(crop: Image.Image) -> Image.Image:
    """Without the edges of the rulers, whose colours change from sheet to sheet."""
    edge = 3 * likeness.MARGIN
    return crop.crop((edge, edge, max(edge + 1, crop.width - 12), max(edge + 1, crop.height - 12)))
