"""Fetches noVNC and Ruffle when a wheel is built, so that they ship inside it."""

import importlib.util
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class VendorHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        path = Path(self.root, "gateway", "vendor_assets.py")
        spec = importlib.util.spec_from_file_location("vendor_assets", path)
        assets = sys.modules["vendor_assets"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(assets)
        assets.fetch_missing()
