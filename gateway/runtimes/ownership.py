"""Tells a guest whose gateway has died from one whose gateway is alive.

A gateway holds a lock on each guest's scratch folder, and the kernel lets go of it on any death.
"""

import fcntl
import os
from pathlib import Path

from gateway.support.scratch import PREFIX, Scratch


def place_of(folder: Path) -> str:
    """Names this boot and the folder's parent. A process in a container may see another /tmp."""
    parent = folder.parent.stat()
    return f"{_boot()} {parent.st_dev} {parent.st_ino}"


def _boot() -> str:
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()


def is_abandoned(folder: Path, place: str) -> bool:
    """False wherever this process cannot be sure."""
    if len(place.split()) != 3:
        return False
    if place.split()[0] != _boot():
        return True
    try:
        return place_of(folder) == place and not is_held(folder)
    except OSError:
        return False


def is_held(folder: Path) -> bool:
    try:
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except FileNotFoundError:
        return False
    try:
        fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    finally:
        os.close(handle)
    return False


def scratch_folders() -> list[Path]:
    """Of every gateway that shares this one's temporary folder, alive or dead."""
    with Scratch() as own:
        return [folder for folder in own.parent.glob(f"{PREFIX}????????") if folder != own]
