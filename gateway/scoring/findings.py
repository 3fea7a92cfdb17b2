"""Findings about the capture itself. They keep "never captured" apart from "cannot play"."""

from collections.abc import Sequence
from urllib.parse import unquote

from gateway.catalog.profile import Gap, Profile
from gateway.scoring.facts import ESSENTIAL, MATTERS, Finding, Gravity

_NAMES_SHOWN = 2


def capture_findings(profile: Profile) -> list[Finding]:
    if not profile.formats:
        return [Finding(Gravity.NO_EVIDENCE, "The archive holds no files of this work yet.")]
    if profile.entry_dead:
        return [Finding(Gravity.FATAL, "The work's first page was never captured.")]
    gaps = [gap for gap in profile.gaps if gap.relevance >= MATTERS]
    lost = [gap for gap in gaps if not gap.damaged]
    lesser = [gap for gap in lost if gap.relevance < ESSENTIAL]
    groups: list[tuple[Gravity, str, list[Gap]]] = [
        (
            Gravity.FATAL,
            "The main part of the work was never captured: {}.",
            [gap for gap in lost if gap.relevance >= ESSENTIAL],
        ),
        (Gravity.CAVEAT, "Never captured: {}.", [gap for gap in lesser if not gap.linked]),
        (Gravity.CAVEAT, "Damaged in the archive: {}.", [gap for gap in gaps if gap.damaged]),
        (
            Gravity.CAVEAT,
            "Some links lead to pages that were never captured: {}.",
            [gap for gap in lesser if gap.linked],
        ),
    ]
    return [
        Finding(gravity, template.format(_named([gap.url for gap in group])))
        for gravity, template, group in groups
        if group
    ]


def rehearsal_findings(*, blank: bool, missed: Sequence[str], failure: str) -> list[Finding]:
    """`missed` are requests that matter and that the capture's own findings do not cover."""
    texts = [
        "The work did not open when we last tried it here." if failure else "",
        "The screen stayed blank when we opened the work here." if blank else "",
        f"When opened, it asks for something never captured: {_named(missed)}." if missed else "",
    ]
    return [Finding(Gravity.CAVEAT, text) for text in texts if text]


def _named(urls: Sequence[str]) -> str:
    names = [unquote(url.partition("?")[0].rstrip("/").rpartition("/")[2])[:40] for url in urls]
    shown = list(dict.fromkeys(names))[:_NAMES_SHOWN]
    rest = len(urls) - len(shown)
    return f"{', '.join(shown)} and {rest} more" if rest else " and ".join(shown)
