"""Merges what a file says of works into the catalogue, whatever kind of file it was."""

import contextlib
import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import select

from gateway.catalogue.access import all_collections
from gateway.catalogue.records import CollectionRecord, Credit, Identifier, Kind, Status, WorkRecord
from gateway.catalogue.terms import ARTIST, SLUG
from gateway.catalogue.urls import clean_url, loose_key
from gateway.catalogue.works import folded
from gateway.editing.records import Editor, editing
from gateway.home import Home
from gateway.imports.attaching import Files, attach_files
from gateway.imports.report import ImportOptions, ImportReport, Skip
from gateway.store.tables import WorkRow
from gateway.support.errors import InputError, describe_invalid


@dataclass
class Draft:
    """One row, or one entity."""

    where: str
    slug: str = ""
    values: dict[str, str] = field(default_factory=dict)
    lists: defaultdict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    people: list[tuple[str, str]] = field(default_factory=list)
    """Each role and name."""
    collections: list[str] = field(default_factory=list)
    may_match_by_title: bool = False
    """Its file names no artists at all."""
    files: Files = field(default_factory=Files)

    def put(self, name: str, value: Any) -> None:
        """Sets or extends a field of `WorkRecord`. Raises `ValueError` with the cause."""
        adapter, is_list = _adapter(name)
        try:
            checked = adapter.validate_python((value,) if is_list else value)
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from error
        if is_list:
            self.lists[name] += checked
        else:
            self.values.setdefault(name, checked)

    def absorb(self, other: "Draft") -> None:
        first, second = (each.values.get("live_url", "") for each in (self, other))
        if first and second and not _same_address(first, second):
            self.put("related", {"url": second, "description": "Another address of the work"})
        self.values = other.values | self.values
        self.files = Files(
            tuple(dict.fromkeys(self.files.paths + other.files.paths)),
            self.files.entry or other.files.entry,
            self.files.address or other.files.address,
        )
        for name, items in other.lists.items():
            self.lists[name] += items
        self.people += other.people
        self.collections += other.collections


@functools.cache
def _adapter(name: str) -> tuple[TypeAdapter[Any], bool]:
    described = WorkRecord.model_fields[name]
    return TypeAdapter(described.rebuild_annotation()), described.default == ()


@contextlib.contextmanager
def importing(home: Home, path: Path, options: ImportOptions) -> Iterator[Editor]:
    """A dry run does all but the scoring, and so finds every fault that a real one would."""
    settings = None if options.dry_run else home.settings.score
    with home.store.writing() as db:
        why = f"Imported from {path.name.encode(errors='replace').decode()}."
        try:
            with editing(db, settings, options.who, why) as editor:
                yield editor
        except ValidationError as error:
            raise describe_invalid(path, error) from error
        if options.dry_run:
            db.rollback()


def apply_drafts(
    home: Home,
    path: Path,
    drafts: Iterable[Draft] | Callable[[Editor], Iterable[Draft]],
    options: ImportOptions,
    report: ImportReport,
    finish: Callable[[Editor], None] | None = None,
) -> ImportReport:
    with importing(home, path, options) as editor:
        editor.load_all()
        merger = _Merger(editor, options, report)
        for draft in drafts(editor) if callable(drafts) else drafts:
            merger.place(draft)
        merger.save()
        if finish:
            finish(editor)
        changes = editor.changes()
        if not report.works and not changes and report.skipped:
            first = report.skipped[0]
            raise InputError(
                f"{path}: holds no work that can be imported. All {len(report.skipped)} of its "
                f"entries were skipped; {first.where}, for one, {first.why}."
            )
        works = {slug: fields for (kind, slug), fields in changes.items() if kind is Kind.WORK}
        added = {slug for slug, fields in works.items() if fields is None}
        report.added, report.changed = len(added), len(works) - len(added)
    if merger.files:
        attach_files(home, path, merger.files, added, options, report)
    return report


@dataclass
class _Known:
    slug: str
    artists: set[str]
    year: str
    schemes: set[str]
    address: str
    """The key of its live address, if it has one."""


