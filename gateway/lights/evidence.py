"""Gathers what the store knows of a machine or a rehearsal, in the form that scoring takes."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from gateway.catalogue.capabilities import DIRECTOR, Verdict, Way
from gateway.catalogue.machines import latest_run, lineage, select_standing, spec_of
from gateway.probing.related import RELATED
from gateway.scoring.facts import Finding, Gravity
from gateway.scoring.knowledge import PLUGIN_SPECIMENS, Knowledge, OwnFiles, Sighting
from gateway.store.tables import MachineRow, ObservationRow, RehearsalRow, VariantRow


@dataclass(frozen=True)
class MachineEvidence:
    knowledge: Knowledge
    findings: tuple[Finding, ...]


def machine_evidence(db: Session, machine: MachineRow) -> MachineEvidence:
    spec = spec_of(machine)
    players = spec.players_by_need
    sightings = _sightings(db, machine.id)
    run = latest_run(db, machine.id)
    # A machine that was tried, and showed nothing at all, has forfeited its claims.
    disproved = bool(run) and not sightings
    claims = frozenset() if disproved else frozenset(spec.claimed)
    lacking = None
    if disproved:
        lacking = "This browser failed our test, so we cannot say what works in it."
    elif not sightings and not claims:
        lacking = "We have not tested this browser yet."
    for extended in lineage(db, spec)[1:]:
        inherited = _sightings(db, extended.id)
        sightings = {
            need: seen for need, seen in inherited.items() if need not in players
        } | sightings
        players = extended.players_by_need | players
        claims |= {need for need in extended.claimed if need in players}
    findings = (Finding(Gravity.NO_EVIDENCE, lacking),) if lacking else ()
    verdicts = {
        need: {seen.verdict for seen in sightings.get(need, ())} for need in PLUGIN_SPECIMENS
    }
    no_plugins = all(
        need in players or seen == {Verdict.UNSUPPORTED} for need, seen in verdicts.items()
    )
    releases = frozenset(DIRECTOR + release for release in spec.director_releases)
    knowledge = Knowledge(sightings, claims, RELATED, players, no_plugins, {}, releases)
    return MachineEvidence(knowledge, findings)


def _sightings(db: Session, machine_id: str) -> dict[str, list[Sighting]]:
    sightings: dict[str, list[Sighting]] = {}
    # Every change to a work reads these, and whole rows take several times as long.
    seen = ObservationRow
    columns = (seen.need, seen.codec, seen.way, seen.verdict, seen.stale)
    for row in db.execute(select_standing(machine_id).with_only_columns(*columns)):
        way = Way(row.way) if row.way else None
        sighting = Sighting(row.codec, way, Verdict(row.verdict), row.stale)
        sightings.setdefault(row.need, []).append(sighting)
    return sightings


def is_current(rehearsal: RehearsalRow | None, variant: VariantRow) -> bool:
    return (
        rehearsal is not None
        and rehearsal.content == variant.work.content
        and rehearsal.fingerprint == variant.machine.fingerprint
    )


def own_file_verdicts(variant: VariantRow) -> OwnFiles:
    """Once the machine has changed, a file's failure still counts and its success does not."""
    if not variant.rehearsal:
        return {}
    unchanged = variant.rehearsal.fingerprint == variant.machine.fingerprint
    return {
        (trial["sha256"], Way(trial["way"])): Verdict(trial["verdict"])
        for trial in variant.rehearsal.files
        if unchanged or trial["verdict"] == Verdict.UNSUPPORTED
    }
