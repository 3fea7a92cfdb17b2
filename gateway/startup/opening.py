"""The usual way into a home."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from gateway.home import Home, default_home
from gateway.machines.registering import refresh


@contextlib.contextmanager
def open_home(path: Path | None = None) -> Iterator[Home]:
    """Creates the home if need be, and brings its machines and scores up to date. Blocks."""
    home = Home(path or default_home())
    try:
        refresh(home)
        yield home
    finally:
        home.close()
