"""Turns a server's environments into machines."""

import hashlib
import re

from pydantic import ValidationError

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.eaas.client import Environment
from gateway.runtimes.eaas.server import Server
from gateway.support.errors import describe_invalid


def machine_for(server: Server, environment: Environment) -> MachineSpec:
    """The id is the same on every import, and differs between environments of one title."""
    words = "-".join(re.findall(r"[a-z0-9]+", environment.title.lower()))[:40].strip("-")
    mark = hashlib.sha256(f"{server.root} {environment.id}".encode()).hexdigest()[:6]
    definition = {
        "id": f"{words or 'eaas'}-{mark}",
        "name": environment.title[:200],
        "runtime": "eaas",
        # EaaS keeps descriptions as HTML.
        "description": " ".join(re.sub(r"<[^<>]*>", " ", environment.description[:5000]).split()),
        "software": [{"name": environment.system}] if environment.system else [],
        "environment": environment.id,
    }
    try:
        return MachineSpec.model_validate(definition | server.model_dump())
    except ValidationError as error:
        raise describe_invalid(environment.id[:200], error) from error
