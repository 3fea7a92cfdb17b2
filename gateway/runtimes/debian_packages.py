"""Reads which Debian packages are installed, without starting a process."""

import functools
import re
from pathlib import Path

_STATUS = Path("/var/lib/dpkg/status")


def installed_version(package: str) -> str | None:
    try:
        return _versions(_STATUS.stat().st_mtime_ns).get(package)
    except OSError:
        return None


def upstream_version(package: str) -> str | None:
    """The version as its makers number it, without Debian's epoch and revision."""
    version = installed_version(package)
    return version and without_revision(version)


def without_revision(version: str) -> str:
    return re.sub(r"^\d+:|(\+(dfsg|ds).*)?-[^-]*$", "", version)


@functools.lru_cache(maxsize=1)
def _versions(_changed_at: int) -> dict[str, str]:
    versions = {}
    for entry in _STATUS.read_text("utf-8", "replace").split("\n\n"):
        fields = dict(re.findall(r"^(Package|Status|Version): (.*)$", entry, re.MULTILINE))
        if fields.get("Status", "").endswith(" installed"):
            versions[fields["Package"]] = fields["Version"]
    return versions
