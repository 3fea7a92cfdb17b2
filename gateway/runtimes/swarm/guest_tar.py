"""A guest's files, as the tar that the gateway sends it: nodes share no folder. It blocks."""

import shlex
import shutil
import tarfile
from pathlib import Path

from gateway.runtimes import guest_files
from gateway.runtimes.contract import Launch
from gateway.runtimes.sandbox_layout import NOBODY

_HERE = Path(__file__).parent
_PLACES = {"etc": "etc", "run": "run/gateway", "assets": "opt/gateway"}
# The door is another user. It could not open the sockets, and no third user is there to.
_OPEN_SOCKETS = (
    'cd /run/gateway/sockets; until [ -z "$GUEST_SOUND" ] || [ -e sound ]; do sleep 0.01; done; '
    'chmod 666 ./*; cd; exec "$@"'
)


def pack(launch: Launch) -> Path:
    staged, parcel = launch.folder / "staged", launch.folder / "parcel.tar"
    guest_files.stage(launch, staged, NOBODY)
    (staged / "etc" / "hosts").unlink()  # the engine keeps its own there
    shutil.copy(_HERE / "door.sh", staged / "run")
    shutil.copy(_HERE.parent / "docker" / "enter.sh", staged / "run")
    settings = {"URL": launch.url, **guest_files.environment(launch)}
    command = [
        *("env", "--", *(f"{name}={value}" for name, value in settings.items())),
        *("/bin/sh", "/run/gateway/enter.sh", "sh", "-c", _OPEN_SOCKETS, "browser"),
        *(guest_files.fill(word, launch) for word in launch.machine.command),
    ]
    (staged / "run" / "browser.sh").write_text(f"exec {shlex.join(command)}\n", "utf-8")
    with tarfile.open(parcel, "w") as archive:
        for folder, place in _PLACES.items():
            for path in staged.glob(f"{folder}/*"):
                archive.add(path, f"{place}/{path.name}", filter=_readable)
    shutil.rmtree(staged)
    return parcel


def _readable(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.mode = 0o755
    return member
