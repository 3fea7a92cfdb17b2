"""Judges what a browser was seen to do with a work, beside the browsers that did best.

Works are often random, so this compares kinds of activity and never pixels. Each test is
lopsided: the best must plainly have a thing, and the other plainly lack it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gateway.catalogue.surveys import Stage
from gateway.catalogue.watching import WHITE, Action, Sight
from gateway.scoring.facts import Finding, Gravity

BLANK_BELOW = 0.001
FAR_LESS = 0.25
"""Of the best browser's ink, or of its answer."""
ALIKE_COLOURS = 0.12
UNLIKE_COLOURS = 2 * ALIKE_COLOURS
OTHER_COLOURS = 0.4
ALIKE_LAYOUT = 0.6
PLAIN_ANSWER = 0.0005
LARGE_ANSWER = 0.05
BUSY = 5
"""Changes in one spell of watching: about every other look."""

_COSTS = {Gravity.FATAL: 0.7, Gravity.CAVEAT: 0.2}


@dataclass(frozen=True)
class Best:
    """The most that any browser was seen to give, among those that have most of what is needed."""

    ink: float = 0
    moves: bool = False
    sounds: bool = False
    answers: Mapping[Action, float] = field(default_factory=dict)
    keeps_moving: bool = False

    @classmethod
    def of(cls, sights: Sequence[Sight], *, heard: bool, lively: bool = False) -> "Best":
        """`heard` is whether any browser at all made a sound, which none does by accident.

        A `lively` page was watched again later. An opening flourish that one browser happened to
        catch is no movement that the others lack.
        """
        answers: dict[Action, float] = {}
        for sight in sights:
            for action, changed in sight.answers.items():
                # What moves by itself cannot be seen to answer.
                if changed >= PLAIN_ANSWER and not sight.changes:
                    answers[action] = max(changed, answers.get(action, 0))
        return cls(
            max((sight.ink for sight in sights), default=0),
            any(
                each.changes >= BUSY or (each.changes >= 2 and (each.late_changes or not lively))
                for each in sights
            ),
            heard,
            answers,
            any(min(each.changes, each.late_changes) >= BUSY for each in sights),
        )


@dataclass(frozen=True)
class Comparison:
    findings: tuple[Finding, ...]
    looks_alike: bool
    """It has the colours and the layout that the page has in today's Chromium."""
    is_active: bool
    """It moved, sounded or answered."""
    sounds: bool

    @property
    def share(self) -> float:
        """How much of what the best gave."""
        return max(0, 1 - sum(_COSTS.get(finding.gravity, 0) for finding in self.findings))


def compare(sight: Sight, best: Best, stage: Stage, control: Sight | None) -> Comparison:
    """`control` is today's Chromium; give None for a browser that has more than it has."""
    is_active = bool(sight.changes or sight.late_changes or any(sight.answers.values()))
    if control and control.ink < BLANK_BELOW <= best.ink:
        control = None  # a machine that shows more wins
    if sight.crashed:
        findings = [Finding(Gravity.FATAL, "The browser crashed when we opened the work in it.")]
    else:
        findings = _on_picture(sight, best, stage, control)
        if not any(finding.gravity is Gravity.FATAL for finding in findings):
            findings += _on_life(sight, best, stage)
        if best.sounds and not sight.sound:
            findings.append(Finding(Gravity.CAVEAT, "Its sound is silent here."))
    looks_alike = control is None or (
        _colours_apart(sight, control) <= ALIKE_COLOURS
        and (not stage.is_program or _overlap(sight, control) >= ALIKE_LAYOUT)
    )
    return Comparison(tuple(findings), looks_alike, is_active or sight.sound, sight.sound)


def _on_picture(sight: Sight, best: Best, stage: Stage, control: Sight | None) -> list[Finding]:
    if sight.late_ink < BLANK_BELOW and best.ink >= max(BLANK_BELOW, 4 * sight.late_ink):
        return [Finding(Gravity.FATAL, "The screen stayed blank when we opened the work here.")]
    # A browser that spills what should be hidden has the most ink, and is not the measure.
    if sight.late_ink < FAR_LESS * min(best.ink, control.ink if control else 1):
        return [Finding(Gravity.FATAL, "Most of the work did not appear when we opened it here.")]
    is_steady = control and not stage.scripted_motion and not control.changes
    if control and is_steady and (apart := _colours_apart(sight, control)) > UNLIKE_COLOURS:
        is_other = apart > OTHER_COLOURS and _overlap(sight, control) < ALIKE_LAYOUT / 2
        gravity = Gravity.FATAL if is_other else Gravity.CAVEAT
        return [Finding(gravity, "It does not look here as it was made to look.")]
    return []


def _on_life(sight: Sight, best: Best, stage: Stage) -> list[Finding]:
    moves = sight.changes or sight.late_changes
    is_still = best.moves and not moves
    ignored = max(
        (changed for action, changed in best.answers.items() if not sight.answers.get(action)),
        default=0,
    )
    answer = max(sight.answers.values(), default=0)
    # Any browser selects text under a drag, which does not make up for a large answer.
    if ignored >= LARGE_ANSWER and answer < FAR_LESS * ignored:
        answer = 0
    if (is_still or ignored) and stage.is_program and not (moves or answer):
        return [Finding(Gravity.FATAL, "The work does not run here: nothing moves or answers.")]
    findings = []
    if is_still or (best.keeps_moving and sight.changes + sight.late_changes < 2):
        findings.append(Finding(Gravity.CAVEAT, "What should move stands still here."))
    if ignored and not sight.changes and not answer:
        findings.append(Finding(Gravity.CAVEAT, "It does not answer the mouse or keys here."))
    return findings


def _colours_apart(one: Sight, other: Sight) -> float:
    """The share of the page that would have to change colour.

    The first browsers gave a page grey where today's give it white, and neither is a fault.
    """
    apart = [a - b for a, b in zip(one.palette, other.palette, strict=False)]
    has_paper = one.paper != WHITE and len(apart) > WHITE
    excused = max(0, min(apart[one.paper], -apart[WHITE])) if has_paper else 0
    return sum(map(abs, apart)) / 2 - excused


def _overlap(one: Sight, other: Sight) -> float:
    pairs = [a + b for a, b in zip(one.layout, other.layout, strict=False)]
    either = len(pairs) - pairs.count("00")
    return pairs.count("11") / either if either else 1.0
