"""Decides what a sandboxed guest can see: the host's programs, and its own folder."""

import shutil
from pathlib import Path

from gateway.catalogue.machine_spec import GUEST_HOME
from gateway.runtimes import guest_files
from gateway.runtimes.contract import Launch
from gateway.support.host_folders import PROGRAM_FOLDERS

GUEST_PATH = "/usr/local/bin:/usr/bin:/bin"
NOBODY = 65534

# Only what browsers need in order to start: the rest of /etc may hold secrets.
_SHARED_SETTINGS = (
    *("alternatives", "fonts", "ld.so.cache", "mime.types", "timidity", "X11", "gtk-3.0"),
    *("chromium", "chromium.d", "firefox-esr", "dillo", "netsurf", "python3", "java-17-openjdk"),
)


def isolation_arguments() -> list[str]:
    arguments = [
        # No --new-session: bubblewrap is started in a session of its own, with no terminal, and
        # staying in its process group lets one signal end a sandbox that is only half set up.
        *("--unshare-all", "--unshare-user", "--die-with-parent"),
        *("--uid", "1000", "--gid", "1000", "--cap-drop", "ALL", "--hostname", "guest"),
        *("--proc", "/proc", "--dev", "/dev"),
    ]
    for folder in map(Path, PROGRAM_FOLDERS):
        if folder.is_symlink():
            arguments += ["--symlink", str(folder.readlink()), str(folder)]
        elif folder.is_dir():
            arguments += ["--ro-bind", str(folder), str(folder)]
    return arguments


def prepare(launch: Launch, sockets: Path) -> list[str]:
    """Fills the guest's folder, and returns the arguments for bubblewrap. Blocks."""
    staged = launch.folder / "staged"
    changed = {Path(name).parts[2] for name in launch.machine.files if name.startswith("/etc/")}
    for name in changed.intersection(_SHARED_SETTINGS):
        _copy_host_settings(name, staged)
    guest_files.stage(launch, staged, user=1000)
    sockets.mkdir()
    environment = {"PATH": GUEST_PATH, "GUEST_LIFELINE": "1", **guest_files.environment(launch)}

    arguments = isolation_arguments()
    for writable in ("/tmp", "/dev/shm", GUEST_HOME):
        arguments += ["--size", str(guest_files.MEMORY_DISK_BYTES), "--tmpfs", writable]
    own_settings = {path.name for path in (staged / "etc").iterdir()}
    for name in own_settings:
        arguments += ["--ro-bind", str(staged / "etc" / name), f"/etc/{name}"]
    for name in set(_SHARED_SETTINGS) - own_settings:
        arguments += ["--ro-bind-try", f"/etc/{name}", f"/etc/{name}"]
    for path in (staged / "run").iterdir():
        arguments += ["--ro-bind", str(path), f"/run/gateway/{path.name}"]
    return [
        *arguments,
        *("--ro-bind-try", "/var/cache/fontconfig", "/var/cache/fontconfig"),
        *("--ro-bind-try", str(staged / "assets"), "/opt/gateway"),
        *("--ro-bind", str(launch.proxy_socket), "/run/gateway/proxy.sock"),
        *("--bind", str(sockets), "/run/gateway/sockets"),
        *("--remount-ro", "/dev", "--remount-ro", "/", "--chdir", GUEST_HOME, "--clearenv"),
        *(word for pair in environment.items() for word in ("--setenv", *pair)),
        *("/bin/sh", "/run/gateway/start.sh"),
        *(guest_files.fill(word, launch) for word in launch.machine.command),
    ]


def _copy_host_settings(name: str, staged: Path) -> None:
    """Links are copied as files, so that writing over one cannot reach the host."""
    if Path("/etc", name).is_dir():
        shutil.copytree(Path("/etc", name), staged / "etc" / name, ignore_dangling_symlinks=True)
