"""Limits on what one ingest will read. docs/ingest.md states them."""

from gateway.support.errors import InputError

MAX_FILES = 500_000
MAX_DEPTH = 100
MAX_DIRECTORY_BYTES = 64 << 20
MAX_MANIFEST_BYTES = 128 << 20
MAX_DICTIONARY_BYTES = 16 << 20
MAX_HEADER_BYTES = 256 << 10
MAX_HEADER_LINES = 1000
MAX_KEPT_HEADER_BYTES = 16 << 10
MAX_LISTED_PAGES = 1000
MAX_LISTING_BYTES = 16 << 20
MAX_TRACED_BYTES = 8 << 20
EXPANSION_ALLOWANCE = 256 << 20
MAX_EXPANSION = 100
# Reading a line takes as long as reading this many bytes, so a bomb of empty lines counts too.
LINE_COST = 200
CHUNK_BYTES = 1 << 18


class Budget:
    """How much one master may expand to, over all its layers of compression."""

    def __init__(self, name: str, size: int) -> None:
        self._name = name
        self._bytes = EXPANSION_ALLOWANCE + MAX_EXPANSION * size
        self._files = MAX_FILES

    def spend(self, count: int) -> None:
        self.check(count)
        self._bytes -= count

    def check(self, count: int) -> None:
        if count > self._bytes:
            raise InputError(
                f"{self._name}: unpacks to more than {MAX_EXPANSION} times its size, as a "
                "decompression bomb does. If it is genuine, unpack it and ingest the result."
            )

    def count_file(self) -> None:
        self._files -= 1
        if self._files < 0:
            raise InputError(f"{self._name}: holds more than {MAX_FILES:,} files. Split it.")
