"""noVNC and Ruffle: pinned npm packages, fetched when the wheel is built or at set-up.

The build hook loads this file by its path, so it imports only the standard library.
"""

import base64
import hashlib
import shutil
import subprocess
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

VENDOR = Path(__file__).parents[1] / "vendor"
FETCH_SECONDS = 300


@dataclass(frozen=True)
class Package:
    name: str
    version: str
    sha512: str


PACKAGES = {
    "novnc": Package(
        "@novnc/novnc",
        "1.7.0",
        "ucEJOx4T2avIRCleodk7YobZj5O2Ga2AeLfQ69A/yjG9HHba2+PDgwSkN3FttrmG+70ZGx21sElNFouK13RzyA==",
    ),
    "ruffle": Package(
        "@ruffle-rs/ruffle",
        "0.6.0",
        "P2X1zDENBoiLt2ZjPcsUzaDxoR7fVF2e1U/bi7hbIAQEjkykxljSoG8AgbywHvlVVzL9Y5tIZMRqDwIm31jgPA==",
    ),
}


class FetchError(RuntimeError):
    pass


def vendor_folder(name: str) -> Path:
    """Where the package's files are. The folder exists only once they are all there."""
    return VENDOR / f"{name}-{PACKAGES[name].version}"


def fetch_missing() -> None:
    for name, package in PACKAGES.items():
        if not vendor_folder(name).is_dir():
            _fetch(package, vendor_folder(name))


def _fetch(package: Package, target: Path) -> None:
    wanted = f"{package.name}@{package.version}"
    if not shutil.which("npm"):
        raise FetchError(f"npm is needed to fetch {wanted}. Install npm, then try again.")
    VENDOR.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=VENDOR) as scratch:
        command = ["npm", "pack", "--ignore-scripts", "--loglevel=error", wanted]
        try:
            subprocess.run(
                command, cwd=scratch, check=True, capture_output=True, timeout=FETCH_SECONDS
            )
        except subprocess.SubprocessError as error:
            raise FetchError(f"`npm pack {wanted}` failed. Run it by hand to see why.") from error
        tarball = next(Path(scratch).glob("*.tgz"))
        digest = base64.b64encode(hashlib.sha512(tarball.read_bytes()).digest()).decode()
        if digest != package.sha512:
            raise FetchError(f"{wanted} differs from the pinned checksum. Check your npm registry.")
        with tarfile.open(tarball) as archive:
            # The checksum vouches for the member names.
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(scratch, [m for m in archive if not m.name.endswith(".map")])
        (Path(scratch) / "package").rename(target)


if __name__ == "__main__":
    fetch_missing()
