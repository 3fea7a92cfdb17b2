"""PREMIS 3.0.

A work is an intellectual entity, whose significant properties are its audit. Its copies are
representations, its plug-ins are environments, and each light is the outcome of an event.
"""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from xml.etree.ElementTree import Element

from gateway.catalogue.audit import Location
from gateway.catalogue.derivatives import Derivation
from gateway.catalogue.profile import UNKNOWN_FORMAT
from gateway.catalogue.resources import Resource
from gateway.catalogue.rights import Right
from gateway.exports import condition, wording
from gateway.exports.elements import (
    Content,
    Maker,
    document,
    records_here,
    schema,
    written,
)
from gateway.exports.selection import Dossier, Selection
from gateway.ingest.addresses import MIRROR
from gateway.store.tables import ArtifactRow, now
from gateway.views.values import iso

_NAMESPACES = schema(
    "http://www.loc.gov/premis/v3", "https://www.loc.gov/standards/premis/v3/premis-v3-0.xsd"
)
_MASTERS = {"archive": "Web archive", "zip": "ZIP Format", "folder": "Folder"}
_ACTS = {"display": "disseminate"}
_PIECE = 1 << 20
make = Maker()


def write(selection: Selection) -> Iterator[str]:
    root = make.always("premis", records_here(), version="3.0")
    return document(root, _NAMESPACES, _in_order(selection))


def _in_order(selection: Selection) -> Iterator[Element | str]:
    """The schema wants all objects, then all events, agents and rights; these wait their turn."""
    with ExitStack() as stack:
        events, agents, rights = later = [
            stack.enter_context(tempfile.SpooledTemporaryFile(_PIECE, "w+", encoding="utf-8"))
            for _ in range(3)
        ]
        known: set[str] = set()
        for dossier in selection.dossiers():
            yield from _objects(dossier, selection)
            events.write("".join(map(written, _events(dossier))))
            agents.write("".join(map(written, _agents(dossier, known))))
            rights.write("".join(map(written, _rights(dossier))))
        for waiting in later:
            waiting.seek(0)
            while piece := waiting.read(_PIECE):
                yield piece


def _identifier(tag: str, value: str, kind: str = "URI", more: Content = None) -> Content:
    return make(tag, make(f"{tag}Type", kind), make(f"{tag}Value", value), more)


def _property(name: str, value: str) -> Content:
    return _identifier("significantProperties", value, name) if value else None


def _relationship(kind: str, subtype: str, targets: list[str]) -> Content:
    related = [_identifier("relatedObjectIdentifier", target) for target in targets]
    kinds = make("relationshipType", kind), make("relationshipSubType", subtype)
    return make("relationship", kinds, related) if targets else None


def _object(kind: str, url: str, *content: Content) -> Element:
    return make.always("object", _identifier("objectIdentifier", url), content, xsi_type=kind)


def _storage(kind: str, url: str) -> Content:
    return make("storage", _identifier("contentLocation", url, kind))


