"""Keeps the account of what a work refers to against what the archive holds."""

import re

from gateway.catalogue.capabilities import Way
from gateway.catalogue.profile import Gap, Part
from gateway.catalogue.resources import Resource
from gateway.catalogue.urls import host_of, loose_key
from gateway.ingest.pages import Page
from gateway.ingest.references import Reference, Role
from gateway.scoring.facts import MATTERS

MAX_GAPS = 2000
# Each click further from the entry page divides a resource's weight by this.
_FADE_PER_CLICK = 8
_LETTERS_PER_WEIGHT = 100
_MAX_TEXT_WEIGHT = 30
_SERVER_PROGRAM = re.compile(r"/cgi(-bin)?/|\.(cgi|pl|php\d?|aspx?|jsp|cfm)($|[?/])", re.I)


def is_program_source(resource: Resource) -> bool:
    """A file tree holds a server's program as source, which nothing here will run."""
    return resource.from_tree and bool(
        re.search(r"\.(cgi|pl|php\d?|aspx?|jsp|cfm)$", resource.url, re.I)
    )


def is_server_program(url: str) -> bool:
    return bool(_SERVER_PROGRAM.search(url))


class Ledger:
    def __init__(self, entry_url: str) -> None:
        self._own_site = _site(entry_url)
        self._weights: dict[str, float] = {}
        self._gaps: dict[str, Gap] = {}
        self._lost: set[str] = set()
        self.parts: set[Part] = {Part.INTERNAL}
        self._inward = self._outward = self._text = self._shown = 0

    def is_own(self, url: str) -> bool:
        return _site(url) == self._own_site

    def held(self, url: str, reference: Reference, relevance: int, depth: int) -> None:
        self._inward += reference.role is Role.LINK
        if reference.role is not Role.LINK and relevance >= MATTERS:
            self.parts.add(self._part(url, reference))
        self._weigh(url, reference, relevance, depth)

    def lost(
        self, url: str, reference: Reference, relevance: int, depth: int, page_url: str
    ) -> None:
        linked, form = reference.role is Role.LINK, reference.role is Role.FORM
        if linked and host_of(url) != host_of(page_url):
            self._outward += 1  # a link to another site is a risk, but no part of the work
            return
        if form and not self.is_own(url) and relevance <= MATTERS:
            relevance = 1  # someone else's search box
        self._inward += linked
        relevance = min(relevance, MATTERS) if linked else relevance
        on_server = form or (not linked and is_server_program(url))
        part = Part.INTERNAL if linked else self._part(url, reference)
        self.note(Gap(url=url, relevance=relevance, linked=linked, part=part, on_server=on_server))
        self._lost.add(loose_key(url))
        self._weigh(url, reference, relevance, depth)

    def note(self, gap: Gap) -> None:
        key = loose_key(gap.url)
        self.parts.add(gap.part)
        if key not in self._gaps or self._gaps[key].relevance < gap.relevance:
            self._gaps[key] = gap

    def count_page(self, url: str, page: Page, depth: int) -> None:
        """A page's own text is held, however many of its pictures are lost."""
        text_weight = min(page.text_length / _LETTERS_PER_WEIGHT, _MAX_TEXT_WEIGHT)
        self._weights[f"text of {url}"] = text_weight / _FADE_PER_CLICK ** min(2 * depth, 10)
        self._text += page.text_length
        self._shown += sum(ref.role in (Role.CONTENT, Role.FRAME) for ref in page.references)

    def _part(self, url: str, reference: Reference) -> Part:
        if self.is_own(url):
            return Part.INTERNAL
        return Part.FEEDS if reference.way in (Way.SCRIPT, Way.LINK) else Part.MEDIA

    def _weigh(self, url: str, reference: Reference, relevance: int, depth: int) -> None:
        if relevance >= MATTERS:
            # A visitor follows few of a page's links, and meets all of its pictures.
            optional = reference.role in (Role.LINK, Role.FORM, Role.MENTION)
            weight = relevance / _FADE_PER_CLICK ** min(depth + 2 * optional, 10)
            key = loose_key(url)
            self._weights[key] = max(self._weights.get(key, 0), weight)

    @property
    def gaps(self) -> tuple[Gap, ...]:
        ordered = sorted(self._gaps.values(), key=lambda gap: (-gap.relevance, gap.linked))
        return tuple(ordered[:MAX_GAPS])

    @property
    def losses(self) -> dict[Part, float]:
        total, losses = sum(self._weights.values()), dict[Part, float]()
        for key in sorted(self._lost & self._weights.keys()):
            part = self._gaps[key].part
            losses[part] = losses.get(part, 0) + self._weights[key] / total
        return losses

    @property
    def link_risk(self) -> str:
        """High for a work that is little but links to other sites."""
        outward = self._outward
        little_else = self._text < 100 * outward and (outward >= 3 or not self._shown)
        if outward > 2 * self._inward and little_else:
            return "high"
        return "medium" if outward >= 3 and outward > 0.3 * self._inward else "low"


def _site(url: str) -> str:
    """The host, less any subdomain. Under short second levels (co.uk) it keeps three labels."""
    labels = host_of(url).split(".")
    short = (
        len(labels) > 2
        and len(labels[-1]) == 2
        and labels[-2] in ("co", "ac", "or", "ne", "com", "org", "net")
    )
    return ".".join(labels[-3 if short else -2 :])
