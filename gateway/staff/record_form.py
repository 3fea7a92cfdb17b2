"""The form for a record. It is derived from the record's model, so that no field is left out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from gateway.catalogue.records import MODELS, Kind, Record, Status, WorkRecord
from gateway.editing.records import Editor
from gateway.support.errors import InputError

Values = dict[str, Any]
"""By field: its text, or for a list of parts, each part's texts."""

_AGENTS = {"agent", "on_behalf_of", "associated_with", "collaborator", "repository"}
_AGENTS |= {"member_of", "founder_of"}
_CLOSING = re.compile(r"take[ -]?down|embargo|restrict|withh[eo]ld|dmca", re.IGNORECASE)
_FIRST = [
    *("title", "name", "slug", "date", "type", "description", "live_url", "repository", "image"),
    *("generated_by", "credits", "rights", "notes"),
]
_LABELS = {
    "slug": "Short name",
    "live_url": "Live address",
    "url": "Address",
    "access_url": "Address",
    "value": "Text",
    "agent": "Name",
    "matches": "The same elsewhere",
    "titles": "Other titles",
    "dates": "Other dates",
    "related": "Related resources",
    "tags": "Legacy tags",
    "variants": "History of variants",
    "files": "Uses of files",
    "internal": "For staff only",
    "peers": "Related collections",
    "parent": "Inside",
    "dates.value": "Date",
    "identifiers.value": "Identifier",
    "rights.name": "Licence, statute or policy",
    "rights.agent": "Holder, or who decided",
    "rights.status": "Copyright status",
    "rights.note": "Note for staff",
    "rights.begin": "From",
    "rights.end": "Until",
}
_HINTS = {
    "slug": "Part of its address. Empty takes one from the name.",
    "date": "Such as 1997, c. 1998 or 1999 to 2001",
    "matches": "Addresses, such as its Wikidata entity",
    "derived_from": "Short names of works",
    "collections": "Short names of collections",
    "peers": "Short names of collections",
    "parent": "The short name of a collection",
    "languages": "Codes such as eng",
    "credits": "A name that is not in the catalogue yet is added to it.",
    "rights": "A restriction of display hides it everywhere. With a permission of display, "
    "it is shown only between that permission's dates.",
    "rights.end": "It ends as this day begins, UTC",
    "components.part_of": "The label of one above",
    "variants.derived_from": "Another variant's label",
    "variants.offered_as": "Its id in the chooser, if any",
    "files.artifact": "An uploaded file's name",
}


@dataclass(frozen=True)
class Input:
    name: str
    label: str
    hint: str
    control: str
    """text, prose, lines, choice, check, or rows for a list of parts."""
    default: str = ""
    choices: tuple[str, ...] = ()
    columns: tuple["Input", ...] = ()

    @property
    def key(self) -> str:
        """Its name in the page, where "matches" would hide a method of the form."""
        return "same_as" if self.name == "matches" else self.name


def inputs_of(model: type[BaseModel], within: str = "") -> tuple[Input, ...]:
    # A work's status has controls of its own.
    fields = {n: field for n, field in model.model_fields.items() if field.annotation is not Status}
    inputs = [_input(name, field, within) for name, field in fields.items()]
    first = [] if within else _FIRST
    return tuple(sorted(inputs, key=lambda each: [*first, each.name].index(each.name)))


def _input(name: str, field: FieldInfo, within: str) -> Input:
    label = _LABELS.get(within + name) or _LABELS.get(name) or name.replace("_", " ").capitalize()
    known = (name, label, _HINTS.get(within + name, ""))
    if field.default == ():
        item = get_args(field.annotation)[0]
        if isinstance(item, type) and issubclass(item, BaseModel):
            return Input(*known, "rows", columns=inputs_of(item, f"{name}."))
        return Input(*known, "lines")
    if field.annotation is bool:
        return Input(*known, "check")
    for rule in field.metadata:
        if choices := getattr(getattr(rule, "func", None), "choices", None):
            return Input(*known, "choice", field.default, choices)
    long = any(getattr(rule, "max_length", 0) > 2000 for rule in field.metadata)
    return Input(*known, "prose" if long else "text", "" if field.is_required() else field.default)


