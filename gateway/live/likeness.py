"""How alike two versions of a page are."""

import re

from gateway.ingest.markup import Tag, tokens

_NAMING_ATTRIBUTES = ("src", "href", "data", "background", "code")


def _features(source: str) -> tuple[set[str], set[str]]:
    """Its runs of words, and the names of the files that it uses."""
    words: list[str] = []
    names = set()
    for token in tokens(source):
        if isinstance(token, Tag):
            words += (
                re.findall(r"\w+", token.content.lower())
                if token.name in ("title", "script")
                else []
            )
            addresses = (token.get(name).partition("?")[0] for name in _NAMING_ATTRIBUTES)
            names |= {each.rstrip("/").rpartition("/")[2].lower() for each in addresses if each}
        else:
            words += re.findall(r"\w+", token.lower())
    return {" ".join(words[at : at + 2]) for at in range(len(words))}, names


def page_similarity(one: str, other: str) -> float:
    """From 0 to 1. Words and files count equally, since many works have few of one or the other."""
    if one == other:
        return 1.0
    pairs = zip(_features(one), _features(other), strict=True)
    shares = [len(ours & theirs) / len(ours | theirs) for ours, theirs in pairs if ours or theirs]
    return sum(shares) / len(shares) if shares else 0.0
