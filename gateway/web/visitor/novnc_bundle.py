"""Serves noVNC as one file. Its fifty modules, fetched one by one, are half of a warm launch.

This links only the forms of `import` and `export` that the pinned release uses. It refuses any
other, and changes nothing else in the source.
"""

import asyncio
import functools
import gzip
import hashlib
import re
from pathlib import Path

from aiohttp import web

from gateway.support.errors import GatewayError
from gateway.support.vendor_assets import vendor_folder

_IMPORT = re.compile(r"""^import\s+([^;]+?)\s+from\s+["']([^"']+)["'];?""", re.MULTILINE)
_NAMED_DEFAULT = re.compile(r"^export default ((?:class|function) (\w+))", re.MULTILINE)
_DECLARED = re.compile(
    r"^export ((?:async function|function|class|const|let|var) (\w+))", re.MULTILINE
)
_LISTED = re.compile(r"^export \{([\w\s,]*)\};", re.MULTILINE)
_UNLINKED = re.compile(r"^(import|export)\b.*", re.MULTILINE)


def link(entry: Path) -> str:
    """One module that exports what `entry` exports by default. Blocks."""
    numbers: dict[Path, int] = {}
    parts: list[str] = []

    def add(path: Path) -> str:
        if path not in numbers:
            source = path.read_text("utf-8")
            imports = [
                f"const {_pattern(names)} = {add((path.parent / target).resolve())};"
                for names, target in _IMPORT.findall(source)
            ]
            body = _returning_exports(_IMPORT.sub("", source))
            if unknown := _UNLINKED.search(body):
                raise GatewayError(f"{path.name} cannot be linked, because of `{unknown[0]}`.")
            numbers[path] = len(parts)
            start = f"const __module{len(parts)} = await (async () => {{"
            parts.append("\n".join((f"// {path.name}", start, *imports, body, "})();")))
        return f"__module{numbers[path]}"

    last = add(entry)
    return "\n".join((*parts, f"export default {last}.default;\n"))


def _pattern(names: str) -> str:
    if names.startswith("*"):
        return names.split()[-1]
    return re.sub(r"\s+as\s+", ": ", names) if names.startswith("{") else f"{{default: {names}}}"


def _returning_exports(source: str) -> str:
    exports = {name: name for _, name in _DECLARED.findall(source)}
    for names in _LISTED.findall(source):
        for words in filter(None, map(str.split, names.split(","))):
            exports[words[-1]] = words[0]
    if default := _NAMED_DEFAULT.search(source):
        exports["default"], source = default[2], _NAMED_DEFAULT.sub(r"\1", source)
    source, unnamed = re.subn(r"(?m)^export default ", "const __default = ", source)
    if unnamed:
        exports["default"] = "__default"
    # Getters, since a module may assign to what it exports.
    getters = ", ".join(f"get {name}() {{ return {own}; }}" for name, own in exports.items())
    source = _LISTED.sub("", _DECLARED.sub(r"\1", source))
    return f"{source}\n;return {{{getters}}};"


@functools.cache
def _bundle() -> tuple[bytes, bytes, str]:
    try:
        script = link(vendor_folder("novnc") / "core" / "rfb.js").encode()
    except FileNotFoundError as error:
        raise GatewayError("noVNC is missing. Reinstall the gateway.") from error
    return script, gzip.compress(script, 6), f'W/"{hashlib.sha256(script).hexdigest()[:20]}"'


async def serve_novnc(request: web.Request) -> web.Response:
    script, packed, tag = await asyncio.to_thread(_bundle)
    headers = {"ETag": tag, "Vary": "Accept-Encoding"}
    if request.headers.get("If-None-Match") == tag:
        return web.Response(status=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        script, headers["Content-Encoding"] = packed, "gzip"
    return web.Response(
        body=script, content_type="text/javascript", charset="utf-8", headers=headers
    )
