import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest

from gateway.support.vendor_assets import vendor_folder
from tests.helpers.common import require

RELEASE = "0c04836"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """Options for `subprocess`, under which Python imports the release in place of today's code."""
    command = ["git", "-C", Path(__file__).parents[2], "archive", RELEASE]
    packed = subprocess.run(command, capture_output=True, timeout=120)
    require(not packed.returncode, f"Commit {RELEASE} is missing; run `git fetch --unshallow`.")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    (folder / "gateway" / "vendor").symlink_to(vendor_folder("novnc").parent)
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}
