"""Reads an Accept header, to choose between a page and its linked data."""

import re

_OFFERS = {
    "text/html": None,
    "application/xhtml+xml": None,
    "application/ld+json": "jsonld",
    "text/turtle": "turtle",
    "application/x-turtle": "turtle",
    "application/json": "jsonld",
}


def preferred_format(accept: str) -> str | None:
    """None for HTML, which wins ties, and is also the answer where nothing is acceptable."""
    accept = accept[:2000].lower()
    if "json" not in accept and "turtle" not in accept and "html;" not in accept.replace(" ", ""):
        return None
    weights = {}
    for entry in re.sub(r'"[^"]*"', "", accept).split(","):
        weight = re.search(r";\s*q\s*=\s*([01](\.[0-9]*)?|\.[0-9]+)", entry)
        weights[entry.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0

    def rank(offer: str) -> tuple[float, int]:
        """The most specific range that matches gives the weight, and breaks a tie."""
        ranges = [offer, offer.partition("/")[0] + "/*", "*/*"]
        ranges = ranges[:1] if offer == "application/xhtml+xml" else ranges
        return next(((weights[r], -n) for n, r in enumerate(ranges) if r in weights), (0, 0))

    best = max(_OFFERS, key=rank)
    return _OFFERS[best] if rank(best)[0] else None
