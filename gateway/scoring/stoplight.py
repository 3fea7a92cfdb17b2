"""The score and the light. docs/score.md states the rule."""

from collections.abc import Sequence
from dataclasses import replace

from gateway.scoring.facts import (
    ESSENTIAL,
    MATTERS,
    Assessment,
    Basis,
    Finding,
    Gravity,
    Light,
    Need,
    Policy,
)
from gateway.scoring.reasons import explain

DEFAULT_RED_BELOW = 0.5
DOUBTFUL = (Basis.CLAIMED, Basis.STALE, Basis.SUBSTITUTE)


def assess(
    needs: Sequence[Need],
    findings: Sequence[Finding] = (),
    *,
    completeness: float = 1.0,
    policy: Policy = Policy.IGNORE,
    red_below: float = DEFAULT_RED_BELOW,
) -> Assessment:
    counted = [_apply_policy(need, policy) for need in needs if need.relevance > 0]
    known = [need for need in counted if need.supported is not None]
    supported = [need for need in known if need.supported]
    baseline = _share(len(supported), len(known))
    readiness = _share(_weight(supported), _weight(known))
    score = readiness * completeness
    light = _choose_light(counted, findings, too_low=score < red_below)
    details = tuple(dict.fromkeys(finding.detail for finding in findings if finding.detail))
    return Assessment(light, baseline, readiness, score, explain(light, counted, findings), details)


def _apply_policy(need: Need, policy: Policy) -> Need:
    if need.supported is not None or policy is Policy.IGNORE:
        return need
    return replace(need, supported=policy is Policy.SUPPORTED, basis=Basis.UNTESTED)


def _weight(needs: Sequence[Need]) -> int:
    return sum(need.relevance for need in needs)


def _share(part: int, whole: int) -> float:
    return part / whole if whole else 0.0


def _choose_light(needs: Sequence[Need], findings: Sequence[Finding], *, too_low: bool) -> Light:
    gravities = {finding.gravity for finding in findings} - {Gravity.NOTE}
    if Gravity.NO_EVIDENCE in gravities:
        return Light.NONE
    if Gravity.FATAL in gravities:
        return Light.RED
    if all(need.supported is None for need in needs):
        return Light.NONE
    if any(need.supported is False and need.relevance >= ESSENTIAL for need in needs):
        return Light.RED
    mattering = [need for need in needs if need.relevance >= MATTERS]
    if not gravities and all(need.supported and need.basis not in DOUBTFUL for need in mattering):
        return Light.GREEN
    return Light.RED if too_low else Light.YELLOW