def values_of(editor: Editor, part: BaseModel) -> Values:
    """Agents appear by name, with the slug only where the name would mean someone else."""

    def text(name: str, value: Any) -> str:
        if name not in _AGENTS or not value:
            return "yes" if value is True else value or ""
        named = editor.record(Kind.AGENT, value).name
        return str(named if editor.known_agent(named) == value else f"{named} [{value}]")

    values: Values = {}
    for each in inputs_of(type(part)):
        value = getattr(part, each.name)
        if each.control == "rows":
            values[each.name] = [values_of(editor, row) for row in value]
        else:
            texts = value if each.control == "lines" else [value]
            values[each.name] = "\n".join(text(each.name, item) for item in texts)
    return values


def typed_values(kind: Kind, fields: Mapping[str, str]) -> Values:
    """Leaves out rows that are blank or marked for removal, and puts the rest in their order."""
    rows: dict[str, dict[int, dict[str, str]]] = {}
    for key, text in fields.items():
        if cell := re.fullmatch(r"(\w+)\.([0-9]{1,5})\.(\w+)", key):
            rows.setdefault(cell[1], {}).setdefault(int(cell[2]), {})[cell[3]] = text
    values: Values = {}
    for each in inputs_of(MODELS[kind]):
        if each.control != "rows":
            values[each.name] = fields.get(each.key, each.default).replace("\r\n", "\n")
            continue
        numbered = sorted(rows.get(each.name, {}).items(), key=_position)
        values[each.name] = [
            {c.name: row.get(c.name, c.default).replace("\r\n", "\n") for c in each.columns}
            for _, row in numbered
            if not row.get("remove")
            and any(row.get(c.name, c.default).strip() != c.default for c in each.columns)
        ]
    return values


def _position(item: tuple[int, dict[str, str]]) -> tuple[int, int]:
    """A row that was given a place goes before the one that had it."""
    place, typed = item[0] + 1, item[1].get("position", "").strip()
    wanted = int(typed) if re.fullmatch(r"[0-9]{1,6}", typed) else place
    return wanted, (wanted > place) - (wanted < place)


def record_from(editor: Editor, kind: Kind, values: Values, held: Record | None) -> Record:
    """Adds the agents that it names. Raises `InputError`, which names each field at fault."""
    inputs = inputs_of(MODELS[kind])
    data = _data(editor, inputs, values)
    label = data["name" if kind is Kind.AGENT else "title"]
    data["slug"] = held.slug if held else data["slug"].strip() or editor.free_slug(kind, label)
    if isinstance(held, WorkRecord):
        data["status"] = held.status
    for right in data.get("rights", ()):
        if not right["effect"] and _CLOSING.search(right["name"]):
            raise InputError(
                f"The right {right['name'][:60]!r} has no effect, so it would hide nothing. "
                "Set its effect to restriction, or use the embargo and takedown controls."
            )
    try:
        record = MODELS[kind].model_validate(data)
    except ValidationError as error:
        raise InputError(" ".join(_told(inputs, each) for each in error.errors())) from error
    if not held and editor.row(kind, record.slug):
        raise InputError(f"The short name {record.slug} is taken. Choose another.")
    return record


def _data(editor: Editor, inputs: tuple[Input, ...], values: Values) -> Values:
    def item(name: str, text: str) -> str:
        if name not in _AGENTS or not (text := " ".join(text.split())[:2000]):
            return text
        exact = re.fullmatch(r".*\[([a-z0-9-]+)\]", text)
        return exact[1] if exact and editor.row(Kind.AGENT, exact[1]) else editor.agent_named(text)

    data: Values = {}
    for each in inputs:
        value = values[each.name]
        if each.control == "rows":
            data[each.name] = [_data(editor, each.columns, row) for row in value]
        elif each.control == "lines":
            lines = dict.fromkeys(line.strip() for line in value.splitlines())
            data[each.name] = [item(each.name, line) for line in lines if line]
        else:
            data[each.name] = bool(value) if each.control == "check" else item(each.name, value)
    return data


def _told(inputs: tuple[Input, ...], problem: Any) -> str:
    place = []
    for step in problem["loc"]:
        if found := next((each for each in inputs if each.name == step), None):
            inputs = found.columns
        place.append(found.label if found else f"no. {step + 1}" if isinstance(step, int) else step)
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"].endswith("too_short") or problem["input"] == "":
        cause = "must be filled in"
    return f"{', '.join(place) or 'The record'}: {cause}."
