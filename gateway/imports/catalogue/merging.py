"""How a catalogue document's values meet those that a home already has."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel
from sqlalchemy.orm import Session

from gateway.catalogue.profile import Profile
from gateway.catalogue.works import load_resources, purpose_of, replace_resources
from gateway.home import Home
from gateway.imports.catalogue.entries import (
    WorkEntry,
)
from gateway.imports.catalogue.writing import (
    ARTIFACTS,
    awaited_key,
)
from gateway.imports.report import ImportReport, Skip
from gateway.ingest.retracing import corrected, stored, trace_entries
from gateway.store.database import write_state
from gateway.store.tables import CurationChangeRow, MachineRow, PurposeRow, VariantRow, WorkRow

Item = TypeVar("Item")
_FILLED = ("entry", "audit", "live_check", "composition")


def dumped(model: BaseModel | None) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude_defaults=True) if model else {}


def lacking(given: Iterable[Item], held: Iterable[Item]) -> list[Item]:
    return list((Counter(given) - Counter(held)).elements())


def _estimate(profile: Profile, *, awaited: bool) -> dict[str, Any]:
    """Whatever the document says, a composition without its files can give no green light."""
    if profile == Profile() and not awaited:
        return {}
    return stored(profile.model_copy(update={"estimate": profile.estimate or "report"}))


@dataclass(frozen=True)
class Merge:
    """The document fills gaps or, with `overwrite`, wins. What is refused is reported."""

    overwrite: bool
    report: ImportReport

    def refuse(self, where: str, names: list[str]) -> None:
        if names:
            kept = ", ".join(name.replace("_", " ") for name in names)
            why = f"differs in its {kept}; the catalogue's is kept. --overwrite takes the file's."
            self.report.skipped.append(Skip(where, why))

    def fields(
        self, held: BaseModel, given: BaseModel, names: Iterable[str]
    ) -> tuple[dict[str, Any], list[str]]:
        """The values to take, and the names of those that are refused."""
        taken, refused = {}, []
        for name in names:
            empty = type(held).model_fields[name].default
            old, new = getattr(held, name), getattr(given, name)
            if new != old and (self.overwrite or old == empty):
                taken[name] = new
            elif new not in (old, empty):
                refused.append(name)
        return taken, refused


class CurationMerge:
    """Everything of a work that lies outside its record."""

    def __init__(
        self, home: Home, db: Session, merge: Merge, machines: Mapping[str, MachineRow]
    ) -> None:
        self._home, self._db, self._merge, self._machines = home, db, merge, machines

    def take(self, work: WorkRow, held: WorkEntry, given: WorkEntry) -> bool:
        """Says whether anything changed."""
        if held.composition.estimate == "tags":
            held = held.model_copy(update={"composition": Profile()})
        fields = [name for name in _FILLED if name != "composition" or not work.edition]
        taken, refused = self._merge.fields(held, given, fields)
        if given.composition.estimate == "tags":
            taken.pop("composition", None)  # it follows from the record's tags
        self._merge.refuse(f"work {work.slug}", refused)
        merged = held.model_copy(update=taken)
        work.chosen_entry, work.audit = merged.entry, dumped(merged.audit)
        work.site = work.site or ("" if work.artifacts else given.site)
        if "live_check" in taken:
            work.live_check = merged.live_check.model_dump(mode="json") if merged.live_check else {}
        known = {artifact.sha256 for artifact in held.artifacts}
        if masters := [each for each in given.artifacts if each.sha256 not in known]:
            awaited = ARTIFACTS.dump_json((*held.artifacts, *masters)).decode()
            write_state(self._db, awaited_key(work), awaited)
        if not work.edition and (masters or "composition" in taken):
            work.profile = _estimate(merged.composition, awaited=bool(masters or known))
        history = lacking(given.curation_history, held.curation_history)
        self._db.add_all(CurationChangeRow(work_id=work.id, **dict(c)) for c in history)
        traced = self._take_tracing(work, given)
        return any((taken, masters, history, traced, self._take_variants(work, given)))

    def _take_tracing(self, work: WorkRow, given: WorkEntry) -> bool:
        """Corrections and purposes are added or replaced, and never removed."""
        fixes = {digest: dict(fix) for digest, fix in given.corrections.items()}
        fixes = work.corrections | fixes if self._merge.overwrite else fixes | work.corrections
        changed, work.corrections = fixes != work.corrections, fixes
        for purpose in given.purposes:
            row = purpose_of(work, purpose.key)
            same = row and (row.label, row.entry_url) == (purpose.label, purpose.entry_url)
            if same or (row and not self._merge.overwrite):
                self._merge.refuse(f"work {work.slug}", [] if same else [f"purpose {purpose.key}"])
                continue
            if not row:
                work.purposes.append(row := PurposeRow(key=purpose.key))
            row.label, row.entry_url = purpose.label, purpose.entry_url
            row.profile, changed = _estimate(purpose.composition, awaited=True), True
        if changed and work.edition:
            self._retrace(work, work.edition)
        return changed

    def _retrace(self, work: WorkRow, edition: str) -> None:
        files = corrected(load_resources(self._db, work), work.corrections)
        urls = [work.entry_url or "", *(purpose.entry_url for purpose in work.purposes)]
        folder = self._home.edition_folder(work.slug, edition)
        profiles = trace_entries(folder, files, work.captured or "", urls)
        work.profile = stored(profiles[urls[0]])
        for purpose in work.purposes:
            purpose.profile = stored(profiles[purpose.entry_url])
        replace_resources(self._db, work, files)

    def _take_variants(self, work: WorkRow, given: WorkEntry) -> bool:
        """Scoring then keeps the variants that this home offers, and their curation with them."""
        held = {(each.mode, each.machine_id, each.purpose): each for each in work.variants}
        changed = False
        for each in given.variants:
            key = each.mode, each.machine, each.purpose
            name = f"{work.slug}.{each.mode}.{each.machine}" + (each.purpose and f"~{each.purpose}")
            machine, row = self._machines.get(each.machine), held.get(key)
            if not machine or (each.purpose and not purpose_of(work, each.purpose)):
                why = "is curated, but its machine or its purpose is not here."
                self._merge.report.skipped.append(Skip(f"variant {name}", why))
            elif row and row.curation and not self._merge.overwrite:
                self._merge.refuse(
                    f"variant {name}", ["curation"] * (row.curation != dumped(each.curation))
                )
            else:
                if not row:
                    row = VariantRow(id=name, mode=each.mode, machine=machine, purpose=each.purpose)
                    work.variants.append(held.setdefault(key, row))
                changed |= row.curation != dumped(each.curation)
                row.curation = dumped(each.curation)
        return changed
