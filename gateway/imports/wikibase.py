"""Wikibase entities, from the API or a dump, read through a property map."""

import contextlib
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gateway.catalogue.records import AGENT_KINDS, AgentRecord, Credit, Identifier, Kind
from gateway.catalogue.terms import is_web_address
from gateway.editing.records import Editor
from gateway.home import Home
from gateway.imports.drafts import Draft, apply_drafts
from gateway.imports.mapping import DOCUMENTS, Mapping
from gateway.imports.report import ImportOptions, ImportReport, Skip
from gateway.support.errors import InputError

MAX_ENTITIES = 1_000_000
_ARTBASE = "https://artbase.rhizome.org/entity/"
_ROLES = ("artist", "collaborator", "associated with", "commissioned by")
_DECADE, _YEAR, _MONTH = 8, 9, 10


@dataclass(frozen=True)
class _Entity:
    id: str
    label: str
    description: str
    claims: dict[str, list[str]]
    """By the map's name for the property."""

    def all(self, name: str) -> list[str]:
        return self.claims.get(name, [])

    def one(self, name: str) -> str:
        return next(iter(self.all(name)), "")


def entities_in(document: Any) -> list[Any] | None:
    """None if the document is not Wikibase's."""
    if isinstance(document, dict) and isinstance(document.get("entities"), dict):
        return list(document["entities"].values())
    listed = document if isinstance(document, list) else [document]
    first = listed[0] if listed else None
    is_entity = isinstance(first, dict) and first.get("type") in ("item", "property")
    return listed if is_entity and first and first.keys() & {"claims", "labels"} else None


def dump_entities(path: Path, lines: Iterable[bytes]) -> Iterator[Any]:
    is_open = False
    for number, line in enumerate(lines, 1):
        text = line.removeprefix(b"\xef\xbb\xbf").strip().rstrip(b",")
        is_open = (is_open or text.startswith(b"[")) and not text.endswith(b"]")
        try:
            yield from json.loads(b"[" + text.removeprefix(b"[").removesuffix(b"]") + b"]")
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path}: line {number} is not an entity in JSON and UTF-8. "
                "The dump may be cut short; get it again."
            ) from error
    if is_open:
        raise InputError(f"{path}: ends before its closing bracket. Get the whole dump.")


def run(
    home: Home, path: Path, documents: Iterable[Any], mapping: Mapping, options: ImportOptions
) -> ImportReport:
    report, entities = ImportReport("Wikibase entities"), {}
    properties = mapping.all_properties()
    for number, document in enumerate(documents, 1):
        if number > MAX_ENTITIES:
            raise InputError(f"{path}: has more than {MAX_ENTITIES:,} entities. Filter it first.")
        try:
            if "missing" in document or document["type"] != "item":
                why = "is missing" if "missing" in document else f"is a {document['type']}"
                report.skipped.append(Skip(str(document["id"]), why))
            else:
                entities[document["id"]] = _entity(document, properties, mapping.language)
        except (KeyError, TypeError, AttributeError, ValueError):
            report.skipped.append(Skip(f"entity {number}", "is not laid out as Wikibase does"))
    reader = _Reader(entities, mapping, report)
    if not any(map(reader.kind_of, entities.values())):
        items = " or ".join(mapping.all_classes()) or "a class"
        raise InputError(
            f"{path}: none of its {len(entities)} items is an artwork or an agent, which under "
            f"{'the ArtBase' if mapping.is_artbase else 'this'} property map have "
            f"{properties['instance of']} = {items}. For another Wikibase, give a --mapping file."
        )
    return apply_drafts(home, path, reader.drafts, options, report, reader.link_works)


def _entity(document: Any, properties: dict[str, str], language: str) -> _Entity:
    def text(name: str) -> str:
        texts = document.get(name) or {}
        chosen = texts.get(language) or texts.get("mul") or next(iter(texts.values()), None)
        return str(chosen["value"]).encode(errors="replace").decode().strip() if chosen else ""

    claims, held = {}, document.get("claims") or {}
    for name, number in properties.items():
        valid = [each for each in held.get(number, ()) if each.get("rank") != "deprecated"]
        valid.sort(key=lambda statement: statement.get("rank") != "preferred")
        snaks = (statement["mainsnak"].get("datavalue") for statement in valid)
        if values := [value for snak in snaks if snak and (value := _value(snak["value"]))]:
            claims[name] = values
    if not re.fullmatch(r"Q\d{1,15}", document["id"]):
        raise ValueError(document["id"])
    return _Entity(document["id"], text("labels")[:2000], text("descriptions"), claims)


