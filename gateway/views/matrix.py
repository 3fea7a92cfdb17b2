"""The matrix of machines by capabilities, and the evidence behind each cell."""

from collections.abc import Sequence
from itertools import pairwise

from sqlalchemy.orm import Session

from gateway.catalogue.machines import (
    MachineState,
    lineage,
    machines_in_use,
    spec_of,
    standing_observations,
)
from gateway.links import Links
from gateway.probing.coverage import overall, specimens_for
from gateway.probing.related import NO_SPECIMEN
from gateway.probing.specimens import Specimen
from gateway.store.tables import MachineRow, ObservationRow
from gateway.support.errors import NotFoundError
from gateway.views.machines import machine_view
from gateway.views.values import Json, iso


def shown_machines(db: Session, *, staff: bool) -> list[MachineRow]:
    return [each for each in machines_in_use(db) if staff or each.state == MachineState.PUBLISHED]


def _observations(
    db: Session, machine: MachineRow, specimens: Sequence[Specimen]
) -> dict[str, list[ObservationRow]]:
    spec = spec_of(machine)
    rows = standing_observations(db, machine.id)
    own: set[str] = set()
    for nearer, extended in pairwise(lineage(db, spec)):
        own |= {specimen.id for specimen in specimens_for(nearer, specimens)}
        rows += [row for row in standing_observations(db, extended.id) if row.specimen not in own]
    by_specimen: dict[str, list[ObservationRow]] = {}
    for row in rows:
        by_specimen.setdefault(row.specimen, []).append(row)
    return by_specimen


def _cell(rows: list[ObservationRow] | None, claimed: bool) -> Json:
    return {
        "verdict": overall([row.verdict for row in rows]) if rows else None,
        "ways": [row.way for row in rows or () if row.way and row.verdict == "supported"],
        "stale": any(row.stale for row in rows or ()),
        "claimed": claimed,
    }


def _specimen(specimen: Specimen) -> Json:
    return {name: getattr(specimen, name) for name in ("id", "label", "need", "codec", "kind")}


def matrix(db: Session, machines: list[MachineRow], specimens: Sequence[Specimen]) -> Json:
    seen = {machine.id: _observations(db, machine, specimens) for machine in machines}
    claims = {machine.id: spec_of(machine).claimed for machine in machines}
    rows = [
        {
            **_specimen(specimen),
            "cells": {
                name: _cell(found.get(specimen.id), specimen.need in claims[name])
                for name, found in seen.items()
            },
        }
        for specimen in specimens
    ]
    made = {specimen.need for specimen in specimens}
    hidden = ("obstacle",)  # it is advice for staff, and may name paths
    return {
        "machines": [
            {name: value for name, value in machine_view(db, machine).items() if name not in hidden}
            for machine in machines
        ],
        "specimens": rows,
        "untested": {puid: name for puid, name in NO_SPECIMEN.items() if puid not in made},
    }


def cell_evidence(
    db: Session, machine: MachineRow, specimens: Sequence[Specimen], specimen_id: str, links: Links
) -> Json:
    specimen = next((each for each in specimens if each.id == specimen_id), None)
    if not specimen:
        raise NotFoundError("There is no specimen of this name.")
    rows = _observations(db, machine, specimens).get(specimen_id, [])
    return {
        "machine": {"id": machine.id, "name": machine.definition["name"]},
        "specimen": _specimen(specimen),
        "observations": [
            {
                "way": row.way,
                "verdict": row.verdict,
                "note": row.note,
                "stale": row.stale,
                "at": iso(row.run.finished_at),
                "software": row.run.software,
                "screenshot_url": row.evidence and links.to("evidence", row.id),
            }
            for row in rows
        ],
    }


def claimed_against_observed(
    db: Session, machine: MachineRow, specimens: Sequence[Specimen]
) -> list[Json]:
    """Claims that the probe contradicts come first, then the other claims."""
    seen, claims = _observations(db, machine, specimens), spec_of(machine).claimed
    rows = [
        {**_specimen(each), **_cell(seen.get(each.id), each.need in claims)} for each in specimens
    ]
    for need in sorted(claims - {each.need for each in specimens}):
        label = NO_SPECIMEN.get(need, need)
        rows.append({"id": None, "label": label, "need": need, **_cell(None, claimed=True)})
    return sorted(
        rows,
        key=lambda row: (not row["claimed"], (row["verdict"] == "supported") == row["claimed"]),
    )
