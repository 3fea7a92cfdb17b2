"""Registers machines on behalf of the web form and the API, which may do less than a shell."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import get_machine, spec_of
from gateway.home import Home
from gateway.jobs.queue import queue_probes
from gateway.machines.registering import behaves_alike, register
from gateway.runtimes.qemu.disks import with_disk_located
from gateway.runtimes.web_safety import check_safe_from_web
from gateway.store.tables import MachineRow
from gateway.support.errors import InputError, describe_invalid
from gateway.views.values import Json


def register_from_web(
    home: Home, definition: Mapping[str, Any], replacing: str | None
) -> tuple[str, Json | None]:
    """Gives the machine's id, and the probe that was queued for it, if any. Blocks."""
    try:
        spec = MachineSpec.model_validate(definition)
    except ValidationError as error:
        raise describe_invalid("The definition", error) from error
    with home.store.reading() as db:
        old = spec_of(get_machine(db, replacing)) if replacing else None
        if not old and db.get(MachineRow, spec.id) is not None:
            raise InputError(
                f"id: there is already a machine called {spec.id}. "
                "Edit that one, or choose another id."
            )
    if old and old.id != spec.id:
        raise InputError("id: cannot be changed. Register a new machine, and retire this one.")
    # Any machine may be described anew; only some may be told what to do.
    if not (old and behaves_alike(old, spec) and _packages(spec) <= _packages(old)):
        check_safe_from_web(spec, home.path)
        spec = with_disk_located(spec, home.path)
    register(home, spec, unpublish=True)
    with home.store.reading() as db:
        runs = not get_machine(db, spec.id).obstacle
    return spec.id, queue_probes(home, spec.id, stale_only=bool(old))[0] if runs else None


def _packages(spec: MachineSpec) -> set[str | None]:
    return {software.package for software in spec.software} - {None}
