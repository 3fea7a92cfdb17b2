import contextlib

import pytest

from tests.faults.watching import BLUE, RED
from tests.helpers.works import add_work


@pytest.fixture(scope="module")
def make_home(copy_home, guests):
    """With the works `red` and `blue`."""

    def make(config=None, files=None):
        with contextlib.closing(copy_home(config)) as home:
            for slug, colour in (("red", RED), ("blue", BLUE)):
                page = f'<html><body bgcolor="#{bytes(colour).hex()}">{slug}</body></html>'
                add_work(home, slug, {"index.html": page, **(files or {})})
            return home

    return make
