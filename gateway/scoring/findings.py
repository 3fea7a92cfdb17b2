"""Findings besides a variant's needs. They keep "never captured" apart from "cannot play"."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from urllib.parse import unquote

from gateway.catalogue.curation import LiveCheck, LiveState
from gateway.catalogue.profile import Gap, Profile
from gateway.scoring.facts import ESSENTIAL, MATTERS, Finding, Gravity

LIVE_CHECK_LASTS = timedelta(days=30)
UNCHANGED_ABOVE = 0.7
FAR_NEWER_YEARS = 15
FAR_OLDER_YEARS = 5
_NAMES_SHOWN = 2


def capture_findings(profile: Profile) -> list[Finding]:
    if not profile.formats:
        return [Finding(Gravity.NO_EVIDENCE, "The archive holds no files of this work yet.")]
    if profile.estimate:
        source = "a format report" if profile.estimate == "report" else "the catalogue's tags"
        text = f"The archive holds no copy of this work. The light is an estimate from {source}."
        return [Finding(Gravity.CAVEAT, text)]
    if profile.entry_dead:
        return [Finding(Gravity.FATAL, "The work's first page was never captured.")]
    gaps = [gap for gap in profile.gaps if gap.relevance >= MATTERS]
    lost = [gap for gap in gaps if not gap.damaged and not gap.on_server]
    programs = [gap for gap in gaps if gap.on_server]
    lesser = [gap for gap in lost if gap.relevance < ESSENTIAL]
    groups: list[tuple[Gravity, str, list[Gap]]] = [
        (
            Gravity.FATAL,
            "The main part of the work was never captured: {}.",
            [gap for gap in lost if gap.relevance >= ESSENTIAL],
        ),
        (
            Gravity.FATAL
            if any(gap.relevance >= ESSENTIAL for gap in programs)
            else Gravity.CAVEAT,
            "It relies on a program on the original server, which could not be captured: {}.",
            programs,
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


def live_findings(check: LiveCheck | None, today: datetime) -> list[Finding]:
    if not check or check.state is LiveState.REFUSED:
        return [
            Finding(
                Gravity.NO_EVIDENCE,
                "We have not checked whether this address still shows the work.",
            )
        ]
    day = f"{check.checked_at.day} {check.checked_at:%B %Y}"
    gravity, text = {
        LiveState.ALIVE: (Gravity.NOTE, f"The address still showed the work on {day}."),
        LiveState.MOVED: (Gravity.NOTE, f"On {day}, the address led on to the work's new home."),
        LiveState.FAILING: (Gravity.CAVEAT, f"The address did not answer on {day}; that may pass."),
        LiveState.DEAD: (Gravity.FATAL, f"The address is dead. We last tried it on {day}."),
        LiveState.REPLACED: (
            Gravity.FATAL,
            f"On {day}, the address showed something other than the work.",
        ),
    }[check.state]
    if gravity is Gravity.NOTE and check.similarity is None:
        text = f"The address still answered on {day}."
    findings = [Finding(gravity, text)]
    if check.state in (LiveState.ALIVE, LiveState.MOVED):
        doubts = [
            f"Parts of the live page do not load: {_named(check.missing)}."
            if check.missing
            else "",
            "The live page has changed since we archived it."
            if check.similarity is not None and check.similarity < UNCHANGED_ABOVE
            else "",
            "We have no copy to compare the live page with." if check.similarity is None else "",
            "That check is no longer recent."
            if today - check.checked_at > LIVE_CHECK_LASTS
            else "",
        ]
        findings += [Finding(Gravity.CAVEAT, doubt) for doubt in doubts if doubt]
    return findings


def era_findings(
    work_year: int | None, machine_year: int | None, *, captured: bool
) -> list[Finding]:
    """A remark, and no caveat: the probes have measured what the years could only suggest."""
    if not work_year or not machine_year:
        return []
    apart, since = machine_year - work_year, "the work's capture" if captured else "the work"
    if apart >= FAR_NEWER_YEARS:
        text = f"This browser is {apart} years newer than {since}, so details may look different."
    elif -apart >= FAR_OLDER_YEARS:
        text = f"This browser is {-apart} years older than {since}, and may lack what it expects."
    else:
        return []
    return [Finding(Gravity.NOTE, text)]