def _value(value: Any) -> str:
    if isinstance(value, str):
        return value
    if "time" in value:
        stamp = re.match(r"\+0*(\d{4})-(\d\d)-(\d\d)", value["time"])
        precision = value.get("precision", _MONTH + 1)
        if not stamp or precision < _DECADE:
            return ""
        if precision == _DECADE:
            return f"{stamp[1][:3]}0s"
        parts = stamp.groups()[: min(precision - _YEAR + 1, 3)]
        return "-".join(part for part in parts if part != "00")
    return str(value.get("id") or value.get("text") or f"Q{value.get('numeric-id', '')}")


class _Reader:
    def __init__(
        self, entities: dict[str, _Entity], mapping: Mapping, report: ImportReport
    ) -> None:
        self._entities, self._report, self._classes = entities, report, mapping.all_classes()
        self._base = mapping.entity_url or (_ARTBASE if mapping.is_artbase else "")
        self._scheme = "wikidata" if "wikidata.org" in self._base else "wikibase"
        self._used: set[str] = set()

    def kind_of(self, entity: _Entity) -> str | None:
        return next(filter(None, map(self._classes.get, entity.all("instance of"))), None)

    def _id(self, number: str) -> Identifier:
        return Identifier(scheme=self._scheme, value=number[:100])

    def _label(self, number: str) -> str:
        self._used.add(number)
        entity = self._entities.get(number)
        return entity.label if entity else "" if re.fullmatch(r"Q\d+", number) else number

    @contextlib.contextmanager
    def _trying(self, entity: _Entity, what: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            cause = " ".join(str(error).split())[:200]
            self._report.warnings.append(f"{entity.id}: its {what} was left out: {cause}")

    def drafts(self, editor: Editor) -> list[Draft]:
        kinds = {number: self.kind_of(entity) for number, entity in self._entities.items()}
        agents = [self._entities[number] for number, kind in kinds.items() if kind in AGENT_KINDS]
        for entity in agents:
            self._save_agent(editor, entity)
        for entity in agents:
            self._link_agent(editor, entity)
        works = [self._entities[number] for number, kind in kinds.items() if kind == "artwork"]
        drafts = [self._draft(editor, entity) for entity in works]
        self._report.skipped += [
            Skip(number, "is no artwork or agent, and none refers to it")
            for number, kind in kinds.items()
            if not kind and number not in self._used
        ]
        return drafts

    def _save_agent(self, editor: Editor, entity: _Entity) -> str:
        if not entity.label:
            self._report.skipped.append(Skip(entity.id, "has no name"))
            return ""
        slug = editor.identified(Kind.AGENT, self._id(entity.id))
        if not slug and (namesake := editor.known_agent(entity.label)):
            schemes = {each.scheme for each in editor.record(Kind.AGENT, namesake).identifiers}
            slug = None if self._scheme in schemes else namesake
        slug = slug or editor.free_slug(Kind.AGENT, entity.label)
        record = editor.record(Kind.AGENT, slug) or AgentRecord(slug=slug, name=entity.label)
        kind = self.kind_of(entity)
        given = {
            "type": kind if kind in AGENT_KINDS else "",
            "description": entity.description,
            "date": entity.one("date of birth") or entity.one("inception"),
            "website": entity.one("official website"),
            "identifiers": self._identifiers(entity),
            "matches": self._matches(entity),
        }
        for name, value in given.items():
            held = getattr(record, name)
            merged = tuple(dict.fromkeys((*held, *value))) if isinstance(held, tuple) else value
            if value and (held in ("", "person") or isinstance(held, tuple)):
                with self._trying(entity, name):
                    record = AgentRecord.model_validate(dict(record) | {name: merged})
        editor.save(record)
        return slug

    def _identifiers(self, entity: _Entity) -> list[Identifier]:
        legacy = (Identifier(value=each[:200]) for each in entity.all("legacy id") if each.strip())
        return [self._id(entity.id), *legacy]

    def _matches(self, entity: _Entity) -> list[str]:
        addresses = (self._base + entity.id, *entity.all("exact match"))
        return [address for address in addresses if is_web_address(address)]

    def _agent(self, editor: Editor, entity: _Entity, number: str) -> str:
        if not number or (slug := editor.identified(Kind.AGENT, self._id(number))):
            return (number and slug) or ""
        if self._label(number) and number in self._entities:
            return self._save_agent(editor, self._entities[number])
        self._report.warnings.append(f"{entity.id}: names {number[:40]}, who is not in the file.")
        return ""

    def _link_agent(self, editor: Editor, entity: _Entity) -> None:
        pairs = [("member_of", each, entity.id) for each in entity.all("has member")]
        for name in ("member of", "founder of"):
            pairs += [(name.replace(" ", "_"), entity.id, each) for each in entity.all(name)]
        for name, *numbers in pairs:
            slug, other = (self._agent(editor, entity, number) for number in numbers)
            if slug and other and slug != other:
                record = editor.record(Kind.AGENT, slug)
                linked = tuple(dict.fromkeys((*getattr(record, name), other)))
                editor.save(record.model_copy(update={name: linked}))

    def _draft(self, editor: Editor, entity: _Entity) -> Draft:
        draft = Draft(entity.id, slug=entity.one("slug").lower())
        tags = (tag for each in entity.all("tags") for tag in self._label(each).split(","))
        documents = [each for each in entity.all("description") if self._base]
        self._used.update(entity.all("description"))
        licences = filter(None, map(self._label, entity.all("license")))
        agents = [(r, self._agent(editor, entity, each)) for r in _ROLES for each in entity.all(r)]
        given: dict[str, Iterable[Any]] = {
            "title": [entity.label],
            "description": [entity.description],
            "date": entity.all("inception"),
            "live_url": entity.all("live url"),
            "image": filter(is_web_address, entity.all("image")),
            "generated_by": map(self._label, entity.all("generated by")),
            "identifiers": self._identifiers(entity),
            "matches": self._matches(entity),
            "tags": (tag.strip() for tag in tags),
            "dates": ({"type": "accession", "value": each} for each in entity.all("accession")),
            "related": map(self._document, documents),
            "rights": ({"basis": "license", "name": each} for each in licences),
            "credits": (Credit(role=role, agent=slug) for role, slug in agents if slug),
            "variants": self._variants(editor, entity),
        }
        for name, values in given.items():
            for value in filter(None, values):
                with self._trying(entity, name.replace("_", " ")):
                    draft.put(name, value)
        labels = {"", *(variant.label for variant in draft.lists["variants"])}
        draft.lists["variants"] = [
            each if each.derived_from in labels else each.model_copy(update={"derived_from": ""})
            for each in draft.lists["variants"]
        ]
        return draft

    def _document(self, number: str) -> dict[str, str]:
        """One property leads to all three kinds of text. Only the text's own item tells which."""
        document = self._entities.get(number)
        kind = self.kind_of(document) if document else None
        return {"type": kind if kind in DOCUMENTS else "related", "url": self._base + number}

    def _variants(self, editor: Editor, work: _Entity) -> Iterator[dict[str, str]]:
        labels: dict[str, str] = {}
        for number in dict.fromkeys(work.all("has variant")):
            label = self._label(number)
            if number not in self._entities:
                self._report.warnings.append(f"{work.id}: its variant {number} is not in the file.")
            else:
                is_own = label and label not in labels.values()
                labels[number] = label if is_own else f"{label} ({number})".strip()
        for number, label in labels.items():
            entity = self._entities[number]
            source = entity.one("derived from")
            yield {
                "label": label,
                "access_url": entity.one("access url"),
                "derived_from": labels.get(source, "") if source != number else "",
                "generated_by": self._label(entity.one("generated by")),
                "inception": entity.one("inception"),
                "start": entity.one("start time"),
                "end": entity.one("end time"),
                **{
                    role.replace(" ", "_"): self._agent(editor, entity, entity.one(role))
                    for role in ("associated with", "collaborator", "on behalf of")
                },
            }

    def link_works(self, editor: Editor) -> None:
        for entity in self._entities.values():
            numbers = (entity.id, *entity.all("derived from"))
            slug, *sources = (editor.identified(Kind.WORK, self._id(each)) for each in numbers)
            if slug and sources:
                record = editor.record(Kind.WORK, slug)
                known = (each for each in (*record.derived_from, *sources) if each and each != slug)
                editor.save(record.model_copy(update={"derived_from": tuple(dict.fromkeys(known))}))
