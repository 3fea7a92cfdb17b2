import os
from pathlib import Path

import pytest

from tests.support import require


@pytest.fixture(scope="session")
def corpus():
    default = Path(__file__).parents[2] / "shared" / "corpus"
    folder = Path(os.environ.get("GATEWAY_CORPUS", default))
    require(folder.is_dir(), "The corpus is missing; set GATEWAY_CORPUS to its folder.")
    return folder
