"""Reads the small text files that people write, however their editor saved them."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from gateway.support.encodings import decode
from gateway.support.encodings import marked_encoding as marked_encoding
from gateway.support.encodings import unmarked_utf16 as unmarked_utf16
from gateway.support.errors import InputError

MAX_YAML_BYTES = 1 << 20
MAX_YAML_NODES = 50_000
MAX_YAML_DEPTH = 40
# A long text counts as one value for each so many letters, so that aliases cannot multiply it.
_LETTERS_PER_NODE = 200


def read_text(
    path: Path,
    limit: int,
    *,
    fallback: str | None = None,
    encoding: str | None = None,
    warn: Callable[[str], None] | None = None,
) -> str:
    """Decodes as `encodings.decode` does. With a `fallback`, it never refuses an encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if len(data) > limit:
        raise InputError(
            f"{path}: is larger than {limit / (1 << 20):.4g} MB. Is it the right file?"
        )
    try:
        return decode(data, path, encoding, warn)
    except InputError:
        if not fallback:
            raise
        return data.decode(fallback, "replace")


if TYPE_CHECKING or not yaml.__with_libyaml__:  # noqa: SIM108
    _Loader = yaml.SafeLoader
else:
    _Loader = yaml.CSafeLoader  # ten times as fast, and every command reads the stock machines


class _TextLoader(_Loader):
    """Keeps numbers and dates as typed (version 3.10 is not 3.1), and refuses repeated keys."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"the key {key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _as_typed(loader: Any, node: yaml.Node) -> Any:
    return loader.construct_yaml_str(node)


for _tag in ("int", "float", "timestamp", "bool"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", _as_typed)


def read_yaml(path: Path) -> dict[str, Any]:
    """Reads a YAML mapping. Scalars stay text; the model that takes them gives them their type."""
    return parse_yaml(read_text(path, MAX_YAML_BYTES), path)


def parse_yaml(text: str, path: Path | str) -> dict[str, Any]:
    """`path` names the source in messages."""
    text = _as_meant(text)
    try:
        _check_expanded_size(text, path)
        document = yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        tabbed = error.problem_mark and re.search(r"^ *\t", text, re.MULTILINE)
        advice = "Indent with spaces, not tabs" if tabbed else "Correct the YAML there"
        raise InputError(f"{path}: {line}{error.problem}. {advice}.") from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path}: is not a YAML text file. Is it the right file?") from error
    if document is None:
        return {}
    if not isinstance(document, dict):
        raise InputError(f"{path}: must hold lines of the form `key: value`.")
    return document


def _as_meant(text: str) -> str:
    """Text that is pasted from a page brings its code fence, and no-break spaces as layout."""
    if fenced := re.fullmatch(r"(\s*+)```[a-z]*+(\s.*\n)```\s*+", text, re.DOTALL):
        text = fenced[1] + fenced[2]
    if "\xa0" not in text:
        return text
    layout = re.compile(r"^[ \xa0-]*+(?:[\w-]++:[ \xa0]++)?", re.MULTILINE)
    return layout.sub(lambda start: start[0].replace("\xa0", " "), text)


def _check_expanded_size(text: str, path: Path | str) -> None:
    """Counts nodes as they would be with aliases expanded, without expanding them."""
    sizes: dict[str | None, int] = {}
    unclosed: list[tuple[str | None, int]] = []
    total = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            endless = any(anchor == event.anchor for anchor, _ in unclosed)
            total += MAX_YAML_NODES if endless else sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1 + len(event.value) // _LETTERS_PER_NODE
            total += sizes[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, total))
            total += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = unclosed.pop()
            sizes[anchor] = total - start
        if total > MAX_YAML_NODES or len(unclosed) > MAX_YAML_DEPTH:
            raise InputError(
                f"{path}: has more than {MAX_YAML_NODES} values or {MAX_YAML_DEPTH} levels, "
                "counting aliases. Simplify it."
            )