def _address(url: str | None) -> str:
    return loose_key(clean) if url and (clean := clean_url(url)) else ""


def _year(date: str) -> str:
    return "".join(re.findall(r"\d{4}", date)[:1])


class _Merger:
    def __init__(self, editor: Editor, options: ImportOptions, report: ImportReport) -> None:
        self._editor, self._overwrite, self._report = editor, options.overwrite, report
        self._status = Status.DRAFT if options.draft else Status.PUBLISHED
        self._gathered: dict[str, Draft] = {}
        self._by_id: dict[Identifier, str] = {}
        self._by_slug: dict[str, _Known] = {}
        self._by_title: defaultdict[str, list[_Known]] = defaultdict(list)
        self._matched_by_title = 0
        self._collections: dict[str, str] | None = None
        for work in editor.db.scalars(select(WorkRow)):
            schemes = {each.get("scheme", "legacy") for each in work.record.get("identifiers", ())}
            artists = {folded(name) for name in work.artist.split(", ") if name}
            known = _Known(work.slug, artists, _year(work.date), schemes, _address(work.live_url))
            self._know(work.title, known)

    @property
    def files(self) -> dict[str, Files]:
        return {slug: draft.files for slug, draft in self._gathered.items() if draft.files.paths}

    def _know(self, title: str, known: _Known) -> None:
        self._by_slug[known.slug] = known
        self._by_title[folded(title)].append(known)

    def place(self, draft: Draft) -> None:
        """Finds or makes the work that the draft is about."""
        identifiers = draft.lists["identifiers"]
        named = (self._editor.identified(Kind.WORK, i) or self._by_id.get(i) for i in identifiers)
        names = (name for role, name in draft.people if role == ARTIST)
        own = _Known(
            draft.slug,
            {folded(part) for name in names for part in name.split(", ")},
            _year(draft.values.get("date", "")),
            {identifier.scheme for identifier in identifiers},
            _address(draft.values.get("live_url")),
        )
        if not (slug := next(filter(None, named), None) or self._alike(draft, own)):
            if not (title := draft.values.get("title")):
                self._report.skipped.append(Skip(draft.where, "has no title, and no known id"))
                return
            free = re.fullmatch(SLUG, draft.slug) and draft.slug not in self._by_slug
            slug = own.slug = draft.slug if free else self._editor.free_slug(Kind.WORK, title)
            self._editor.save(WorkRecord(slug=slug, title=title, status=self._status))
            self._know(title, own)
        self._by_slug[slug].schemes |= own.schemes
        self._by_slug[slug].address = self._by_slug[slug].address or own.address
        self._by_id |= dict.fromkeys(identifiers, slug)
        if self._gathered.setdefault(slug, draft) is not draft:
            self._gathered[slug].absorb(draft)

    def _alike(self, draft: Draft, own: _Known) -> str | None:
        """A work with another id of the same scheme is another work, however alike."""
        if (named := self._by_slug.get(draft.slug)) and not named.schemes & own.schemes:
            return named.slug
        titled = self._by_title.get(folded(draft.values.get("title", "")), [])
        possible = [
            known
            for known in titled
            if not known.schemes & own.schemes
            and (known.year == own.year or not (known.year and own.year))
            and not (draft.slug and known.slug in self._gathered)
        ]
        possible.sort(key=lambda known: (known.address != own.address, known.year != own.year))
        by_artist = [k for k in possible if k.artists & own.artists or k.artists == own.artists]
        for known in by_artist:
            if not self._stands_apart(known, draft, own):
                self._doubt(known, draft)
                return known.slug
        if by_artist:
            self._report.warnings.append(
                f"{draft.where}: has the title and artist of {by_artist[0].slug}, but another "
                "address or other files, so it is a work of its own. If not: `gateway work merge`."
            )
            return None
        alone = draft.may_match_by_title and possible and len(titled) == 1
        if alone and not self._stands_apart(possible[0], draft, own):
            self._matched_by_title += 1
            return possible[0].slug
        return None

    def _stands_apart(self, known: _Known, draft: Draft, own: _Known) -> bool:
        """With `overwrite`, a file may correct the address of a work that was there before it."""
        earlier = self._gathered.get(known.slug)
        if own.address and known.address:
            return own.address != known.address and bool(earlier or not self._overwrite)
        return bool(
            earlier and earlier.files.paths and draft.files.paths not in ((), earlier.files.paths)
        )

    def _doubt(self, known: _Known, draft: Draft) -> None:
        """Rows that repeat each other are one work. Rows that only may be so are reported."""
        if (earlier := self._gathered.get(known.slug)) and earlier.values != draft.values:
            self._report.warnings.append(
                f"{draft.where} and {earlier.where} were taken for one work, {known.slug}, by "
                "their title and artist. If they are two, give each an id or an address."
            )

    def save(self) -> None:
        self._report.works = len(self._gathered)
        for slug, draft in self._gathered.items():
            held = self._editor.record(Kind.WORK, slug)
            update: dict[str, Any] = self._values(draft, held)
            draft.lists["credits"] += self._credits(draft, held, update)
            draft.lists["collections"] += map(self._collection, draft.collections)
            for name, items in draft.lists.items():
                kept = update.get(name, getattr(held, name))
                if name == "variants":
                    items = list({each.label: each for each in items}.values())
                    labels = {each.label for each in (items if self._overwrite else kept)}
                    if self._overwrite:
                        kept = [each for each in kept if each.label not in labels]
                    else:
                        items = [each for each in items if each.label not in labels]
                update[name] = tuple(dict.fromkeys((*kept, *items)))
            self._editor.save(held.model_copy(update=update))
        if count := self._matched_by_title:
            self._report.warnings.append(
                f"{count} rows were matched to works by title alone, as the file names no artists."
            )

    def _values(self, draft: Draft, held: WorkRecord) -> dict[str, Any]:
        update = {}
        for name, value in draft.values.items():
            old = getattr(held, name)
            # 2001 and 2001-06-19 agree, and the second says more.
            vaguer, exacter = (
                name == "date" and a.startswith(f"{b}-") for a, b in ((old, value), (value, old))
            )
            if vaguer or old == value or (name == "live_url" and _same_address(old, value)):
                continue
            if self._overwrite or exacter or old in ("", held.slug):
                update[name] = value
            else:
                self._differs(draft, held, name.replace("_", " "), old, value)
        return update

    def _credits(self, draft: Draft, held: WorkRecord, update: dict[str, Any]) -> list[Credit]:
        artists = {credit.agent for credit in held.credits if credit.role == ARTIST}
        names = [name for role, name in draft.people if role == ARTIST]
        given = {self._editor.known_agent(name) for name in names}
        people = draft.people
        if names and self._overwrite:
            kept = (each for each in held.credits if each.role != ARTIST or each.agent in given)
            update["credits"] = tuple(kept)
        elif artists and not (given <= artists or artists <= given):
            old = (self._editor.record(Kind.AGENT, slug).name for slug in sorted(artists))
            self._differs(draft, held, ARTIST, ", ".join(old), ", ".join(dict.fromkeys(names)))
            people = [person for person in people if person[0] != ARTIST]
        have = {(credit.role, credit.agent) for credit in held.credits}
        wanted = [(role, self._editor.agent_named(name)) for role, name in people]
        return [Credit(agent=slug, role=role) for role, slug in wanted if (role, slug) not in have]

    def _differs(self, draft: Draft, held: WorkRecord, what: str, old: str, new: str) -> None:
        self._report.warnings.append(
            f"{draft.where}: {held.slug} keeps its {what} {old[:60]!r}, where the file has "
            f"{new[:60]!r}. --overwrite takes the file's."
        )

    def _collection(self, title: str) -> str:
        if self._collections is None:
            held = all_collections(self._editor.db).values()
            self._collections = {folded(name): c.slug for c in held for name in (c.slug, c.title)}
        if folded(title) not in self._collections:
            slug = self._collections[folded(title)] = self._editor.free_slug(Kind.COLLECTION, title)
            self._editor.save(CollectionRecord(slug=slug, title=title))
        return self._collections[folded(title)]


def _same_address(first: str, second: str) -> bool:
    return clean_url(first) == clean_url(second)
