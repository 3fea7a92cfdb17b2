"""What a home holds, for tests that nothing, or everything, has changed."""

import os
import subprocess
import sys
from pathlib import Path

from sqlalchemy import select

from gateway.store.tables import Base
from tests.helpers.common import require


def files_of(*folders):
    return {
        str(path.relative_to(folder.parent)): path.is_file() and path.read_bytes()
        for folder in folders
        for path in folder.rglob("*")
    }


def state_of(home, without=("state",)):
    with home.store.reading() as db:
        rows = {
            table.name: sorted(map(repr, db.execute(select(table))))
            for table in Base.metadata.sorted_tables
            if table.name not in without and not table.info.get("live")
        }
    return rows, files_of(home.masters, home.access, home.scratch)


def on_small_disk(folder, megabytes, script, *arguments):
    """Runs a Python script with a real, small file system at `folder`, seen by it alone."""
    private = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    mount = 'mount -t tmpfs -o "size=$1m" small "$2" && shift 2 && exec "$@"'
    folder.mkdir()
    mounted = [*private, "sh", "-c", mount, "sh", str(megabytes), folder]
    tried = subprocess.run([*mounted, "true"], capture_output=True, timeout=60)
    require(not tried.returncode, "This user cannot make a mount namespace.")
    command = [*mounted, sys.executable, "-c", script, *arguments]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=300, cwd=Path(__file__).parents[2]
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
