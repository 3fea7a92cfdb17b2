"""Fits a screen's stream to the visitor's connection, from how long its bytes take to arrive.

Whatever is sent beyond what the connection carries waits in some router, and there holds up the
sound and the answer to a key. So only a window of bytes may be under way, and pictures that keep
the connection waiting are made coarser. Times are given to it, in seconds.
"""

import math
from collections import deque
from dataclasses import dataclass

QUEUE_SECONDS = 0.025
"""How long bytes may wait on the way. A little waiting keeps the connection full."""
SMALLEST_WINDOW, FIRST_WINDOW, LARGEST_WINDOW = 8 << 10, 64 << 10, 4 << 20
REMEASURE_SECONDS = 10
MAX_PIECES, LARGEST_PIECE = 1024, 64 << 10

QUALITIES = (1, 2, 4, 6, 8)
"""VNC's levels of JPEG. The server sends again, without loss, whatever then stands still."""
FIRST_QUALITY = 6
JUDGE_SECONDS = 0.3
LATE_SECONDS, PROMPT_SECONDS = 0.02, 0.006
PATIENCE_SECONDS, LONGEST_PATIENCE_SECONDS = 1, 30


@dataclass(frozen=True)
class _Piece:
    end: int
    left_at: float
    measures_anew: bool


class Link:
    def __init__(self) -> None:
        self.sent = self.arrived = self._round_end = 0
        self._under_way: deque[_Piece] = deque()
        self._window: float = FIRST_WINDOW
        self._shortest_trip = self._shortest_of_round = math.inf
        self._confirmed_at = 0.0
        self._emptying = self._filled = self._has_queued = False
        self._quality = _Quality()

    @property
    def quality(self) -> int:
        return QUALITIES[self._quality.step]

    @property
    def room(self) -> int:
        """How many bytes may be sent now, as one piece."""
        full = self.sent - self.arrived >= self._window or len(self._under_way) >= MAX_PIECES
        if full or (self._emptying and self._under_way):
            return 0
        return min(int(self._window) // 8, LARGEST_PIECE)

    def note_sent(self, size: int, now: float) -> None:
        self.sent += size
        self._under_way.append(_Piece(self.sent, now, self._emptying))
        self._emptying = False
        self._filled |= not self.room

    def note_arrived(self, total: int, now: float) -> None:
        """`total` is what `sent` was when the piece left. The visitor may claim anything."""
        while self._under_way and self._under_way[0].end <= total:
            piece = self._under_way.popleft()
            size, self.arrived, trip = piece.end - self.arrived, piece.end, now - piece.left_at
            self._note_trip(trip, now, anew=piece.measures_anew)
            self._quality.note(trip - self._shortest_trip, size, now)
            self._shortest_of_round = min(self._shortest_of_round, trip)
            if piece.end >= self._round_end:
                self._end_round()

    def _note_trip(self, trip: float, now: float, *, anew: bool) -> None:
        if anew or trip <= self._shortest_trip + QUEUE_SECONDS / 4:
            self._shortest_trip = trip if anew else min(self._shortest_trip, trip)
            self._confirmed_at = now
        elif now - self._confirmed_at > REMEASURE_SECONDS:
            # The way is longer now, or never empty. A piece that travels alone tells which.
            self._emptying, self._confirmed_at = True, now

    def _end_round(self) -> None:
        factor = (self._shortest_trip + QUEUE_SECONDS) / max(self._shortest_of_round, 1e-6)
        self._has_queued |= self._shortest_of_round > self._shortest_trip + QUEUE_SECONDS / 4
        factor = min(max(factor, 0.5) if self._has_queued else 2, 2 if self._filled else 1)
        self._window = min(max(self._window * factor, SMALLEST_WINDOW), LARGEST_WINDOW)
        self._round_end, self._shortest_of_round, self._filled = self.sent, math.inf, False


class _Quality:
    def __init__(self) -> None:
        self.step = QUALITIES.index(FIRST_QUALITY)
        self._judged_at = self._waited = self._bytes = self._prompt_for = 0.0
        self._was_late = self._was_raised = False
        self._patience: float = PATIENCE_SECONDS

    def note(self, waited: float, size: int, now: float) -> None:
        self._waited += waited * size
        self._bytes += size
        if now - self._judged_at >= JUDGE_SECONDS:
            self._judge(self._waited / self._bytes)
            self._judged_at, self._waited, self._bytes = now, 0, 0

    def _judge(self, mean_wait: float) -> None:
        # One late picture is a new page. Two in a row are an animation that does not fit.
        if mean_wait > LATE_SECONDS and self._was_late:
            self.step = max(self.step - 1, 0)
            if self._was_raised:
                self._patience = min(self._patience * 2, LONGEST_PATIENCE_SECONDS)
            self._was_raised = False
        self._was_late = mean_wait > LATE_SECONDS
        self._prompt_for = self._prompt_for + JUDGE_SECONDS if mean_wait < PROMPT_SECONDS else 0
        if self._prompt_for >= self._patience:
            self.step = min(self.step + 1, len(QUALITIES) - 1)
            self._was_raised, self._prompt_for = True, 0
