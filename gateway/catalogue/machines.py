"""Looks up machines and what was observed of them."""

from enum import StrEnum
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from gateway.catalogue.machine_spec import MachineSpec
from gateway.store.tables import MachineRow, ObservationRow, ProbeRunRow
from gateway.support.errors import NotFoundError

DEFAULT_MACHINE = "default"


class MachineState(StrEnum):
    DRAFT = "draft"  # probed and scored, but only staff see it
    PUBLISHED = "published"
    DISABLED = "disabled"  # as a draft, and the schedule leaves it alone
    RETIRED = "retired"  # only its evidence remains


def spec_of(machine: MachineRow) -> MachineSpec:
    return MachineSpec.model_validate(machine.definition)


def lineage(db: Session, spec: MachineSpec) -> list[MachineSpec]:
    """The machine, then the one that it extends, and so on."""
    line = {spec.id: spec}
    while spec.extends and spec.extends not in line and (row := db.get(MachineRow, spec.extends)):
        line[row.id] = spec = spec_of(row)
    return list(line.values())


def is_visitors_own(machine: MachineRow) -> bool:
    return bool(machine.definition["runtime"] == "visitor")


def is_offered(machine: MachineRow) -> bool:
    """Whether visitors can use it on this host."""
    runs = is_visitors_own(machine) or not machine.obstacle
    return runs and machine.state == MachineState.PUBLISHED


def get_machine(db: Session, machine_id: str) -> MachineRow:
    if machine := db.get(MachineRow, machine_id.lower()):
        return machine
    raise NotFoundError(
        f"There is no machine called {machine_id!r}. `gateway machine list` names them all."
    )


def all_machines(db: Session) -> list[MachineRow]:
    machines = db.scalars(select(MachineRow))
    return sorted(machines, key=lambda machine: (not is_visitors_own(machine), machine.id))


def machines_in_use(db: Session) -> list[MachineRow]:
    return [machine for machine in all_machines(db) if machine.state != MachineState.RETIRED]


def select_standing(machine_id: str) -> Select[Any]:
    query = select(ObservationRow).join(ProbeRunRow).order_by(ObservationRow.id)
    return query.where(ProbeRunRow.machine_id == machine_id, ObservationRow.standing)


def standing_observations(db: Session, machine_id: str) -> list[ObservationRow]:
    return list(db.scalars(select_standing(machine_id)))


def latest_run(db: Session, machine_id: str) -> ProbeRunRow | None:
    query = select(ProbeRunRow).where(ProbeRunRow.machine_id == machine_id)
    return db.scalar(query.order_by(ProbeRunRow.id.desc()).limit(1))
