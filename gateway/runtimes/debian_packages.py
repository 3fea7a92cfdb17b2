"""Reads which Debian packages are installed, without starting a process."""

import functools
import re
from pathlib import Path

from gateway.support.shipped_files import shipped_folder


def listed_packages(pattern: str = "packages*.txt") -> set[str]:
    """Those that the stock machines need."""
    texts = (path.read_text("utf-8") for path in shipped_folder("machines").glob(pattern))
    return {name for text in texts for name in re.sub("#.*", "", text).split()}


def installed_version(package: str, root: Path = Path("/")) -> str | None:
    status = root / "var/lib/dpkg/status"
    try:
        return _versions(status, status.stat().st_mtime_ns).get(package)
    except OSError:
        return None


def upstream_version(package: str, root: Path = Path("/")) -> str | None:
    """The version as its makers number it, without Debian's epoch and revision."""
    version = installed_version(package, root)
    return version and without_revision(version)


def without_revision(version: str) -> str:
    return re.sub(r"^\d+:|(\+(dfsg|ds).*)?-[^-]*$", "", version)


@functools.lru_cache(maxsize=2)
def _versions(status: Path, _changed_at: int) -> dict[str, str]:
    versions = {}
    for entry in status.read_text("utf-8", "replace").split("\n\n"):
        fields = dict(re.findall(r"^(Package|Status|Version): (.*)$", entry, re.MULTILINE))
        if fields.get("Status", "").endswith(" installed"):
            versions[fields["Package"]] = fields["Version"]
    return versions
