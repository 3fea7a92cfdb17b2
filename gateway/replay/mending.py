"""Gives back to a page that pywb has rewritten the meaning that the rewriting takes from it.

pywb wraps each script in a block, which no module survives and which hides `let`, `const` and
`class` from the next script. It also aims `_parent` and `_blank` at the top window.
"""

import re

from gateway.replay.adapting import MARKUP, PROLOGUE, Adapter
from gateway.replay.library import WorkArchive

_BLOCK_MATTERS = re.compile(
    r"\b(?:let|const|class)\s+[\w$]+\s*(?:[=;,{]|extends\b)|\b(?:let|const)\s*[\[{]"
    r"|\b(?:import|export)\b\s*[({*\"'.]|\b(?:import|export)\s+[\w$]+(?:\s*,|\s+[\w${(\[])"
    r"|\basync\s+function\b|\bfunction\s*\*|\bawait\s"
)
# The page template supplies `originalPlace`.
_LOCATION = re.compile(
    r"(?<![\w$.])(?:(?:window|self|top|parent|document|workTop)\.)*location"
    r"(?=\.(?:href|host|hostname|origin|protocol|port|pathname|search|assign|replace)\b)"
)
_TARGET = re.compile(r"""\starget\s*=\s*["']?(_blank|_parent|_top)\b""")
_TOP_FRAME = 'target="___wb_replay_top_frame"'
_END_OF_INSERT = "<!-- End WB Insert -->"
_INSERT = re.compile(rf"<!-- WB Insert -->.*?{_END_OF_INSERT}", re.DOTALL)
_SCRIPT_MODIFIER = re.compile(r"(?<=/\d{14})js_(?=/)")
_LEADING_SCRIPT = re.compile(r"\s*+<script\b.*?</script>", re.DOTALL)


class Mender(Adapter):
    def __init__(self, origin: str, archive: WorkArchive, url: str, prefix: str) -> None:
        """`prefix` is the path under which pywb serves whole addresses."""
        super().__init__(origin, archive, url)
        self._prefix, self._own_host = prefix, ""

    def _place(self, scheme: str, host: str) -> str:
        return f"{self.origin}{self._prefix}{scheme}://{host}/"

    def script(self, original: bytes) -> bytes | None:
        """What to serve in place of pywb's version, or None where that does no harm."""
        text = original.decode("latin-1")
        return self._unwrapped(text).encode("latin-1") if _BLOCK_MATTERS.search(text) else None

    def page(self, rewritten: bytes, original: bytes, with_players: bytes = b"") -> bytes:
        text, source = rewritten.decode("latin-1"), original.decode("latin-1")
        if not (insert := _INSERT.search(text)):
            return rewritten
        before, after = text[: insert.start()], self._scripts(text[insert.end() :], source)
        players = _players_in(with_players.decode("latin-1"))
        return _with_targets(before + insert[0] + players + after, source).encode("latin-1")

    def _unwrapped(self, script: str) -> str:
        return _LOCATION.sub(r"\g<0>.originalPlace", self._script(script))

    def _scripts(self, text: str, source: str) -> str:
        originals = [match for match in MARKUP.finditer(source) if _is_script(match)][::-1]
        if len(originals) != sum(map(_is_script, MARKUP.finditer(text))):
            return text

        def mended(match: re.Match[str]) -> str:
            if not _is_script(match):
                return match[0]
            rest, script, original = match["raw_rest"], match["text"], originals.pop()["text"]
            is_module = "module" in rest.lower().replace("nomodule", "")
            if is_module:
                rest = _SCRIPT_MODIFIER.sub("", rest)  # a module runs once for each address
            if "importmap" in rest.lower():
                script = self._import_map(original)
            elif script != original or is_module:
                unwraps = is_module or _BLOCK_MATTERS.search(original)
                script = self._unwrapped(original) if unwraps else script
            return f"<{match['raw']}{rest}{script}"

        return MARKUP.sub(mended, text)


def _is_script(match: re.Match[str]) -> bool:
    return (match["raw"] or "").lower() == "script"


def _with_targets(text: str, source: str) -> str:
    if _TOP_FRAME not in text:
        return text
    tags = (match["rest"] for match in MARKUP.finditer(source) if match["name"])
    targets = [found[1] for tag in tags if (found := _TARGET.search(tag))]
    if len(targets) != text.count(_TOP_FRAME):
        targets = []
    waiting = iter(targets)
    return re.sub(_TOP_FRAME, lambda _: f'target="{next(waiting, "_top")}"', text)


def _players_in(page: str) -> str:
    """The scripts with which a restored page opens, up to the last that names a player's file."""
    prologue = PROLOGUE.match(page)
    start = place = end = prologue.end() if prologue else 0
    while script := _LEADING_SCRIPT.match(page, place):
        place = script.end()
        end = place if "/_gateway/" in script[0] else end
    return page[start:end]
