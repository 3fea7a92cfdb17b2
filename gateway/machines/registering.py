"""Registers machines, and keeps their rows true to this host. All of it blocks."""

import hashlib
import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy.orm import Session

from gateway.catalogue.machine_spec import MachineSpec, read_machine_file
from gateway.catalogue.machines import (
    DEFAULT_MACHINE,
    MachineState,
    all_machines,
    get_machine,
    spec_of,
    standing_observations,
)
from gateway.home import Home
from gateway.lights.scores import RULES_VERSION, rescore_machines
from gateway.machines.recorded import load_recorded_run, recorded_path
from gateway.players.loading import players_for
from gateway.runtimes.registry import obstacle, runtime_for
from gateway.runtimes.systems import version_used
from gateway.store.database import read_state, write_state
from gateway.store.tables import MachineRow
from gateway.support.errors import InputError
from gateway.support.shipped_files import PACKAGE, shipped_folder

# These describe a machine; they do not change what it does.
_DESCRIPTIVE = {
    *("id", "name", "description", "claims", "substitutes", "software"),
    *("browsers", "start_seconds", "offered_for", "only_where_suited", "director_releases"),
}


@dataclass(frozen=True)
class _Survey:
    """A machine as this host has it now."""

    spec: MachineSpec
    obstacle: str | None
    fingerprint: str
    software: list[dict[str, Any]]


def _with_own_players(spec: MachineSpec, home: Home) -> MachineSpec:
    """An operator's players join the stock machines that have players. Their word is a claim."""
    members = players_for(spec.player, home.players).members if spec.player else ()
    own = {
        each.manifest.name: each.manifest.plays
        for each in members
        if each.folder.parent == home.players and each.manifest.name not in spec.substitutes
        # The restored machine hands its players down to those that extend it.
        if each.manifest.only_for or spec.extends in (None, DEFAULT_MACHINE)
    }
    claims = [*spec.claims, *(need for needs in own.values() for need in needs)]
    return spec.model_copy(update={"substitutes": spec.substitutes | own, "claims": claims})


def _survey(spec: MachineSpec, home: Home) -> _Survey:
    guests = spec.browsers or [spec]
    state = [
        [
            each.model_dump(mode="json", exclude=_DESCRIPTIVE, exclude_defaults=True)
            for each in guests
        ],
        [runtime_for(guest).installed_state(guest) for guest in guests],
        spec.player and players_for(spec.player, home.players).version,
    ]
    software = []
    for each in (item for machine in (*spec.browsers, spec) for item in machine.software):
        installed = version_used(spec, each.package) if each.package else None
        # The release date belongs to the version that was written down.
        same = (
            not installed
            or not each.version
            or _digits(installed).startswith(_digits(each.version))
        )
        entry = {"name": each.name, "version": each.version if same and each.version else installed}
        entry["released"] = each.released if same else None
        if entry not in software:
            software.append(entry)
    return _Survey(spec, obstacle(spec), _digest(state), software)


def _digits(version: str) -> str:
    return ".".join(re.findall(r"\d+", version)) + "."


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def _apply(db: Session, survey: _Survey, *, stock: bool) -> bool:
    """Says whether anything that a score depends on has changed."""
    definition = survey.spec.model_dump(mode="json", exclude_defaults=True)
    machine = db.get(MachineRow, survey.spec.id)
    if not machine:
        state = MachineState.PUBLISHED if stock else MachineState.DRAFT
        db.add(machine := MachineRow(id=survey.spec.id, state=state, definition={}))
    before = (machine.definition, machine.fingerprint, machine.software)
    machine.definition, machine.stock, machine.obstacle = definition, stock, survey.obstacle
    # Software that is out of reach for the moment has not thereby changed.
    if not survey.obstacle or definition != before[0]:
        machine.fingerprint, machine.software = survey.fingerprint, survey.software
    return before != (machine.definition, machine.fingerprint, machine.software)


def _is_current(machine: MachineRow | None, survey: _Survey, *, stock: bool) -> bool:
    """Whether `_apply` would leave the row as it is."""
    definition = survey.spec.model_dump(mode="json", exclude_defaults=True)
    return (
        machine is not None
        and (machine.definition, machine.stock) == (definition, stock)
        and machine.obstacle == survey.obstacle
        and (
            bool(survey.obstacle)
            or (machine.fingerprint, machine.software) == (survey.fingerprint, survey.software)
        )
    )


def _mark_stale(db: Session, machine: MachineRow, versions: dict[str, str]) -> None:
    for row in standing_observations(db, machine.id):
        other_machine = not row.run.recorded and row.run.fingerprint != machine.fingerprint
        row.stale = other_machine or versions.get(row.specimen, row.version) != row.version


