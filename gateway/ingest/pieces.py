"""Joins captures that came in pieces: ranges of a file, and records that were split."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gateway.ingest.captures import Capture, Notes, header
from gateway.ingest.decoding import copy_as_sent
from gateway.ingest.limits import CHUNK_BYTES, Budget

_CONTENT_RANGE = re.compile(r"bytes[ =]+(\d{1,15})-(\d{1,15})/(\d{1,15})", re.IGNORECASE)
_OF_ONE_PIECE = ("content-range", "content-length", "transfer-encoding")

_Span = tuple[int, int]
"""An offset and a length in the spool."""


@dataclass(frozen=True)
class _Piece:
    place: int
    """Its first byte's place in the file, or its number among the segments."""
    span: _Span
    capture: Capture
    budget: Budget


class _Joined(io.RawIOBase):
    def __init__(self, spool: Path, spans: list[_Span]) -> None:
        self._file, self._spans = spool.open("rb"), [span for span in spans[::-1] if span[1]]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        if not self._spans:
            return 0
        offset, length = self._spans.pop()
        self._file.seek(offset)
        count = self._file.readinto(memoryview(buffer)[:length])
        if 0 < count < length:
            self._spans.append((offset + count, length - count))
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


class Pieces:
    """They may come in any order, and from several archives, so they wait in one file."""

    def __init__(self, spool: Path, notes: Notes) -> None:
        self._spool, self._notes = spool, notes
        self._segments: dict[str, list[_Piece]] = {}
        self._ranges: dict[tuple[str, int, str], list[_Piece]] = {}

    def add_segment(self, capture: Capture, budget: Budget) -> None:
        piece = self._kept(capture, capture.segment, budget)
        self._segments.setdefault(capture.segment_of, []).append(piece)

    def add_range(self, capture: Capture, budget: Budget) -> None:
        if not (match := _CONTENT_RANGE.match(header(capture.headers, "content-range"))):
            self._notes.drop("hold part of a file, and do not say which", capture.url)
            return
        first, last, total = map(int, match.groups())
        piece = self._kept(capture, first, budget)
        piece = replace(piece, span=(piece.span[0], max(0, min(piece.span[1], last + 1 - first))))
        # Pieces of two versions of a file make no file.
        version = header(capture.headers, "etag") or header(capture.headers, "last-modified")
        self._ranges.setdefault((capture.url, total, version), []).append(piece)

    def _kept(self, capture: Capture, place: int, budget: Budget) -> _Piece:
        assert capture.body
        with self._spool.open("ab") as file:
            start = file.tell()
            copy_as_sent(capture.body, () if capture.segment else capture.headers, file)
            return _Piece(place, (start, file.tell() - start), replace(capture, body=None), budget)

    def joined_segments(self) -> Iterator[tuple[Capture, Budget]]:
        """A record that lacks a segment is kept as far as it goes, as a truncated one."""
        for pieces in self._segments.values():
            numbered = {piece.place: piece for piece in pieces}
            run: list[_Piece] = []
            while piece := numbered.pop(len(run) + 1, None):
                run.append(piece)
            for piece in numbered.values():
                self._notes.drop("continue a record that is not here", piece.capture.url)
            if run:
                cut = not run[-1].capture.last_segment or any(p.capture.truncated for p in run)
                whole = replace(run[0].capture, segment=0, truncated=cut)
                yield from self._opened(whole, [piece.span for piece in run], run[0].budget)

    def joined_ranges(self, held: set[str]) -> Iterator[tuple[Capture, Budget]]:
        """`held` are the addresses that have a whole capture, whose pieces are no loss."""
        partial = []
        for (url, total, _), pieces in self._ranges.items():
            spans, reached = [], 0
            for piece in sorted(pieces, key=lambda piece: piece.place):
                offset, length = piece.span
                if piece.place <= reached < (end := min(total, piece.place + length)):
                    spans.append((offset + reached - piece.place, end - reached))
                    reached = end
            if reached < total:
                partial += [url] * len(pieces)
                continue
            first = pieces[0].capture
            headers = tuple(pair for pair in first.headers if pair[0].lower() not in _OF_ONE_PIECE)
            whole = replace(first, status=200, headers=headers, truncated=False)
            held.add(url)
            yield from self._opened(whole, spans, pieces[0].budget)
        for url in partial:
            if url not in held:
                self._notes.drop("hold only part of a file", url)
        self._spool.unlink(missing_ok=True)

    def _opened(
        self, capture: Capture, spans: list[_Span], budget: Budget
    ) -> Iterator[tuple[Capture, Budget]]:
        with io.BufferedReader(_Joined(self._spool, spans), CHUNK_BYTES) as body:
            yield replace(capture, body=body), budget
