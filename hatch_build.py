"""Puts noVNC, the players and the folders beside the package into the wheel."""

import importlib.util
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class VendorHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        path = Path(self.root, "gateway", "support", "vendor_assets.py")
        spec = importlib.util.spec_from_file_location("vendor_assets", path)
        assets = sys.modules["vendor_assets"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(assets)
        assets.fetch_missing()
        if version != "editable":
            for folder in ("config", "machines", "templates", "warcs"):
                for file in Path(self.root, folder).rglob("*"):
                    name = file.relative_to(self.root)
                    if file.is_file() and "__pycache__" not in name.parts:
                        build_data["force_include"][str(file)] = f"gateway/shipped/{name}"