def _objects(dossier: Dossier, selection: Selection) -> Iterator[Element]:
    record, work, audit = dossier.record, dossier.url, condition.audit_statements(dossier)
    plugins = {
        f"{work}#plug-in-{each.value}": each.value
        for each in audit
        if each.element == condition.PLUGINS and each.value != "none"
    }
    # The dictionary leaves a plug-in's completeness out of PREMIS.
    audit = [each for each in audit if each.element != condition.PLUGIN_COMPLETENESS]
    places = condition.locations(dossier)
    copies = {location: f"{work}#{location.replace(' ', '-')}" for location in places}

    def related(relation: str) -> list[str]:
        return [wording.uri(each.url) for each in dossier.relations if each.type == relation]

    yield _object(
        "intellectualEntity",
        work,
        (_identifier("objectIdentifier", each.value, each.scheme) for each in record.identifiers),
        (_identifier("objectIdentifier", wording.uri(url)) for url in record.matches),
        (_property(each.name, each.value) for each in audit),
        _property("Proposed by tracing", "; ".join(each.name for each in audit if each.traced)),
        (_property("Format", material) for material in wording.materials(dossier)),
        make("originalName", record.title),
        _relationship("structural", "is represented by", list(copies.values())),
        _relationship("structural", "is included in", related("part of")),
        _relationship("derivation", "has source", related("derived from")),
        _relationship("dependency", "requires", list(plugins)),
    )
    for url, name in plugins.items():
        function = make("environmentFunctionType", "plugin"), make("environmentFunctionLevel", "1")
        designation = make("environmentDesignation", make("environmentName", name))
        yield _object("intellectualEntity", url, make("environmentFunction", function), designation)
    for location, url in copies.items():
        storage = _storage(location, places[location])
        yield _object(
            "representation", url, storage, _relationship("structural", "represents", [work])
        )
    holder = _relationship("structural", "is included in", [copies.get(Location.ARCHIVED, work)])
    uses = {each.artifact: each.use for each in record.files}
    for number, artifact in enumerate(dossier.artifacts, 1):
        place = "Patch for" if artifact.patch_source else "Original address"
        said = (
            _property("File use", uses.get(artifact.name, "")),
            _property(place, "" if artifact.address == MIRROR else artifact.address),
            _property("Source of the patch", artifact.patch_source),
        )
        yield _object("file", f"{work}#master-{number}", said, _master(artifact), holder)
    made = {each.made.sha256: each.made for each in dossier.events if each.made}
    sources: dict[str, list[str]] = {each.source_sha256: [] for each in made.values()}
    for number, file in enumerate(selection.files(dossier), 1):
        yield _object("file", f"{work}#file-{number}", _capture(file), holder)
        sources.get(file.sha256, []).append(f"{work}#file-{number}")
    for each in made.values():
        source = _relationship("derivation", "has source", sources[each.source_sha256])
        yield _object("file", f"{work}#derivative-{each.sha256}", _derivative(each), source)


def _characteristics(sha256: str, size: int, *described: Content, tool: Content = None) -> Content:
    fixity = make(
        "fixity", make("messageDigestAlgorithm", "SHA-256"), make("messageDigest", sha256)
    )
    return make(
        "objectCharacteristics", fixity, make("size", str(size)), make("format", described), tool
    )


def _master(artifact: ArtifactRow) -> Content:
    name = make("formatDesignation", make("formatName", _MASTERS.get(artifact.kind, "unknown")))
    note = "The digest is of its list of files and their digests." * (artifact.kind == "folder")
    return (
        _characteristics(artifact.sha256, artifact.size, name, make("formatNote", note)),
        make("originalName", artifact.name),
    )


def _capture(file: Resource) -> Content:
    name = make("formatDesignation", make("formatName", file.format_name or "unknown"))
    key = make("formatRegistryName", "PRONOM"), make("formatRegistryKey", file.puid)
    registry = None if file.puid == UNKNOWN_FORMAT else make("formatRegistry", key)
    return _characteristics(file.sha256, file.size, name, registry), make("originalName", file.url)


def _derivative(made: Derivation) -> Content:
    name = make("formatDesignation", make("formatName", made.media_type))
    tool = make(
        "creatingApplication",
        make("creatingApplicationName", made.tool),
        make("creatingApplicationVersion", made.version),
    )
    return _characteristics(made.sha256, made.size, name, tool=tool)


def _event(
    dossier: Dossier, name: str, kind: str, at: str | None, detail: str, *content: Content
) -> Element:
    return make.always(
        "event",
        _identifier("eventIdentifier", f"{dossier.url}#{name}"),
        make("eventType", kind),
        make("eventDateTime", at),
        make("eventDetailInformation", make("eventDetail", detail)),
        content,
        _identifier("linkingObjectIdentifier", dossier.url),
    )


def _outcome(outcome: str, *notes: str) -> Content:
    details = (make("eventOutcomeDetail", make("eventOutcomeDetailNote", note)) for note in notes)
    return make("eventOutcomeInformation", make("eventOutcome", outcome), details)


