"""What a machine that is registered through a form or the API may not do.

Whoever has a shell on the host may write any definition. A staff account must not amount to one.
"""

from pathlib import Path

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.eaas.server import SERVERS_FILE, Server, configured_servers
from gateway.runtimes.qemu.disks import DISKS_FOLDER, read_disk
from gateway.runtimes.v86.image import read_raw_disk
from gateway.support.errors import InputError

MAX_MEMORY_MB = 4096
_USE_A_SHELL = "Register it on the host, with `gateway machine add FILE.yaml`."


def check_safe_from_web(spec: MachineSpec, home_path: Path) -> None:
    """Raises `InputError`. Blocks.

    It accepts a spec from before or after `qemu.disks.with_disk_located`, which must be applied
    to one that names a disk before that is registered.
    """
    if spec.runtime not in ("docker", "qemu", "v86", "eaas"):
        raise InputError(
            f"runtime: {spec.runtime} cannot be registered from the web. {_USE_A_SHELL}"
        )
    for key in ("browsers", "extends", "player", "requires", "capabilities"):
        if getattr(spec, key):
            raise InputError(f"{key}: cannot be set from the web. {_USE_A_SHELL}")
    if any(software.package for software in spec.software):
        raise InputError("software: `package` reads the host's packages. Give `version` instead.")
    if (spec.memory_mb or 0) > MAX_MEMORY_MB:
        raise InputError(f"memory_mb: is at most {MAX_MEMORY_MB} from the web. {_USE_A_SHELL}")
    if spec.disk:
        path = _allowed_disk(spec.disk, home_path.absolute() / DISKS_FOLDER)
        (read_raw_disk if spec.runtime == "v86" else read_disk)(path)
    if spec.runtime == "eaas":
        _check_server(spec, home_path)


def _allowed_disk(disk: str, folder: Path) -> Path:
    name = disk.removeprefix(f"{folder}/")
    if "/" in name or name.startswith(".") or len(name.encode(errors="replace")) > 200:
        raise InputError(
            f"disk: give only the name of a file in the home's `{DISKS_FOLDER}` folder."
        )
    if (folder / name).is_symlink():
        raise InputError(f"disk: {name} is a link. {_USE_A_SHELL}")
    if not (folder / name).is_file():
        raise InputError(f"disk: the home's `{DISKS_FOLDER}` folder has no {name}. Copy it there.")
    return folder / name


def _check_server(spec: MachineSpec, home_path: Path) -> None:
    """All of it must match, or any variable or file of the host could be sent as a password."""
    if Server.of(spec) not in configured_servers(home_path):
        raise InputError(
            "server: with its user, password_env, password_file and client_url, must match an "
            f"entry of the home's {SERVERS_FILE}. `gateway eaas import` on the host adds one."
        )
