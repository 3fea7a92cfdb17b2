import re
import tomllib
from pathlib import Path

from gateway.support.vendor_assets import PACKAGES

ROOT = Path(__file__).parents[2]


def test_all_that_is_shipped_or_installed_is_listed_with_its_licence():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    used = {re.match(r"[\w.-]+", each)[0] for each in project["dependencies"]}
    used |= {package.name for package in PACKAGES.values()}
    for path in (ROOT / "machines").glob("packages*.txt"):
        used |= set(re.sub("#.*", "", path.read_text()).split())
    listed = set(re.findall(r"`([^`]+)`", (ROOT / "docs" / "third-party.md").read_text()))
    assert {"pywb", "@novnc/novnc", "dillo"} <= used
    assert used - listed == set()
