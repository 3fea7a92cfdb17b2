"""Digests of the code that makes specimens. A change to that code makes old results stale."""

import ast
import hashlib
import inspect
import sys
from functools import cache

# Stored results name digests that covered the imports too. Unchanged code keeps that digest.
_RELEASED = {
    "004e0ec7ffb4f055": "8e4b5c9e53b750df40a86ab48a15b7991b1ad92ed366fcb080fe55f652c88b27",
    "7ebf68aa05d1db4e": "75a63cf25bd6612ba1251f2667e9a06e87d627c2d5c92e3cd74ef85c92e053cd",
    "a8e6a8dae4df2053": "73afc19e8000c577912f8c9e040f91a91a21da9b228a640b34efd241ad2f3a06",
    "e0a756d49d0fb9c0": "b0a156e7421dbe6c7d1464fb016fdbffd14c0520a3a83ff05ab31c55abbadd33",
    "4883aab68942f104": "ff1264bc8762a314eb219bad8dec13b9751cecdb13a71c3c8271a44245c4214e",
    "e7abd7aa76ff8eec": "42965cc1df27393a0167f298144048b563feba20b8987b68171ec84656c74e9c",
    "dee61ca50ea5fd8b": "c4393ea70a18f84956a24713070c2c699d8b81b3799d5d555cb99f2d8ce5c738",
    "7fdb6c0e2f465489": "318004df83dab470929f018b3f169a9b83f0fae037887d7e9e2126ecb7e5ba86",
    "7df7e30eb32a8996": "fc680c0a7e400168b09471e639118de0625f3ad0814dd0ce2b387effa3fdcb90",
    "e49d2b3793dbcf13": "56ebb08201b4f4d550b6de47df48735d83942b574e7e1e5813ed95deafdb65cc",
}


@cache
def source_digest(module: str) -> str:
    """Imports are left out, so that moving another module changes nothing."""
    source = inspect.getsource(sys.modules[module])
    lines = source.splitlines()
    for node in reversed(ast.parse(source).body):
        if isinstance(node, ast.Import | ast.ImportFrom):
            del lines[node.lineno - 1 : node.end_lineno]
    digest = hashlib.sha256("\n".join(filter(None, lines)).encode()).hexdigest()[:16]
    return _RELEASED.get(digest, digest)
