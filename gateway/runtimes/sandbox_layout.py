"""Decides what a sandboxed guest can see: the host's programs, and its own folder."""

import os
import shutil
from pathlib import Path

from gateway.catalog.machine_spec import GUEST_HOME
from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Launch
from gateway.shipped_files import shipped_folder
from gateway.vendor_assets import PACKAGES, vendor_folder

PROXY_ADDRESS = "127.0.0.1:8080"
GUEST_PATH = "/usr/local/bin:/usr/bin:/bin"
NOBODY = 65534

PROGRAM_FOLDERS = (
    *("/usr/bin", "/usr/sbin", "/usr/lib", "/usr/lib64", "/usr/libexec", "/usr/share"),
    *("/usr/local/bin", "/bin", "/sbin", "/lib", "/lib64"),
)
# Only what browsers need in order to start: the rest of /etc may hold secrets.
_SHARED_SETTINGS = (
    *("alternatives", "fonts", "ld.so.cache", "mime.types", "timidity", "X11", "gtk-3.0"),
    *("chromium", "chromium.d", "firefox-esr", "dillo", "netsurf", "python3"),
)
_MEMORY_DISK_BYTES = 512 << 20
_GUEST_FILES = Path(__file__).parent / "guest"


def asset_folder(name: str) -> Path:
    return vendor_folder(name) if name in PACKAGES else shipped_folder("machines") / "assets" / name


def isolation_arguments() -> list[str]:
    arguments = [
        *("--unshare-all", "--unshare-user", "--die-with-parent", "--new-session"),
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
    shutil.copytree(_GUEST_FILES, staged / "run")
    _write_files(launch, staged)
    for name in launch.machine.assets:
        shutil.copytree(asset_folder(name), staged / "assets" / name)
    sockets.mkdir()
    _open_to_guest(launch, staged, sockets)

    arguments = isolation_arguments()
    for writable in ("/tmp", "/dev/shm", GUEST_HOME):
        arguments += ["--size", str(_MEMORY_DISK_BYTES), "--tmpfs", writable]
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
        *(word for pair in _environment(launch).items() for word in ("--setenv", *pair)),
        *("/bin/sh", "/run/gateway/start.sh"),
        *(_fill(word, launch) for word in launch.machine.command),
    ]


def _fill(text: str, launch: Launch) -> str:
    return text.replace("{proxy}", PROXY_ADDRESS).replace("{url}", launch.url)


def _environment(launch: Launch) -> dict[str, str]:
    machine = launch.machine
    return {
        "PATH": GUEST_PATH,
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
        **{name: _fill(value, launch) for name, value in machine.env.items()},
    }


def _write_files(launch: Launch, staged: Path) -> None:
    authority = launch.authority_pem.decode()
    bare_authority = "".join(line for line in authority.splitlines() if "-----" not in line)
    files = {
        "/etc/passwd": f"guest:x:1000:1000::{GUEST_HOME}:/bin/sh\n",
        "/etc/group": "guest:x:1000:\n",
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
            top = Path(name).parts[2]
            if top in _SHARED_SETTINGS and not (staged / "etc" / top).exists():
                _copy_host_settings(top, staged)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text)


def _copy_host_settings(name: str, staged: Path) -> None:
    """Links are copied as files, so that writing over one cannot reach the host."""
    if Path("/etc", name).is_dir():
        shutil.copytree(Path("/etc", name), staged / "etc" / name, ignore_dangling_symlinks=True)


def _open_to_guest(launch: Launch, staged: Path, sockets: Path) -> None:
    """A gateway that runs as root starts its guests as `nobody`, who must reach these files."""
    if os.geteuid() != 0:
        return
    for path in (staged, *staged.rglob("*")):
        path.chmod(0o755)
    os.chown(launch.folder, 0, NOBODY)
    launch.folder.chmod(0o710)
    for path in (sockets, launch.proxy_socket):
        os.chown(path, NOBODY, NOBODY)
