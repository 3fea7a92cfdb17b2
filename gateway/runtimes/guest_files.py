"""The files and environment of a browser that guest/start.sh starts, in a sandbox or container."""

import hashlib
import os
import shutil
from pathlib import Path

from gateway.catalogue.machine_spec import GUEST_HOME, MachineSpec
from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Launch
from gateway.support.shipped_files import shipped_folder
from gateway.support.vendor_assets import PACKAGES, vendor_folder

PROXY_ADDRESS = "127.0.0.1:8080"
MEMORY_DISK_BYTES = 512 << 20
_GUEST_FILES = Path(__file__).parent / "guest"


def asset_folder(name: str) -> Path:
    return vendor_folder(name) if name in PACKAGES else shipped_folder("machines") / "assets" / name


def missing_asset(machine: MachineSpec) -> str | None:
    for name in machine.assets:
        if not asset_folder(name).is_dir():
            return f"The asset {name!r} is missing. Check its name, or reinstall the gateway."
    return None


def asset_state(machine: MachineSpec) -> list[str]:
    state = []
    for folder in map(asset_folder, machine.assets):
        digest = hashlib.sha256()
        # A vendored package carries its version in its folder's name.
        if folder.parent.name == "assets":
            for path in sorted(folder.rglob("*")):
                if path.is_file() and "__pycache__" not in path.parts:
                    digest.update(path.read_bytes())
        state.append(f"{folder.name} {digest.hexdigest()}")
    return state


def fill(text: str, launch: Launch) -> str:
    return text.replace("{proxy}", PROXY_ADDRESS).replace("{url}", launch.url)


def environment(launch: Launch) -> dict[str, str]:
    machine = launch.machine
    return {
        "HOME": GUEST_HOME,
        "USER": "guest",
        "LANG": "C.UTF-8",
        "DISPLAY": ":1",
        "XDG_RUNTIME_DIR": "/tmp/runtime",
        "PULSE_SERVER": "unix:/tmp/runtime/pulse.sock",
        "NO_AT_BRIDGE": "1",
        "http_proxy": f"http://{PROXY_ADDRESS}/",
        "https_proxy": f"http://{PROXY_ADDRESS}/",
        "SSL_CERT_FILE": "/run/gateway/ca.pem",
        "GUEST_SCREEN": f"{machine.screen.width}x{machine.screen.height}",
        "GUEST_WINDOWS": "maximized" if machine.maximize else "free",
        "GUEST_SOUND": f"{SOUND_RATE} {SOUND_CHANNELS}" if machine.sound else "",
        **{name: fill(value, launch) for name, value in machine.env.items()},
    }


def stage(launch: Launch, staged: Path, user: int) -> None:
    """Fills `run`, `etc` and `assets` under `staged`, readable by all. Blocks."""
    shutil.copytree(_GUEST_FILES, staged / "run")
    for name in launch.machine.assets:
        shutil.copytree(asset_folder(name), staged / "assets" / name)
    authority = launch.authority_pem.decode()
    bare_authority = "".join(line for line in authority.splitlines() if "-----" not in line)
    files = {
        "/etc/passwd": f"guest:x:{user}:{user}::{GUEST_HOME}:/bin/sh\n",
        "/etc/group": f"guest:x:{user}:\n",
        "/etc/hosts": "127.0.0.1 localhost guest\n",
        "/etc/machine-id": f"{os.urandom(16).hex()}\n",
        "/etc/ssl/certs/ca-certificates.crt": authority,
        # The start address comes from an archive, so it never goes into a settings file.
        **{
            name: text.replace("{proxy}", PROXY_ADDRESS).replace("{authority}", bare_authority)
            for name, text in launch.machine.files.items()
        },
    }
    (staged / "run" / "ca.pem").write_text(authority)
    (staged / "run" / "home").mkdir()
    for name, text in files.items():
        if name.startswith("~/"):
            target = staged / "run" / "home" / name[2:].lstrip("/")
        else:
            target = staged / name.lstrip("/")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text)
    for path in (staged, *staged.rglob("*")):
        path.chmod(0o755)
