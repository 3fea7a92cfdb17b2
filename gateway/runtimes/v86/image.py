"""All that a browser fetches in order to run a machine: emulator, BIOS, state, disk. All blocks."""

import functools
import gzip
import hashlib
import re
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.qemu.disks import Disk, read_disk
from gateway.support.errors import InputError, NotFoundError
from gateway.support.vendor_assets import PACKAGES, vendor_folder

MEMORY_MB = 128
PART_BYTES = 256 << 10
STATE_NAME = "state"

_BIOS = Path("/usr/share/seabios")
_EMULATOR = vendor_folder("v86") / "build"
_PROGRAMS = {
    "bios.bin": _BIOS / "bios.bin",
    "vgabios.bin": _BIOS / "vgabios-stdvga.bin",
    **{name: _EMULATOR / name for name in ("libv86.mjs", "v86.wasm", "v86-fallback.wasm")},
}
_EDITION_DIGITS = 12


@dataclass(frozen=True)
class Image:
    machine: MachineSpec
    disk: Disk
    edition: str
    """Changes with anything that a saved state, or a visitor's cache, depends on."""

    @classmethod
    def of(cls, machine: MachineSpec) -> Self:
        """Raises `InputError`."""
        disk = read_raw_disk(Path(machine.disk or ""))
        if not _EMULATOR.is_dir():
            raise InputError("The emulator v86 is missing. Reinstall the gateway.")
        try:
            bios = [_PROGRAMS[name].read_bytes() for name in ("bios.bin", "vgabios.bin")]
        except OSError:
            raise InputError("This machine needs a BIOS. Run: sudo apt install seabios") from None
        basis = f"{disk.stamp} {machine.memory_mb or MEMORY_MB} {PACKAGES['v86'].version}"
        digest = hashlib.sha256(b"".join([basis.encode(), *bios])).hexdigest()
        return cls(machine, disk, digest[:_EDITION_DIGITS])

    @property
    def state_path(self) -> Path:
        return Path(f"{self.disk.path}.states") / f"{self.machine.id}.{self.edition}.v86"

    def settings(self, files_url: str, proxy_url: str) -> dict[str, object]:
        """What templates/static/pc/machine.js takes."""
        try:
            state = f"{files_url}/{STATE_NAME}?saved={self.state_path.stat().st_mtime_ns}"
        except FileNotFoundError:
            state = None
        return {
            "files": files_url,
            "proxy": proxy_url,
            "state": state,
            "diskBytes": self.disk.size,
            "partBytes": PART_BYTES,
            "memoryBytes": (self.machine.memory_mb or MEMORY_MB) << 20,
            "sound": self.machine.sound,
        }

    def packed(self, name: str) -> bytes:
        """A program, or a range of the disk, in gzip. Raises `NotFoundError`."""
        if name in _PROGRAMS:
            return _packed_program(name, self.edition)
        if match := re.fullmatch(r"disk-([0-9]{1,15})-([0-9]{1,15})\.img", name):
            start, end = map(int, match.groups())
            if start % PART_BYTES == 0 and start < self.disk.size and end == start + PART_BYTES:
                with self.disk.path.open("rb") as file:
                    file.seek(start)
                    return gzip.compress(file.read(PART_BYTES).ljust(PART_BYTES, b"\0"), 3, mtime=0)
        raise NotFoundError("The machine has no such file.")

    def keep_state(self, state: bytes) -> None:
        """Replaces this machine's older states. Raises `OSError`."""
        path = self.state_path
        path.parent.mkdir(exist_ok=True)
        unfinished = path.with_suffix(f".{secrets.token_hex(4)}.part")
        try:
            unfinished.write_bytes(state)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
        for other in path.parent.glob(f"{self.machine.id}.{'?' * _EDITION_DIGITS}.v86"):
            if other != path:
                other.unlink(missing_ok=True)


def read_raw_disk(path: Path) -> Disk:
    """Raises `InputError`."""
    disk = read_disk(path, wanted_format="raw")
    if disk.format != "raw":
        raise InputError(
            f"v86 reads only raw disks. Run: qemu-img convert -O raw {path.name} NEW.raw"
        )
    return disk


@functools.lru_cache(16)
def _packed_program(name: str, _edition: str) -> bytes:
    return gzip.compress(_PROGRAMS[name].read_bytes(), mtime=0)
