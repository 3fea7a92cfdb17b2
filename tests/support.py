"""Helpers shared by the tests."""

import os

import pytest


def require(condition, reason):
    """A missing part fails in CI, and skips elsewhere."""
    if condition:
        return
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
