"""A work's audit and lights, in the words of the ArtBase audit dictionary."""

from collections.abc import Iterator
from typing import NamedTuple

from gateway.catalogue.audit import Element, Location, Plugin
from gateway.catalogue.profile import Part
from gateway.exports.selection import Dossier
from gateway.scoring.auditing import propose
from gateway.views.values import Json

PLUGINS = "Browser plug-ins"
PLUGIN_COMPLETENESS = "Browser plug-ins completeness"
STOPLIGHT = "Stoplight"
_PARTS = {
    Part.INTERNAL: "Internal resources",
    Part.MEDIA: "External media",
    Part.FEEDS: "External data services",
}
_ESTIMATES = {"report": "a format report", "tags": "the catalogue's tags"}


class Statement(NamedTuple):
    element: str
    value: str
    traced: bool = False
    """No curator has said it; tracing the work's files proposes it."""
    plugin: str = ""
    """The plug-in that it is about."""

    @property
    def name(self) -> str:
        return f"{self.element} ({self.plugin})" if self.plugin else self.element

    def __str__(self) -> str:
        return f"{self.name}: {self.value}{' (proposed by tracing)' if self.traced else ''}"


def audit_statements(dossier: Dossier) -> list[Statement]:
    """A curator's value stands above a traced one. What nobody knows is left out."""
    return [statement for statement in _audit(dossier) if statement.value]


def _audit(dossier: Dossier) -> Iterator[Statement]:
    audit, traced = dossier.audit, propose(dossier.profile)
    # Tracing's plug-ins count for the light even where the audit lists others.
    stated, found = audit.plugins or {}, traced.plugins or {}
    if not stated and not found and {} in (audit.plugins, traced.plugins):
        yield Statement(PLUGINS, "none", audit.plugins is None)
    for plugin in (each for each in Plugin if each in stated or each in found):
        own, other = stated.get(plugin, Element()), found.get(plugin, Element())
        yield Statement(PLUGINS, plugin, plugin not in stated)
        yield Statement(PLUGIN_COMPLETENESS, own.completeness or "", plugin=plugin)
        yield _either(f"{PLUGINS} importance", own.importance, other.importance, plugin)
    for part, name in _PARTS.items():
        own, other = audit.element(part), traced.element(part)
        agree = own.completeness in (None, other.completeness)
        yield _either(f"{name} - completeness", own.completeness, other.completeness)
        yield _either(f"{name} - importance", own.importance, other.importance if agree else None)
    yield _either("Degree of risk from external links", audit.link_risk, traced.link_risk)
    if audit.documentation is not None:
        yield Statement("Documentation", "yes" if audit.documentation else "no")


def _either(element: str, stated: str | None, traced: str | None, plugin: str = "") -> Statement:
    return Statement(element, stated or traced or "", not stated, plugin)


def locations(dossier: Dossier) -> dict[Location, str]:
    """Where the work is now, whichever of these was audited."""
    places = {
        Location.ARCHIVED: dossier.url if dossier.has_copy else "",
        Location.EXTERNAL: dossier.record.live_url,
    }
    return {location: url for location, url in places.items() if url}


def stoplight(variant: Json | None) -> str:
    light: str = variant["stoplight"] if variant else "none"
    return "No Stoplight" if light == "none" else light.capitalize()


def way_in(variant: Json) -> str:
    purpose = f", for {variant['purpose']}" if variant["purpose"] else ""
    return f"{variant['mode']}, {variant['machine_name']}{purpose}"


def light_basis(dossier: Dossier) -> str:
    """What the work's own light stands for."""
    source = _ESTIMATES.get(dossier.profile.estimate or "")
    if dossier.best:
        basis = f" It rests on an estimate from {source}." if source else ""
        return f"The best way in: {way_in(dossier.best)}.{basis}"
    if source and dossier.variants and (light := dossier.variants[0]["stoplight"]) != "none":
        guess = f"The best estimate for one, from {source}, is {light}."
        return f"The archive holds no copy. {guess}"
    return "The archive holds no copy, and knows no live address."


def light_statements(dossier: Dossier) -> list[Statement]:
    """The work's light, then that of each variant that can be opened."""
    return [
        Statement(STOPLIGHT, f"{stoplight(dossier.best)}. {light_basis(dossier)}"),
        *(
            Statement(f"{STOPLIGHT} ({way_in(each)})", ". ".join(_verdict(each)))
            for each in dossier.variants
            if each["available"]
        ),
    ]


def _verdict(variant: Json) -> Iterator[str]:
    yield stoplight(variant)
    if variant["reasons"]:
        yield " ".join(variant["reasons"])


def condition(dossier: Dossier) -> list[Statement]:
    return [*audit_statements(dossier), *light_statements(dossier)]
