"""The composition of a work that has no artifact, from a format report or from legacy tags."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from gateway.catalogue.capabilities import Way
from gateway.catalogue.profile import Demand, FormatCount, Profile, Use
from gateway.scoring.facts import DEFAULT_RELEVANCE
from gateway.store.tables import WorkRow

_PAGES = (Use(need="fmt/96"), "Hypertext Markup Language")
# For each tag, a file typical of its day. "Director" and "Real" are left out as ordinary words.
_TAGGED = {
    r"(macromedia|adobe)?flash(mx|\d*)|swf|actionscript": (
        Use(need="fmt/109", way=Way.EMBED),
        "Macromedia Flash",
    ),
    r"java(applets?)?|applets?": (Use(need="x-fmt/415", way=Way.APPLET), "Java Class File"),
    r"shockwave|macromediadirector|lingo": (
        Use(need="fmt/486", way=Way.EMBED),
        "Macromedia Director",
    ),
    r"quicktime(vr)?|qtvr": (Use(need="x-fmt/384", way=Way.EMBED, codecs=("svq1",)), "Quicktime"),
    r"vrml": (Use(need="fmt/94", way=Way.EMBED), "Virtual Reality Modeling Language"),
    r"real(player|audio|video|media)": (Use(need="x-fmt/190", way=Way.EMBED), "RealMedia"),
    r"midi": (Use(need="x-fmt/230"), "MIDI Audio"),
    r"mp3": (Use(need="fmt/134"), "MPEG 1/2 Audio Layer 3"),
    r"javascript|dhtml": (Use(need="x-fmt/423", way=Way.SCRIPT), "JavaScript file"),
    r"(animated)?gifs?": (Use(need="fmt/4"), "Graphics Interchange Format"),
    r"x?html\d?": _PAGES,
}
_ANY_TAG = re.compile("|".join(_TAGGED))


def apply_tags(work: WorkRow, tags: Iterable[str]) -> None:
    """Tags are the weakest evidence: a report or an artifact replaces them."""
    if work.edition or (work.profile or {}).get("estimate") == "report":
        return
    words = {word for tag in tags if _ANY_TAG.fullmatch(word := re.sub(r"[\W_]", "", tag.lower()))}
    found = [
        typical
        for pattern, typical in _TAGGED.items()
        if any(re.fullmatch(pattern, word) for word in words)
    ]
    uses = dict([*found, _PAGES]) if found else {}
    why = "the catalogue's tags name it"
    profile = Profile(
        formats=tuple(FormatCount(puid=use.need, name=name, files=0) for use, name in uses.items()),
        demands=tuple(_demand(use, why) for use in uses),
        estimate="tags",
    )
    work.profile = profile.model_dump(mode="json", exclude_defaults=True) if uses else {}


def apply_report(work: WorkRow, files: Counter[str], names: Mapping[str, str]) -> bool:
    """`files` counts the files of each PUID. Says whether the composition changed."""
    counts = sorted(files.items(), key=lambda pair: (-pair[1], pair[0]))
    profile = Profile(
        formats=tuple(
            FormatCount(puid=puid, name=names.get(puid, ""), files=count) for puid, count in counts
        ),
        demands=tuple(_demand(Use(need=puid), "a format report lists it") for puid, _ in counts),
        estimate="report",
    )
    before, work.profile = work.profile, profile.model_dump(mode="json", exclude_defaults=True)
    return before != work.profile


def _demand(use: Use, why: str) -> Demand:
    return Demand(alternatives=(use,), relevance=DEFAULT_RELEVANCE, why=why)