def _specimen_sources(home: Home) -> list[tuple[str, int, int]]:
    """All that the specimens are made from. Looking at it is far quicker than loading them."""
    code = PACKAGE / "probing"
    files = [*code.rglob("*.py"), *home.specimens.rglob("*"), Path(shutil.which("ffmpeg") or code)]
    states = {str(path): path.stat() for path in files if path.is_file()}
    return sorted((name, each.st_size, each.st_mtime_ns) for name, each in states.items())


def _specimen_versions(home: Home) -> dict[str, str]:
    from gateway.probing.specimens import load_specimens

    return {specimen.id: specimen.version for specimen in load_specimens(home.specimens)}


def refresh(home: Home) -> None:
    """Takes in changes to the stock machines, the installed software, specimens and settings."""
    shipped = map(read_machine_file, shipped_folder("machines").glob("*.yaml"))
    stock = {spec.id: _with_own_players(spec, home) for spec in shipped}
    with home.store.reading() as db:
        registered = all_machines(db)
        known = {machine.id: machine.definition for machine in registered}
        own = {m.id: spec_of(m) for m in registered if not m.stock or m.id not in stock}
    surveys = [_survey(spec, home) for spec in (stock | own).values()]
    scoring = [RULES_VERSION, home.settings.score.model_dump(mode="json")]
    inputs = _digest([scoring, _specimen_sources(home)])
    with home.store.reading() as db:
        rows = {machine.id: machine for machine in all_machines(db)}
        if read_state(db, "surveyed") == f"{inputs} {read_state(db, 'rules')}" and all(
            _is_current(rows.get(each.spec.id), each, stock=each.spec.id not in own)
            for each in surveys
        ):
            return
    versions = _specimen_versions(home)
    rules = _digest([*scoring, versions])
    with home.store.writing() as db:
        write_state(db, "surveyed", f"{inputs} {rules}")
        # Leave alone a machine that another process has edited in the meantime.
        edited = {m.id for m in all_machines(db) if m.definition != known.get(m.id)}
        changed = {
            survey.spec.id
            for survey in surveys
            if survey.spec.id not in edited and _apply(db, survey, stock=survey.spec.id not in own)
        }
        cause = "The machine's software or definition changed."
        if read_state(db, "rules") != rules:
            cause = "The specimens, the settings or the scoring rules changed."
            write_state(db, "rules", rules)
            changed = {survey.spec.id for survey in surveys}
        for machine_id in changed:
            machine = get_machine(db, machine_id)
            if machine.stock:
                load_recorded_run(db, machine, recorded_path(machine.id))
            _mark_stale(db, machine, versions)
        rescore_machines(db, changed, home.settings.score, cause)


def behaves_alike(one: MachineSpec, other: MachineSpec) -> bool:
    """Whether two definitions differ only in what they say about the machine."""
    described = _DESCRIPTIVE - {"browsers"}
    return one.model_dump(exclude=described) == other.model_dump(exclude=described)


def register(home: Home, spec: MachineSpec, *, unpublish: bool = False) -> None:
    """Adds a machine as a draft, or replaces the definition of the one with its id.

    With `unpublish`, an edit that changes what the machine does makes it a draft again.
    """
    survey, versions = _survey(spec, home), _specimen_versions(home)
    if spec.id == DEFAULT_MACHINE and spec.runtime != "visitor":
        raise InputError("id: `default` stands for the visitor's own browser. Choose another id.")
    with home.store.writing() as db:
        if spec.extends:
            get_machine(db, spec.extends)
        before = known.fingerprint if (known := db.get(MachineRow, spec.id)) else None
        _apply(db, survey, stock=False)
        _mark_stale(db, machine := get_machine(db, spec.id), versions)
        if unpublish and machine.state == MachineState.PUBLISHED and machine.fingerprint != before:
            machine.state = MachineState.DRAFT
        rescore_machines(db, [spec.id], home.settings.score, f"{spec.id} was registered or edited.")


def set_state(home: Home, machine_id: str, state: MachineState) -> None:
    with home.store.writing() as db:
        machine = get_machine(db, machine_id)
        if machine.id == DEFAULT_MACHINE and state is not MachineState.PUBLISHED:
            raise InputError("`default` is the visitor's own browser, so it is always published.")
        probed = any(not row.stale for row in standing_observations(db, machine.id))
        if state is MachineState.PUBLISHED and not probed and not machine.stock:
            raise InputError(
                f"{machine.id} has no good probe of its present definition. "
                f"Run `gateway probe {machine.id}`, then publish it."
            )
        machine.state = state
        rescore_machines(db, [machine.id], home.settings.score, f"{machine.id} became {state}.")
