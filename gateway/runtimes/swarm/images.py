"""Makes a container machine into one for a Swarm. It blocks."""

import io

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.docker.engine import engine
from gateway.runtimes.docker.recipes import SILENCE_SECONDS
from gateway.support.errors import GatewayError
from gateway.support.shipped_files import shipped_folder


def for_swarm(machine: MachineSpec, network: str | None = None) -> MachineSpec:
    """Builds its image again with nftables, which walls the browser in."""
    image = f"{machine.image}-swarm"
    recipe = (shipped_folder("machines") / "docker" / "Dockerfile").read_bytes()
    with engine(SILENCE_SECONDS) as client:
        for event in client.build(
            fileobj=io.BytesIO(recipe),
            tag=image,
            buildargs={"BASE": machine.image, "PACKAGES": "nftables"},
            network_mode=network,
            forcerm=True,
            rm=True,
            decode=True,
        ):
            if "error" in event:
                raise GatewayError(
                    f"{image} could not be built: {event['error'][-300:]}\n"
                    "The build must reach Debian's packages (--network host may help)."
                )
    changes = {
        "id": f"{machine.id.removesuffix('-docker')}-swarm",
        "name": machine.name.replace("(container)", "(cluster)"),
        "runtime": "swarm",
        "image": image,
    }
    return MachineSpec.model_validate(machine.model_dump() | changes)
