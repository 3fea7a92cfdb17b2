"""Programs written against the release keep working."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


def interface(wanted, **options):
    command = [sys.executable, Path(__file__).with_name("interface.py")]
    done = subprocess.run(
        command, input=json.dumps(wanted), capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def interfaces(release):
    then = interface(None, **release)
    return then, interface(then["wanted"], cwd=ROOT, env=os.environ | {"PYTHONPATH": str(ROOT)})


def broken_calls(then, now):
    """The ways in which a call that was right can fail now."""
    if not then:
        return
    if not now or then["async"] != now["async"]:
        yield "is no longer called in the same way"
        return
    old, new = then["parameters"], now["parameters"]
    kinds = {name: kind for name, kind, _ in new}
    places = {name: place for place, (name, kind, _) in enumerate(new) if kind in BY_PLACE}
    for place, (name, kind, _) in enumerate(old):
        if kind in BY_PLACE and places.get(name) != place:
            yield f"no longer takes {name} in place {place + 1}"
        elif kind in BY_NAME and kinds.get(name) not in BY_NAME:
            yield f"no longer takes {name} by name"
        elif kind.startswith("VAR_") and kind not in kinds.values():
            yield f"no longer takes *{name}"
    was_needed = {name for name, _, needed in old if needed}
    for name, kind, needed in new:
        if needed and name not in was_needed and not kind.startswith("VAR_"):
            yield f"now needs {name}"


@pytest.mark.parametrize(
    ("part", "example"),
    [
        ("names", "gateway.catalog.store:Store.reading"),
        ("commands", "gateway rights restrict --until VALUE"),
        ("routes", "POST /api/sessions"),
        ("settings", "live.allowed_networks"),
    ],
)
def test_all_that_was_released_is_there_and_takes_the_same_arguments(interfaces, part, example):
    then, now = (each[part] for each in interfaces)
    assert example in then
    breaks = [f"{name} is gone" for name in then if name not in now]
    breaks += [
        f"{name} {how}"
        for name in then
        if name in now
        for how in broken_calls(then[name], now[name])
    ]
    assert not breaks, "\n".join(breaks)


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        ([["a", BY_NAME[0], True], ["b", BY_NAME[0], False], ["c", BY_NAME[0], False]], 0),
        ([["a", BY_NAME[0], True], ["c", BY_NAME[0], False], ["b", BY_NAME[0], False]], 1),
        ([["a", BY_NAME[0], True], ["b", BY_NAME[0], False], ["c", "KEYWORD_ONLY", True]], 1),
        ([["a", BY_NAME[0], True], ["b", BY_NAME[0], True]], 1),
        ([["a", "POSITIONAL_ONLY", True], ["b", "KEYWORD_ONLY", False]], 2),
    ],
)
def test_only_a_new_optional_last_argument_counts_as_no_break(now, breaks):
    then = [["a", BY_NAME[0], True], ["b", BY_NAME[0], False]]
    calls = ({"async": False, "parameters": each} for each in (then, now))
    assert len(list(broken_calls(*calls))) == breaks
