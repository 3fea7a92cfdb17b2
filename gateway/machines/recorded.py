"""Probe results that ship with the gateway, so that a host which cannot probe still has lights."""

import json
from datetime import datetime
from pathlib import Path

from sqlalchemy.orm import Session

from gateway.catalogue.machines import latest_run, standing_observations
from gateway.store.tables import MachineRow, ObservationRow, ProbeRunRow
from gateway.support.errors import GatewayError
from gateway.support.shipped_files import shipped_folder

_COLUMNS = ("specimen", "version", "need", "codec", "way", "verdict")
_NOTE = "Recorded by the gateway's makers. Probe this machine here to get screenshots."


def recorded_path(machine_id: str) -> Path:
    return shipped_folder("machines") / "recorded" / f"{machine_id}.json"


def load_recorded_run(db: Session, machine: MachineRow, path: Path) -> None:
    """Fills in the specimens that this host has not probed itself."""
    if not path.exists():
        return
    record = json.loads(path.read_text())
    finished = datetime.fromisoformat(record["finished_at"])
    standing = standing_observations(db, machine.id)
    if any(row.run.recorded and row.run.finished_at == finished for row in standing):
        return
    probed_here = {row.specimen for row in standing if not row.run.recorded}
    rows = [dict(zip(_COLUMNS, row, strict=True)) for row in record["observations"]]
    if not (rows := [row for row in rows if row["specimen"] not in probed_here]):
        return
    for old in standing:
        old.standing = not old.run.recorded
    run = ProbeRunRow(
        machine_id=machine.id,
        fingerprint="",
        software=record["software"],
        finished_at=finished,
        valid=True,
        cause="",
        recorded=True,
    )
    db.add_all(ObservationRow(run=run, note=_NOTE, standing=True, **row) for row in rows)


def write_recorded_run(db: Session, machine_id: str, path: Path) -> None:
    """Saves the machine's standing results in the form that ships."""
    run, standing = latest_run(db, machine_id), standing_observations(db, machine_id)
    if not run or not run.valid or any(row.stale or row.run.recorded for row in standing):
        raise GatewayError(f"{machine_id} has no complete, valid probe on this host to record.")
    rows = sorted(json.dumps([getattr(row, name) for name in _COLUMNS]) for row in standing)
    head = {
        "finished_at": run.finished_at.isoformat(timespec="seconds"),
        "software": run.software,
        "columns": _COLUMNS,
    }
    path.write_text(json.dumps(head)[:-1] + ', "observations": [\n' + ",\n".join(rows) + "\n]}\n")
