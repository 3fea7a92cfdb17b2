"""Probes a registered machine, keeps the evidence, and reports what changed."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence
from typing import Any

from sqlalchemy.orm import Session

from gateway.catalogue.capabilities import Verdict
from gateway.catalogue.labels import is_format
from gateway.catalogue.machines import get_machine, spec_of, standing_observations
from gateway.home import Home
from gateway.lights.scores import rescore_machines
from gateway.probing.coverage import overall, specimens_for
from gateway.probing.engine import probe_machine
from gateway.probing.outcomes import ProbeOutcome
from gateway.probing.specimens import Specimen, load_specimens
from gateway.store.tables import MachineRow, ObservationRow, ProbeRunRow
from gateway.support.errors import GatewayError
from gateway.views.values import Json, iso

Pause = Callable[[], Awaitable[None]]
Progress = Callable[[int, int], None]


def due_specimens(
    db: Session, machine: MachineRow, specimens: Sequence[Specimen]
) -> list[Specimen]:
    """Those with no fresh result from this host."""
    standing = standing_observations(db, machine.id)
    fresh = {row.specimen for row in standing if not row.stale and not row.run.recorded}
    return [each for each in specimens_for(spec_of(machine), specimens) if each.id not in fresh]


async def run_probe(
    home: Home,
    machine_id: str,
    *,
    stale_only: bool = False,
    needs: Collection[str] | None = None,
    progress: Progress | None = None,
    pause: Pause | None = None,
) -> Json:
    """`needs` limits the run to the specimens of those PUIDs and behaviours."""
    machine, specimens = await asyncio.to_thread(_plan, home, machine_id, stale_only, needs)
    if not specimens:
        empty: Json = {"screenshot": None, "changes": [], "regressions": 0, "results": []}
        return {"machine": machine.id, "valid": True, "cause": "", **empty}
    outcome = await probe_machine(
        spec_of(machine), specimens, progress=progress, pause=pause, own_players=home.players
    )
    return await asyncio.to_thread(keep_outcome, home, machine, outcome)


def _plan(
    home: Home, machine_id: str, stale_only: bool, needs: Collection[str] | None
) -> tuple[MachineRow, list[Specimen]]:
    specimens = [s for s in load_specimens(home.specimens) if needs is None or s.need in needs]
    with home.store.reading() as db:
        machine = get_machine(db, machine_id)
        if machine.obstacle:
            raise GatewayError(f"{machine.id} cannot be probed on this host. {machine.obstacle}")
        if stale_only:
            return machine, due_specimens(db, machine, specimens)
        return machine, specimens_for(spec_of(machine), specimens)


def keep_outcome(home: Home, probed: MachineRow, outcome: ProbeOutcome) -> Json:
    """`probed` is the machine as the run found it. A void run leaves only cause and screen."""
    pictures = {id(each.evidence): each.evidence for each in outcome.observations}
    digests = {key: home.keep_evidence(png) for key, png in pictures.items()}
    screenshot = home.keep_evidence(outcome.screenshot)
    with home.store.writing() as db:
        run = ProbeRunRow(
            machine_id=probed.id,
            fingerprint=probed.fingerprint,
            software=probed.software,
            valid=outcome.valid,
            cause=outcome.cause,
            screenshot=screenshot,
        )
        earlier = standing_observations(db, probed.id)
        stale = get_machine(db, probed.id).fingerprint != probed.fingerprint
        rows = [
            ObservationRow(
                run=run if outcome.valid else None,
                specimen=each.specimen,
                version=each.version,
                need=each.need,
                codec=each.codec,
                way=each.way,
                verdict=each.verdict,
                note=each.note,
                evidence=digests[id(each.evidence)],
                standing=outcome.valid,
                stale=stale,
            )
            for each in outcome.observations
        ]
        run.changes = _changes(earlier, rows) if outcome.valid else []
        touched = _touched(earlier, [row for row in rows if row.standing])
        displaced = {row.specimen for row in rows if row.standing}
        for row in earlier:
            row.standing = row.specimen not in displaced
        db.add_all([run, *rows] if outcome.valid else [run])
        db.flush()
        rescore_machines(db, [probed.id], home.settings.score, f"{probed.id} was probed.", touched)
        return _report(home, run, rows)


def _touched(earlier: list[ObservationRow], rows: list[ObservationRow]) -> set[str] | None:
    """The needs of which something new is known; None for a first run, which touches all."""
    probed = {row.specimen for row in rows}
    before, after = (
        {
            (row.need, row.specimen, row.way, row.verdict, row.stale)
            for row in group
            if row.specimen in probed
        }
        for group in (earlier, rows)
    )
    return {need for need, *_ in before ^ after} if earlier else None


def _changes(earlier: list[ObservationRow], rows: list[ObservationRow]) -> list[Any]:
    before = {(row.specimen, row.way): row.verdict for row in earlier}
    return [
        {
            "specimen": row.specimen,
            "way": row.way,
            "before": was,
            "after": row.verdict,
            "regression": was == Verdict.SUPPORTED,
        }
        for row in rows
        if (was := before.get((row.specimen, row.way), row.verdict)) != row.verdict
    ]


def _report(home: Home, run: ProbeRunRow, rows: list[ObservationRow]) -> Json:
    by_specimen: dict[str, list[ObservationRow]] = {}
    for row in rows:
        by_specimen.setdefault(row.specimen, []).append(row)
    results = []
    for specimen, group in by_specimen.items():
        verdict = overall([row.verdict for row in group])
        shown = next(row for row in group if row.verdict == verdict)
        results.append(
            {
                "specimen": specimen,
                "puid": shown.need if is_format(shown.need) else None,
                "verdict": verdict,
                "need": shown.need,
                "codec": shown.codec,
                "ways": {row.way: row.verdict for row in group if row.way},
                "note": shown.note,
                "evidence": shown.evidence and str(home.evidence_path(shown.evidence)),
            }
        )
    return {
        "machine": run.machine_id,
        "valid": run.valid,
        "cause": run.cause,
        "screenshot": run.screenshot and str(home.evidence_path(run.screenshot)),
        "at": iso(run.finished_at),
        "software": run.software,
        "changes": run.changes,
        "regressions": sum(change["regression"] for change in run.changes),
        "results": results,
    }
