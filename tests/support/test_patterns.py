"""Python before 3.11.5, which Debian 12 ships, misreads `(?:…)*+` (CPython's gh-100061).

It keeps the part of a last repetition that failed. `(?>…)*+` means the same, and is read rightly.
"""

import importlib
import pkgutil
import re
from re import _constants, _parser

import gateway

# Importing these runs them.
SCRIPTS = ("__main__", "migrations.env")


def nodes(value):
    if isinstance(value, tuple | list | _parser.SubPattern):
        yield value
        for each in value:
            yield from nodes(each)


def is_misread(pattern):
    repeated = [
        node[1][2]
        for node in nodes(_parser.parse(pattern.pattern, pattern.flags))
        if isinstance(node, tuple) and node and node[0] is _constants.POSSESSIVE_REPEAT
    ]
    return any(
        body.getwidth() != (1, 1) and [op for op, _ in body] != [_constants.ATOMIC_GROUP]
        for body in repeated
    )


def test_no_pattern_repeats_a_plain_group_possessively():
    names = [each.name for each in pkgutil.walk_packages(gateway.__path__, "gateway.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith(SCRIPTS)]
    values = [value for module in modules for value in vars(module).values()]
    patterns = {value for value in values if isinstance(value, re.Pattern)}
    assert len(patterns) > 50
    assert is_misread(re.compile("(?:ab?c)*+"))
    assert not list(filter(is_misread, patterns))
