"""Puts a light's causes into words for someone who does not know what a PUID is."""

from collections.abc import Iterable, Sequence

from gateway.catalogue.labels import PLUGIN_LABELS
from gateway.scoring.facts import ESSENTIAL, MATTERS, Basis, Finding, Gravity, Light, Need

_DOUBTS = {
    Basis.CLAIMED: "Said to work here, but not yet seen to: {}.",
    Basis.STALE: "Worked when last tested, but the browser or the test has changed since: {}.",
    Basis.UNTESTED: "Not tested here, and assumed to work: {}.",
}


def explain(light: Light, needs: Sequence[Need], findings: Sequence[Finding]) -> tuple[str, ...]:
    """The gravest cause comes first."""
    if light is Light.NONE:
        unknown = _texts(findings, Gravity.NO_EVIDENCE)
        return tuple(unknown or ["Nothing that this work needs has been tested here."])
    ordered = sorted(needs, key=lambda need: (-need.relevance, need.label))
    mattering = [need for need in ordered if need.relevance >= MATTERS]
    reasons = [
        *_texts(findings, Gravity.FATAL),
        *_failures(mattering),
        *_texts(findings, Gravity.CAVEAT),
        *_doubts(mattering),
    ]
    if light is Light.GREEN and not reasons:
        reasons.append("Everything that this work depends on works here.")
    if light is not Light.GREEN:
        played = [need for need in mattering if need.supported and need.label in PLUGIN_LABELS]
        doubted = {
            need.label
            for need in mattering
            if not need.supported or need.basis in (*_DOUBTS, Basis.SUBSTITUTE)
        }
        reasons += _sentence(
            "Plays here: {}.", [need for need in played if need.label not in doubted]
        )
    minor = [need for need in ordered if need.relevance < MATTERS and need.supported is False]
    if light is Light.GREEN:
        reasons += _sentence("Does not work here, but hardly matters: {}.", minor)
    return tuple(dict.fromkeys((*reasons, *_stand_ins(mattering), *_texts(findings, Gravity.NOTE))))


def _texts(findings: Iterable[Finding], gravity: Gravity) -> list[str]:
    return [finding.text for finding in findings if finding.gravity is gravity]


def _failures(needs: Sequence[Need]) -> list[str]:
    failing = [need for need in needs if need.supported is False]
    seen = [need for need in failing if need.basis is not Basis.UNTESTED]
    vital = {need.label for need in seen if need.relevance >= ESSENTIAL}
    lesser = [need for need in seen if need.label not in vital]
    return [
        *_sentence(
            "The work depends on something that does not work here: {}.",
            [need for need in seen if need.relevance >= ESSENTIAL],
        ),
        *_sentence("Does not work here: {}.", [need for need in lesser if not need.partly]),
        *_sentence("Works only in part: {}.", [need for need in lesser if need.partly]),
        *_sentence(
            "Not tested here, and assumed not to work: {}.",
            [need for need in failing if need.basis is Basis.UNTESTED],
        ),
    ]


def _doubts(needs: Sequence[Need]) -> list[str]:
    working = [need for need in needs if need.supported]
    reasons = _sentence(
        "We cannot tell whether this works here: {}.",
        [need for need in needs if need.supported is None],
    )
    substituted = [need for need in working if need.basis is Basis.SUBSTITUTE]
    for player in sorted({need.player for need in substituted}):
        played = _listed([need for need in substituted if need.player == player])
        reasons.append(
            f"{player} stands in for the original plug-in, and may get details wrong: {played}."
        )
    for basis, template in _DOUBTS.items():
        reasons += _sentence(template, [need for need in working if need.basis is basis])
    return reasons


def _stand_ins(needs: Sequence[Need]) -> list[str]:
    """Those that were seen to do their job. The others are among the doubts."""
    played = [need for need in needs if need.player and need.supported]
    proved = [need for need in played if need.basis is not Basis.SUBSTITUTE]
    return [
        f"{player} stands in for the original: "
        f"{_listed([need for need in proved if need.player == player])}."
        for player in sorted({need.player for need in proved})
    ]


def _sentence(template: str, needs: Sequence[Need]) -> list[str]:
    return [template.format(_listed(needs))] if needs else []


def _listed(needs: Sequence[Need]) -> str:
    *rest, last = dict.fromkeys(need.label for need in needs)
    return f"{', '.join(rest)} and {last}" if rest else last
