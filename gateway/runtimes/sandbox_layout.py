"""Decides what a sandboxed guest can see: one system's programs, and its own folder."""

import shutil
from pathlib import Path, PurePosixPath

from gateway.catalogue.machine_spec import GUEST_HOME
from gateway.runtimes import guest_files, systems
from gateway.runtimes.contract import Launch
from gateway.support.host_folders import PROGRAM_FOLDERS

GUEST_PATH = systems.GUEST_PATH
NOBODY = 65534

# Only what browsers need in order to start: the rest of /etc may hold secrets.
_SHARED_SETTINGS = (
    *("alternatives", "fonts", "ld.so.cache", "mime.types", "timidity", "X11", "gtk-3.0"),
    *("chromium", "chromium.d", "firefox-esr", "dillo", "netsurf", "python3", "java-17-openjdk"),
)


def isolation_arguments(system: systems.System = systems.HOST) -> list[str]:
    arguments = [
        # No --new-session: bubblewrap is started in a session of its own, with no terminal, and
        # staying in its process group lets one signal end a sandbox that is only half set up.
        *("--unshare-all", "--unshare-user", "--die-with-parent"),
        *("--uid", "1000", "--gid", "1000", "--cap-drop", "ALL", "--hostname", "guest"),
        *("--proc", "/proc", "--dev", "/dev"),
    ]
    for name in PROGRAM_FOLDERS:
        folder = system.root / name.lstrip("/")
        if folder.is_symlink():
            arguments += ["--symlink", str(folder.readlink()), name]
        elif folder.is_dir():
            arguments += ["--ro-bind", str(folder), name]
    return arguments


def prepare(launch: Launch, sockets: Path) -> list[str]:
    """Fills the guest's folder, and returns the arguments for bubblewrap. Blocks."""
    staged, system = launch.folder / "staged", systems.system_for(launch.machine)
    changed = {Path(name).parts[2] for name in launch.machine.files if name.startswith("/etc/")}
    for name in changed.intersection(_SHARED_SETTINGS):
        _copy_settings(system, PurePosixPath("/etc", name), staged / "etc" / name)
    guest_files.stage(launch, staged, user=1000)
    sockets.mkdir()
    environment = {"PATH": GUEST_PATH, "GUEST_LIFELINE": "1", **guest_files.environment(launch)}

    arguments = isolation_arguments(system)
    for writable in ("/tmp", "/dev/shm", GUEST_HOME):
        arguments += ["--size", str(guest_files.MEMORY_DISK_BYTES), "--tmpfs", writable]
    own_settings = {path.name for path in (staged / "etc").iterdir()}
    for name in own_settings:
        arguments += ["--ro-bind", str(staged / "etc" / name), f"/etc/{name}"]
    shared = [f"/etc/{name}" for name in _SHARED_SETTINGS if name not in own_settings]
    for name in (*shared, "/var/cache/fontconfig"):
        if source := system.locate(name):
            arguments += ["--ro-bind-try", str(source), name]
    for path in (staged / "run").iterdir():
        arguments += ["--ro-bind", str(path), f"/run/gateway/{path.name}"]
    return [
        *arguments,
        *("--ro-bind-try", str(staged / "assets"), "/opt/gateway"),
        *("--ro-bind", str(launch.proxy_socket), "/run/gateway/proxy.sock"),
        *("--bind", str(sockets), "/run/gateway/sockets"),
        *("--remount-ro", "/dev", "--remount-ro", "/", "--chdir", GUEST_HOME, "--clearenv"),
        *(word for pair in environment.items() for word in ("--setenv", *pair)),
        *("/bin/sh", "/run/gateway/start.sh"),
        *(guest_files.fill(word, launch) for word in launch.machine.command),
    ]


def _copy_settings(system: systems.System, name: PurePosixPath, copy: Path) -> None:
    """Links are copied as files, so that writing over one cannot reach the host."""
    source = system.locate(name)
    if source and source.is_dir():
        copy.mkdir(parents=True)
        for child in source.iterdir():
            _copy_settings(system, name / child.name, copy / child.name)
    elif source and source.is_file():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
