"""One small Debian system, from which the tests make both container images and a disk image."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.helpers.common import leave_out_if_fast, require

CACHE = Path.home() / ".cache" / "netart-gateway-tests"
BUILD_SECONDS = 900

GUEST_PACKAGES = (
    *("tigervnc-standalone-server", "socat", "openbox", "pulseaudio", "pulseaudio-utils"),
    *("fonts-dejavu-core", "fonts-liberation", "dillo"),
)
DISK_PACKAGES = (
    *("xserver-xorg-video-fbdev", "xserver-xorg-input-evdev", "busybox-static", "alsa-utils"),
)
OLDWEBTODAY_PACKAGES = ("tigervnc-tools", "python3-websockets")
_UNUSED_FILES = ("/usr/share/doc/*", "/usr/share/man/*", "/usr/share/locale/*")
# Nothing here uses 3D, film codecs or PostScript, which would double the time of the build.
_UNUSED_PACKAGES = (
    *("libglx-mesa0", "libegl-mesa0", "libasound2-plugins", "libspectre1", "libheif1"),
    *("libjxl0.7", "udev", "keyboard-configuration"),
)
_PRETEND_INSTALLED = (
    "printf 'Package: unused\\nStatus: install ok installed\\nVersion: 1\\nArchitecture: all\\n"
    "Maintainer: none\\nDescription: none\\nProvides: %s\\n\\n' "
    f"'{', '.join(f'{name} (= 999)' for name in _UNUSED_PACKAGES)}' "
    '>>"$1/var/lib/dpkg/status" && touch "$1/var/lib/dpkg/info/unused.list"'
)
_FETCH_KERNEL = (
    'chroot "$1" sh -c \'cd /opt && apt-get download -o APT::Sandbox::User=root '
    '$(apt-cache depends linux-image-amd64 | grep -o "linux-image-[0-9].*" | head -n 1)\''
)


def run(*command, **options):
    options = {"capture_output": True, "text": True, "timeout": BUILD_SECONDS} | options
    done = subprocess.run([str(word) for word in command], **options)
    assert done.returncode == 0, f"{command[:3]} failed: {done.stdout[-2000:]}{done.stderr[-2000:]}"
    return done.stdout


def require_tools(*names):
    leave_out_if_fast()
    require(os.geteuid() == 0, "Building images and starting an engine need root.")
    for name in names:
        require(shutil.which(name), f"{name} is missing; see tests/packages.txt.")


def cached(name, recipe, build):
    """The file that `build(path)` makes, made anew only when `recipe` changes."""
    CACHE.mkdir(parents=True, exist_ok=True)
    path = CACHE / f"{hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]}-{name}"
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            for outdated in CACHE.glob(f"*-{name}"):
                outdated.unlink()
            build(unfinished := CACHE / f"unfinished-{name}")
            unfinished.rename(path)
    return path


def host_apt_sources():
    line = "$(ORIGIN) deb $(REPO_URI) $(RELEASE) $(COMPONENT)"
    listed = run("apt-get", "indextargets", "--format", line, "Created-By: Packages").splitlines()
    sources = [each.removeprefix("Debian ") for each in listed if each.startswith("Debian deb ")]
    require(sources, "apt knows no Debian source. Run `apt-get update` on a Debian host.")
    return list(dict.fromkeys(sources))


def debian_tar(name, packages, *options):
    require_tools("mmdebstrap")
    options = (
        *("--variant=apt", f"--include={','.join(packages)}", "--dpkgopt=force-unsafe-io"),
        *(f"--dpkgopt=path-exclude={pattern}" for pattern in _UNUSED_FILES),
        "--dpkgopt=path-include=/usr/share/man/man[1-9]",
        *options,
    )

    def build(path):
        sources = host_apt_sources()
        validity = run("apt-config", "dump", "Acquire::Check-Valid-Until", "Acquire::Check-Date")
        settings = [f"--aptopt={line}" for line in validity.splitlines()]
        run("nice", "mmdebstrap", *options, *settings, sources[0].split()[2], path, *sources)

    return cached(name, options, build)


def debian_package(name):
    """The file of one package, for an image that needs more than the base holds."""

    def download(path):
        with tempfile.TemporaryDirectory() as folder:
            run("apt-get", "download", "-o", "APT::Sandbox::User=root", name, cwd=folder)
            shutil.move(next(Path(folder).iterdir()), path)

    return cached(f"{name}.deb", host_apt_sources(), download)


def base_tar():
    return debian_tar(
        "base.tar",
        (*GUEST_PACKAGES, *DISK_PACKAGES, *OLDWEBTODAY_PACKAGES),
        f"--essential-hook={_PRETEND_INSTALLED}",
        f"--customize-hook={_FETCH_KERNEL}",
    )


def swarm_base_tar():
    return debian_tar(
        "swarm.tar", (*GUEST_PACKAGES, "nftables"), f"--essential-hook={_PRETEND_INSTALLED}"
    )
