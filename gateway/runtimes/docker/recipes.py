"""Builds images of the stock browsers from the recipes in machines/docker/. All of it blocks."""

import io
import json
from collections.abc import Callable, Iterator, Sequence

from docker import APIClient

from gateway.catalogue.machine_spec import Definition, MachineSpec, read_machine_file
from gateway.runtimes.debian_packages import without_revision
from gateway.runtimes.docker.engine import engine
from gateway.support.errors import GatewayError, InputError
from gateway.support.shipped_files import shipped_folder
from gateway.support.textfiles import read_yaml

PREFIX = "netart-gateway/"
GUEST = "guest"
GUEST_IMAGE = PREFIX + GUEST
DEFAULT_BASE = "debian:bookworm-slim"
SILENCE_SECONDS = 900


class Recipe(Definition):
    packages: tuple[str, ...] = ()
    """Besides those that the stock machine's software names."""
    options: tuple[str, ...] = ()
    """Added to the stock machine's command."""


def recipes() -> dict[str, Recipe]:
    found = read_yaml(shipped_folder("machines") / "docker" / "recipes.yaml")
    return {name: Recipe.model_validate(recipe) for name, recipe in found.items()}


def how_to_get(image: str) -> str:
    if image.startswith(PREFIX) and image.removeprefix(PREFIX) in recipes():
        return f"gateway machine build {image.removeprefix(PREFIX)}"
    return f"docker pull {image}"


def build(
    names: list[str],
    *,
    base: str = DEFAULT_BASE,
    network: str | None = None,
    say: Callable[[str, str], None] = lambda *_: None,
) -> Iterator[MachineSpec]:
    """Yields the machine that each new image makes. `say` gets the step and its last line."""
    known = recipes()
    for name in set(names) - set(known):
        raise InputError(f"There is no recipe called {name!r}. Choose from: {', '.join(known)}.")
    with engine(SILENCE_SECONDS) as client:
        _build(client, GUEST_IMAGE, base, known[GUEST].packages, [], network, say)
        for name in dict.fromkeys(each for each in names if each != GUEST):
            stock = read_machine_file(shipped_folder("machines") / f"{name}.yaml")
            packages = [each.package for each in stock.software if each.package]
            command = _with_options(stock.command, known[name].options)
            image, wanted = PREFIX + name, [*packages, *known[name].packages]
            _build(client, image, GUEST_IMAGE, wanted, command, network, say)
            yield _in_container(stock, image, command, _versions(client, image))


def _with_options(command: list[str], options: Sequence[str]) -> list[str]:
    end = command.index("--") if "--" in command else len(command) - 1
    return [*command[:end], *options, *command[end:]]


def _build(
    client: APIClient,
    image: str,
    base: str,
    packages: Sequence[str],
    command: list[str],
    network: str | None,
    say: Callable[[str, str], None],
) -> None:
    recipe = (shipped_folder("machines") / "docker" / "Dockerfile").read_text()
    if command:
        recipe += f"CMD {json.dumps(command)}\n"
    said = ""
    for event in client.build(
        fileobj=io.BytesIO(recipe.encode()),
        tag=image,
        buildargs={"BASE": base, "PACKAGES": " ".join(packages)},
        network_mode=network,
        forcerm=True,
        rm=True,
        decode=True,
        timeout=SILENCE_SECONDS,
    ):
        if "error" in event:
            raise GatewayError(
                f"{image} could not be built: {event['error'][-300:]}\n{said}\n"
                "The base must be a Debian image that the engine has or can pull (--base), and "
                "the build must reach Debian's packages (--network host may help)."
            )
        if line := event.get("stream", "").strip():
            said = f"{said}\n{line}"[-600:].strip()
            say(f"Building {image}", line.splitlines()[-1])


def _versions(client: APIClient, image: str) -> dict[str, str]:
    """Which Debian packages the image holds."""
    confined = client.create_host_config(network_mode="none", read_only=True, cap_drop=["ALL"])
    container = client.create_container(
        image, entrypoint=["dpkg-query", "--show"], host_config=confined
    )["Id"]
    try:
        output = client.attach(container, stream=True, stderr=False)
        client.start(container)
        lines = b"".join(output).decode(errors="replace").splitlines()
    finally:
        client.remove_container(container, force=True)
    return {line.split()[0].partition(":")[0]: line.split()[-1] for line in lines if line.strip()}


def _in_container(
    stock: MachineSpec, image: str, command: list[str], versions: dict[str, str]
) -> MachineSpec:
    """The stock machine, with its software described as the image has it and not the host."""
    software = []
    for each in stock.software:
        entry = each.model_dump(exclude={"package"})
        installed = without_revision(versions.get(each.package or "", ""))
        if installed and not (each.version and installed.startswith(each.version)):
            entry |= {"version": installed, "released": None}
        software.append(entry)
    changes = {
        "id": f"{stock.id}-docker",
        "name": f"{stock.name} (container)",
        "runtime": "docker",
        "image": image,
        "command": command,
        "software": software,
    }
    return MachineSpec.model_validate(stock.model_dump(exclude={"requires"}) | changes)
