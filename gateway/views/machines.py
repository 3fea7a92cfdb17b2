"""Machines as the pages, the API and the commands show them."""

from sqlalchemy.orm import Session

from gateway.catalogue.machines import (
    all_machines,
    is_visitors_own,
    latest_run,
    standing_observations,
)
from gateway.store.tables import MachineRow
from gateway.views.values import Json, iso


def machine_view(db: Session, machine: MachineRow) -> Json:
    run, standing = latest_run(db, machine.id), standing_observations(db, machine.id)
    return {
        "id": machine.id,
        "name": machine.definition["name"],
        "description": machine.definition.get("description", ""),
        "runtime": machine.definition["runtime"],
        "state": machine.state,
        "stock": machine.stock,
        "software": machine.software,
        "available": is_visitors_own(machine) or not machine.obstacle,
        "obstacle": machine.obstacle,
        "probed": bool(standing),
        "stale": any(row.stale for row in standing),
        "last_probe": run
        and {
            "at": iso(run.finished_at),
            "valid": run.valid,
            "cause": run.cause,
            "recorded": run.recorded,
            "software": run.software,
        },
    }


def machine_views(db: Session) -> list[Json]:
    return [machine_view(db, machine) for machine in all_machines(db)]
