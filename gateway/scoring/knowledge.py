"""Answers, from what is known of one machine, whether one use of one file will work."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from gateway.catalogue.capabilities import ANIMATED, PLAIN_HTML, Verdict, Way
from gateway.catalogue.profile import Use
from gateway.scoring.facts import Basis

_TRUTH = {Verdict.SUPPORTED: True, Verdict.UNSUPPORTED: False, Verdict.INCONCLUSIVE: None}

_UNSEEN_WAYS = {Way.SCRIPT, Way.STYLESHEET, Way.FONT}

NEEDS_PLUGIN = frozenset({"fmt/486", "x-fmt/341", "fmt/317"})
"""Director, which has no specimen, and which no browser plays without a plug-in."""
PLUGIN_SPECIMENS = frozenset({"fmt/109", "x-fmt/415"})
"""A browser that plays neither Flash nor Java, but for a stand-in, takes no plug-ins."""

OwnFiles = Mapping[tuple[str, Way | None], Verdict]
"""Verdicts on a work's own files, by SHA-256 and way."""


@dataclass(frozen=True)
class Sighting:
    """A probe's verdict on one specimen, brought in one way."""

    codec: str | None
    way: Way | None
    verdict: Verdict
    stale: bool = False


@dataclass(frozen=True)
class Support:
    value: bool | None
    basis: Basis

    @property
    def weakness(self) -> tuple[int, int]:
        """Sorts firm support first, and lack of support last."""
        return [True, None, False].index(self.value), list(Basis).index(self.basis)


UNKNOWN = Support(None, Basis.UNTESTED)


def weakest(supports: Iterable[Support]) -> Support:
    return max(supports, key=lambda support: support.weakness, default=UNKNOWN)


@dataclass(frozen=True)
class Knowledge:
    sightings: Mapping[str, list[Sighting]] = field(default_factory=dict)
    claims: frozenset[str] = frozenset()
    related: Mapping[str, str] = field(default_factory=dict)
    """For a PUID with no specimen, the PUID whose result is carried to it."""
    players: Mapping[str, str] = field(default_factory=dict)
    """For a PUID, the substitute player that plays it."""
    takes_no_plugins: bool = False
    supposed: Mapping[str, bool] = field(default_factory=dict)
    """For forecasts: answers that stand above all evidence."""
    director_releases: frozenset[str] = frozenset()
    """As codecs, those that the stand-in plays. With none, it is believed until it is watched."""

    def support(self, use: Use, own_files: OwnFiles) -> Support:
        if use.need in self.supposed:
            return Support(self.supposed[use.need], Basis.OBSERVED)
        own = _TRUTH[own_files.get((use.sha256, use.way), Verdict.INCONCLUSIVE)]
        found = self._from_probes(use) if own is None else Support(own, Basis.REHEARSED)
        if found.value and use.need in self.players:
            return weakest([found, Support(True, Basis.SUBSTITUTE)])
        return found

    def _from_probes(self, use: Use) -> Support:
        need, _, feature = use.need.partition("+")
        codecs = (feature,) if feature else use.codecs
        if sightings := self.sightings.get(need):
            return _for_codecs(sightings, codecs, use.way)
        if sightings := self.sightings.get(self.related.get(need, "")):
            carried = _for_codecs(sightings, codecs, use.way)
            return weakest([carried, Support(carried.value, Basis.INFERRED)])
        if need in PLAIN_HTML and self.sightings:
            # Its probe was drawn in coloured cells, or it would have tried these.
            return Support(True, Basis.INFERRED)
        if need in self.claims:
            return Support(True, Basis.CLAIMED)
        if need in NEEDS_PLUGIN and need in self.players:
            plays = not self.director_releases or not self.director_releases.isdisjoint(codecs)
            return Support(plays, Basis.INFERRED)
        hopeless = need in NEEDS_PLUGIN and self.takes_no_plugins
        return Support(False, Basis.INFERRED) if hopeless else UNKNOWN


def _for_codecs(sightings: list[Sighting], codecs: tuple[str, ...], way: Way | None) -> Support:
    """Each of the file's codecs must work in this container."""
    by_codec: dict[str | None, list[Sighting]] = {}
    for sighting in sightings:
        by_codec.setdefault(sighting.codec, []).append(sighting)
    if codecs != (ANIMATED,) and set(by_codec) <= {None, ANIMATED}:
        return _for_way(by_codec.get(None, sightings), way)
    tried = {codec: _for_way(group, way) for codec, group in by_codec.items()}
    # A codec that was never tried can only fail where every other one did.
    hopeless = all(support.value is False for support in tried.values())
    untried = weakest(tried.values()) if hopeless else UNKNOWN
    return weakest(tried.get(codec, untried) for codec in codecs or (None,))


def _for_way(sightings: list[Sighting], way: Way | None) -> Support:
    by_way: dict[Way | None, list[Support]] = {}
    for sighting in sightings:
        basis = Basis.STALE if sighting.stale else Basis.OBSERVED
        by_way.setdefault(sighting.way, []).append(Support(_TRUTH[sighting.verdict], basis))
    tried = {tried_way: weakest(group) for tried_way, group in by_way.items()}
    if way in tried:
        return tried[way]
    best = min(tried.values(), key=lambda support: support.weakness)
    # A browser that cannot run a file as a script may still show it as a document.
    never_shown = best.value is False and not tried.keys() <= _UNSEEN_WAYS
    return best if way is None or never_shown else UNKNOWN
