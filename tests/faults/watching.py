"""What a running gateway holds, seen from outside."""

import hashlib

from tests.helpers.common import descendants

RED, BLUE = (200, 0, 0), (0, 0, 200)


def guest_processes(server):
    return {
        pid: line for pid, line in descendants(server.process.pid).items() if "pywb" not in line
    }


def stored_files(home):
    paths = (path for folder in (home.masters, home.access) for path in folder.rglob("*"))
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in paths if path.is_file()}