def _events(dossier: Dossier) -> Iterator[Element]:
    best, record = dossier.best, dossier.record
    light = _outcome(condition.stoplight(best), condition.light_basis(dossier))
    judged = iso(best["scored_at"] if best else now())
    yield _event(dossier, "stoplight", "validation", judged, "The work's stoplight.", light)
    for each in (variant for variant in dossier.variants if variant["available"]):
        yield _event(
            dossier,
            f"stoplight-{each['id']}",
            "validation",
            iso(each["scored_at"]),
            f"The stoplight of one variant: {condition.way_in(each)}.",
            _outcome(condition.stoplight(each), *each["reasons"]),
            _agent_link(each["machine"], "machine", "executing program"),
        )
    if record.date or dossier.credits:
        period = wording.edtf(record.date) or "unknown"
        makers = (_agent_link(each.url, "URI", each.role) for each in dossier.credits)
        yield _event(dossier, "creation", "creation", period, "The making of the work.", makers)
    for number, event in enumerate(dossier.events, 1):
        outcome = _outcome("success" if event.succeeded else "fail")
        detail = "The making of its record." * (event.type == "creation")
        made = _outcome_link(dossier, event.made) if event.made else None
        detail = str(event.made or detail)
        yield _event(dossier, f"event-{number}", event.type, iso(event.at), detail, outcome, made)


def _outcome_link(dossier: Dossier, made: Derivation) -> Content:
    url, role = f"{dossier.url}#derivative-{made.sha256}", make("linkingObjectRole", "outcome")
    return _identifier("linkingObjectIdentifier", url, more=role)


def _agent_link(value: str, kind: str, role: str) -> Content:
    return _identifier("linkingAgentIdentifier", value, kind, make("linkingAgentRole", role))


def _agents(dossier: Dossier, known: set[str]) -> Iterator[Element]:
    agents = [
        (c.url, "URI", c.agent.name, "person" if c.agent.type == "person" else "organization")
        for c in dossier.credits
    ]
    agents += [
        (each["machine"], "machine", each["machine_name"], "software")
        for each in dossier.variants
        if each["available"]
    ]
    for value, scheme, name, kind in agents:
        if value not in known:
            known.add(value)
            identifier = _identifier("agentIdentifier", value, scheme)
            yield make.always("agent", identifier, make("agentName", name), make("agentType", kind))


def _rights(dossier: Dossier) -> Iterator[Element]:
    for number, right in enumerate(dossier.record.rights, 1):
        statement = make(
            "rightsStatement",
            _identifier("rightsStatementIdentifier", f"{dossier.url}#right-{number}"),
            make("rightsBasis", right.basis),
            _ground(right),
            _grant(right),
            _identifier("linkingObjectIdentifier", dossier.url),
        )
        yield make.always("rights", statement)


def _ground(right: Right) -> Content:
    def source(prefix: str) -> Content:
        return _identifier(f"{prefix}DocumentationIdentifier", right.url) if right.url else None

    place = right.jurisdiction or "unknown"
    if right.basis == "license":
        return make("licenseInformation", source("license"), make("licenseTerms", right.name))
    if right.basis == "copyright":
        return make(
            "copyrightInformation",
            make("copyrightStatus", right.status or "unknown"),
            make("copyrightJurisdiction", place),
            make("copyrightNote", right.name),
            source("copyright"),
        )
    if right.basis == "statute":
        cited = make("statuteCitation", right.name or "unknown")
        return make(
            "statuteInformation", make("statuteJurisdiction", place), cited, source("statute")
        )
    basis = make("otherRightsBasis", right.name or "unknown")
    return make("otherRightsInformation", source("otherRights"), basis)


def _grant(right: Right) -> Content:
    if not right.effect:
        return None
    restricts = right.effect == "restriction"
    term = make("startDate", right.begin or "unknown"), make("endDate", right.end or "OPEN")
    return make(
        "rightsGranted",
        make("act", _ACTS.get(right.action, right.action)),
        make("restriction", "Disallow" if restricts else "Allow"),
        make("termOfRestriction" if restricts else "termOfGrant", term),
        make("rightsGrantedNote", "The end date is the first day without it." if right.end else ""),
    )
