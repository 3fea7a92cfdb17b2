"""Finds a machine's disk image, and reads from its header what QEMU must be told. All blocks."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path

from gateway.catalogue.machine_spec import MachineSpec
from gateway.support.errors import InputError

DISKS_FOLDER = "disks"
_HEADER_BYTES = 512
_EXTERNAL_DATA = 1 << 2
_OTHER_FORMATS = (b"KDMV", b"COWD", b"# Disk Desc", b"<<< ", b"conectix", b"vhdxfile", b"QED\0")


@dataclass(frozen=True)
class Disk:
    path: Path
    format: str
    size: int
    """As the guest sees it."""
    stamp: str
    """Changes when the file does."""


def with_disk_located(spec: MachineSpec, home_path: Path) -> MachineSpec:
    """A disk that is named without a full path is in the home's `disks` folder."""
    changes: dict[str, object] = {
        "browsers": [with_disk_located(each, home_path) for each in spec.browsers]
    }
    if spec.disk:
        changes["disk"] = str(home_path.absolute() / DISKS_FOLDER / spec.disk)
    return spec.model_copy(update=changes)


def read_disk(path: Path, *, wanted_format: str = "qcow2") -> Disk:
    """Accepts a raw or qcow2 image that stands alone. Raises `InputError`."""
    try:
        if not path.is_absolute() or not path.is_file():
            raise InputError(
                f"There is no disk image at {path}. Put it in the home's `{DISKS_FOLDER}` folder, "
                "or give its full path, and register the machine again."
            )
        with path.open("rb") as file:
            header, status = file.read(_HEADER_BYTES), os.fstat(file.fileno())
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its owner.") from error
    stamp = f"{status.st_size} {status.st_mtime_ns}"
    convert = f"Run: qemu-img convert -O {wanted_format} {path.name} NEW.{wanted_format}"
    if len(header) < _HEADER_BYTES:
        raise InputError(f"{path.name} is too short to be a disk image. Copy it again.")
    if header.startswith(b"QFI\xfb"):
        version, backing, size, cipher, features = struct.unpack_from(">4xIQ8xQI36xQ", header)
        if backing or (version >= 3 and features & _EXTERNAL_DATA):
            raise InputError(f"{path.name} depends on another file. {convert}")
        if cipher or version < 2:
            raise InputError(f"{path.name} is encrypted, or in the first qcow format. {convert}")
        return Disk(path, "qcow2", size, stamp)
    if header.startswith(_OTHER_FORMATS):
        raise InputError(f"{path.name} is neither raw nor qcow2. {convert}")
    return Disk(path, "raw", status.st_size, stamp)
