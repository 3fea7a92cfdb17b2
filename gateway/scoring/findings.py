"""Findings besides a variant's needs. They keep "never captured" apart from "cannot play"."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from urllib.parse import unquote

from gateway.catalogue.capabilities import DIRECTOR
from gateway.catalogue.curation import LiveCheck, LiveState
from gateway.catalogue.profile import Gap, Profile
from gateway.catalogue.urls import extension_of
from gateway.scoring.facts import ESSENTIAL, MATTERS, Finding, Gravity

LIVE_CHECK_LASTS = timedelta(days=30)
UNCHANGED_ABOVE = 0.7
FAR_NEWER_YEARS = 15
FAR_OLDER_YEARS = 5
LIVE_SERVICE = "It needs a live server, which no archive can hold."
_NAMES_SHOWN = 4
_KINDS = {
    "A picture": "gif jpg jpeg png webp svg bmp xbm",
    "Some of its sound": "mid midi wav au aif aiff mp3 ogg ra ram",
    "A film": "mov avi mpg mpeg mp4 webm flv rm",
    "A script": "js mjs",
    "A style sheet": "css",
}


def capture_findings(profile: Profile) -> list[Finding]:
    if not profile.formats:
        return [Finding(Gravity.NO_EVIDENCE, "The archive holds no files of this work yet.")]
    if profile.estimate:
        source = "a format report" if profile.estimate == "report" else "the catalogue's tags"
        text = f"The archive holds no copy of this work. The light is an estimate from {source}."
        return [Finding(Gravity.CAVEAT, text)]
    if profile.entry_dead:
        return [Finding(Gravity.FATAL, "The work's first page was never captured.")]
    findings = []
    for (gravity, text, heading), urls in _sort_gaps(profile).items():
        findings.append(Finding(gravity, text, f"{heading}: {named(urls)}."))
    return [*findings, *_director_release(profile)]


def _director_release(profile: Profile) -> list[Finding]:
    codecs = {
        codec
        for demand in profile.demands
        for use in demand.alternatives
        for codec in use.codecs
        if demand.relevance >= MATTERS and codec.startswith(DIRECTOR)
    }
    latest = max((codec.removeprefix(DIRECTOR) for codec in codecs), key=float, default=None)
    text = f"Its Shockwave movies need a player for Director {latest}."
    return [Finding(Gravity.NOTE, text)] if latest else []


def _sort_gaps(profile: Profile) -> dict[tuple[Gravity, str, str], list[str]]:
    pages = sum(each.files for each in profile.formats if "Hypertext Markup" in each.name)
    dead_links = sum(gap.linked and gap.relevance >= MATTERS for gap in profile.gaps)
    groups: dict[tuple[Gravity, str, str], list[str]] = {}
    for gap in profile.gaps:
        if gap.relevance:
            groups.setdefault(_describe(gap, mostly_dead=dead_links > pages), []).append(gap.url)
    return groups


def _describe(gap: Gap, *, mostly_dead: bool) -> tuple[Gravity, str, str]:
    """`mostly_dead` is whether more links lead nowhere than there are pages."""
    is_vital, lost = gap.relevance >= ESSENTIAL, "Never captured"
    if gap.linked:
        if is_vital:
            return (
                Gravity.FATAL,
                "The way into the work leads to a page that was never captured.",
                lost,
            )
        if gap.relevance > MATTERS or (gap.relevance == MATTERS and mostly_dead):
            return Gravity.CAVEAT, "Many of its links lead to pages that were never captured.", lost
        return Gravity.NOTE, "Some links lead to pages that were never captured.", lost
    if gap.relevance < MATTERS:
        return Gravity.NOTE, "Something incidental, such as a counter or a button, is lost.", lost
    gravity = Gravity.FATAL if is_vital else Gravity.CAVEAT
    if gap.damaged:
        return gravity, f"{_what(gap)} is damaged in the archive.", "Damaged"
    if gap.url.startswith(("ws:", "wss:")):
        return gravity, LIVE_SERVICE, "A socket is opened by"
    if gap.on_server:
        text = "It relies on a program on the original server, which could not be captured."
        return gravity, text, "On the server"
    return gravity, f"{_what(gap)} was never captured.", lost


def _what(gap: Gap) -> str:
    if gap.relevance >= ESSENTIAL:
        return "The main part of the work"
    extension = extension_of(gap.url)
    return next((what for what, known in _KINDS.items() if extension in known.split()), "A part")


def rehearsal_findings(*, blank: bool, missed: Sequence[str], failure: str) -> list[Finding]:
    """For a rehearsal that cannot be set beside others: it failed, or is out of date.

    `missed` are requests that matter and that the capture's own findings do not cover.
    """
    findings = [
        failure and Finding(Gravity.CAVEAT, "The work did not open when we last tried it here."),
        blank and Finding(Gravity.CAVEAT, "The screen stayed blank when we opened the work here."),
        missed and missed_finding(missed),
    ]
    return [finding for finding in findings if isinstance(finding, Finding)]


def missed_finding(urls: Sequence[str]) -> Finding:
    text = "When opened, it asks for something that was never captured."
    return Finding(Gravity.CAVEAT, text, f"Never captured: {named(urls)}.")


def named(urls: Sequence[str]) -> str:
    names = [unquote(url.partition("?")[0].rstrip("/").rpartition("/")[2])[:40] for url in urls]
    shown = list(dict.fromkeys(names))[:_NAMES_SHOWN]
    rest = len(urls) - len(shown)
    *most, last = [*shown, f"{rest} more"] if rest else shown or [""]
    return f"{', '.join(most)} and {last}" if most else last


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
            f"Parts of the live page do not load: {named(check.missing)}." if check.missing else "",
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
