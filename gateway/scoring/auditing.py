"""How an audit bears on the score. A curator's value stands above one that tracing proposes."""

from collections.abc import Sequence

from gateway.catalogue.audit import (
    PART_LABELS,
    Audit,
    Completeness,
    Element,
    Importance,
    LinkRisk,
    Location,
    Plugin,
)
from gateway.catalogue.capabilities import Way
from gateway.catalogue.labels import plain_label
from gateway.catalogue.profile import Demand, FormatCount, Part, Profile, Use
from gateway.scoring.facts import DEFAULT_RELEVANCE, ESSENTIAL, MATTERS, Finding, Gravity, Need

_RELEVANCE = {Importance.ESSENTIAL: 5, Importance.MODERATE: 3, Importance.NOT_IMPORTANT: 1}
# For a listed plug-in of which the archive holds no file: a file typical of its day, and its name.
_TYPICAL = {
    Plugin.FLASH: (Use(need="fmt/109", way=Way.EMBED), "Macromedia Flash"),
    Plugin.JAVA: (Use(need="x-fmt/415", way=Way.APPLET), "Java Class File"),
    Plugin.SHOCKWAVE: (Use(need="fmt/486", way=Way.EMBED), "Macromedia Director"),
    Plugin.QUICKTIME: (Use(need="x-fmt/384", way=Way.EMBED, codecs=("svq1",)), "Quicktime"),
}
_PLUGIN_OF_LABEL = {plain_label(use.need, name): plugin for plugin, (use, name) in _TYPICAL.items()}


def _plugin_of_format(profile: Profile) -> dict[str, Plugin]:
    labels = {entry.puid: plain_label(entry.puid, entry.name) for entry in profile.formats}
    return {
        puid: _PLUGIN_OF_LABEL[label] for puid, label in labels.items() if label in _PLUGIN_OF_LABEL
    }


def _importance(relevance: int) -> Importance:
    if relevance >= ESSENTIAL:
        return Importance.ESSENTIAL
    return Importance.MODERATE if relevance >= MATTERS else Importance.NOT_IMPORTANT


def propose(profile: Profile) -> Audit:
    """The audit as tracing would fill it in."""
    if not profile.formats or profile.estimate:
        return Audit()
    plugin_of, plugins = _plugin_of_format(profile), dict[Plugin, int]()
    for demand in profile.demands:
        for plugin in (plugin_of[use.need] for use in demand.alternatives if use.need in plugin_of):
            plugins[plugin] = max(plugins.get(plugin, 0), demand.relevance)
    parts = {}
    for part in Part:
        worst = max((gap.relevance for gap in profile.gaps if gap.part is part), default=0)
        whole = Completeness.COMPLETE if part in profile.parts else Completeness.NOT_APPLICABLE
        broken = Element(completeness=Completeness.BROKEN, importance=_importance(worst))
        parts[part.value] = broken if worst else Element(completeness=whole)
    return Audit.model_validate(
        {
            "plugins": {
                plugin: Element(importance=_importance(n)) for plugin, n in plugins.items()
            },
            "link_risk": profile.link_risk,
            "location": Location.ARCHIVED,
            **parts,
        }
    )


def with_plugins(profile: Profile, audit: Audit) -> Profile:
    """Each listed plug-in becomes a need, with the relevance that its importance gives."""
    plugin_of = _plugin_of_format(profile)
    demands, formats = list(profile.demands), list(profile.formats)
    for plugin, element in (audit.plugins or {}).items():
        stated = _RELEVANCE.get(element.importance) if element.importance else None
        places = [
            place
            for place, demand in enumerate(demands)
            if demand.relevance
            and any(plugin_of.get(use.need) is plugin for use in demand.alternatives)
        ]
        why = f"the audit lists {plugin}"
        for place in places if stated else ():
            demands[place] = demands[place].model_copy(update={"relevance": stated, "why": why})
        if not places:
            use, name = _TYPICAL[plugin]
            demands.append(
                Demand(alternatives=(use,), relevance=stated or DEFAULT_RELEVANCE, why=why)
            )
            if profile.formats and use.need not in plugin_of:
                formats.append(FormatCount(puid=use.need, name=name, files=0))
    return profile.model_copy(update={"demands": tuple(demands), "formats": tuple(formats)})


def curated_parts(profile: Profile, audit: Audit, *, live: bool) -> dict[Part, Element]:
    """The parts that a curator has spoken on, for this kind of variant."""
    parts = {}
    for part in Part:
        element = audit.element(part)
        # The internal resources that were audited are those at the audited location.
        elsewhere = part is Part.INTERNAL and live != (audit.location is Location.EXTERNAL)
        if element == Element() or elsewhere:
            continue
        proposed = Element() if live else propose(profile).element(part)
        completeness = element.completeness or proposed.completeness
        importance = element.importance or (
            proposed.importance if completeness == proposed.completeness else None
        )
        parts[part] = Element(completeness=completeness, importance=importance)
    return parts


def without_parts(profile: Profile, parts: dict[Part, Element]) -> Profile:
    """Drops what tracing found where the curator's word replaces it."""
    still_lost = {
        part
        for part, element in parts.items()
        if element.completeness is Completeness.BROKEN
        and element.importance is not Importance.NOT_IMPORTANT
    }
    losses = {
        part: share
        for part, share in profile.losses.items()
        if part not in parts or part in still_lost
    }
    gaps = tuple(gap for gap in profile.gaps if gap.part not in parts)
    return profile.model_copy(update={"gaps": gaps, "losses": losses})


def _label(part: Part, element: Element) -> str:
    state = "Broken" if element.importance is Importance.ESSENTIAL else "Damaged"
    return f"{PART_LABELS[part]}: {state}"


def audit_findings(parts: dict[Part, Element], link_risk: str) -> list[Finding]:
    findings = []
    for part, element in parts.items():
        essential = element.importance is Importance.ESSENTIAL
        if element.completeness is Completeness.BROKEN:
            if essential:
                gravity, what = Gravity.FATAL, "something essential is missing"
            elif element.importance is Importance.NOT_IMPORTANT:
                gravity, what = Gravity.NOTE, "something unimportant is missing"
            else:
                gravity, what = Gravity.CAVEAT, "something is missing"
            findings.append(
                Finding(gravity, f"{_label(part, element)}. Our audit found that {what}.")
            )
        elif element.completeness is Completeness.UNDETERMINED and essential:
            name = PART_LABELS[part].lower()
            text = f"Our audit could not tell whether its essential {name} are whole."
            findings.append(Finding(Gravity.CAVEAT, text))
    if link_risk == LinkRisk.HIGH:
        text = "The work is made largely of links to other sites, which we cannot keep."
        findings.append(Finding(Gravity.CAVEAT, text))
    return findings


def audit_labels(
    needs: Sequence[Need], parts: dict[Part, Element], traced: Profile | None, link_risk: str | None
) -> list[str]:
    """The dictionary's labels for visitors. `traced` fills in where no curator has spoken."""
    failing = [
        need.relevance
        for need in needs
        if need.label in _PLUGIN_OF_LABEL and need.supported is False and need.relevance
    ]
    labels = (
        [f"Browser plug-ins: {'Broken' if max(failing) >= ESSENTIAL else 'Damaged'}"]
        if failing
        else []
    )
    proposal = propose(traced) if traced else Audit()
    for part in Part:
        element = parts.get(part) or proposal.element(part)
        trivial = part not in parts and element.importance is Importance.NOT_IMPORTANT
        if element.completeness is Completeness.BROKEN and not trivial:
            labels.append(_label(part, element))
    return labels + ([f"External Links Risk: {link_risk.capitalize()}"] if link_risk else [])
