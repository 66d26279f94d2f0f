"""Turns a track into inverse-time G-code, and finds from GRBL's position how far it has come."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from triglide_ros.hardware.grbl.link import Lines
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.track import Track
from triglide_ros.link.axes import SOCKETS, per_axis
from triglide_ros.link.setpoints import SETPOINT_PERIOD, UNITS_PER_STEP

LOOKAHEAD = 0.2
"""Seconds of motion handed over beyond GRBL's last report. None of it can be called back."""

_LINE_SEGMENTS = 5  # 10 ms: an Uno takes about half of that to read and plan a line
_DWELL_SEGMENTS = 25  # GRBL dwells in whole steps of 50 ms
_ON_LINE = 1.5  # steps


class _Block(NamedTuple):
    """One line of G-code, from segment `first` to `last`, and from counts `start` to `end`."""

    ticket: int
    first: int
    last: int
    start: Sequence[int]
    end: Sequence[int]


def coordinates(settings: Settings, counts: Sequence[int]) -> str:
    """Return the X, Y and Z words for counts by tower."""
    lengths = [
        1000 * count / scale for count, scale in zip(counts, settings.steps_per_meter, strict=True)
    ]
    return "".join(
        f"{letter}{length:.3f}".rstrip("0").rstrip(".")
        for letter, length in zip(SOCKETS.upper(), settings.by_axis(lengths), strict=True)
    )


class Feeder:
    """`sent` and `played` count segments. `tool` is the output once the lines sent have run."""

    def __init__(self, lines: Lines, counts: Sequence[int], tool: bool, tool_word: str) -> None:
        self.sent = 0
        self.played = 0.0
        self.closed = False
        self.starved = False
        self.step_rates: Sequence[float] = per_axis(0.0)
        self._lines = lines
        self._counts = list(counts)
        self._tool, self._tool_word = tool, tool_word
        self._timed = 0  # the segments after this one have no step, and no line yet
        self._blocks: deque[_Block] = deque()
        self._modes = "G21G90G93G1"

    def feed(self, track: Track) -> None:
        horizon = self.played + LOOKAHEAD / SETPOINT_PERIOD
        self.starved = False
        while not (self.closed or self._lines.backed_up or self.sent + _LINE_SEGMENTS > horizon):
            row, count = self.sent - track.start, min(_LINE_SEGMENTS, track.segments - self.sent)
            if count < _LINE_SEGMENTS and not track.complete:
                self.starved = not self._blocks
                return
            if count == 0:
                self.closed = True
                self._add("G4P0", self.sent, self._counts)  # answered when all motion has ended
            elif track.tool[row] != self._tool:
                self._tool = not self._tool
                self._add(self._tool_word if self._tool else "M5", self._timed, self._counts)
            else:
                changes = np.flatnonzero(track.tool[row : row + count] != self._tool)
                self._move(track, int(changes[0]) if len(changes) else count)

    def locate(self, counts: Sequence[int]) -> None:
        """Move `played` on to the first place in the lines under way that is at these counts."""
        answered = takewhile(lambda block: block.ticket <= self._lines.answered, self._blocks)
        blocks, done = list(answered), 0
        self.step_rates = per_axis(0.0)
        for number, block in enumerate(blocks, 1):
            if block.start == block.end:  # a dwell or the tool: its answer waits for all before it
                done, self.played = number, block.last
        for number, block in enumerate(blocks[done:], done):
            way, offset = np.subtract(block.end, block.start), np.subtract(counts, block.start)
            share = min(max(float(offset @ way) / float(way @ way), 0.0), 1.0)
            if np.abs(offset - share * way).max() <= _ON_LINE:
                done, length = number + (list(counts) == block.end), block.last - block.first
                self.played = max(self.played, block.first + share * length)
                self.step_rates = (way / (length * SETPOINT_PERIOD)).tolist()
                if share < 1.0:
                    break
        for _ in range(done):
            self._blocks.popleft()

    def _move(self, track: Track, count: int) -> None:
        self.sent += count
        target = track.targets[self.sent - track.start]
        counts = ((target + UNITS_PER_STEP // 2) // UNITS_PER_STEP).tolist()
        length = self.sent - self._timed
        # GRBL drops a line that makes no step, and its time with it.
        if counts != self._counts:
            per_minute = 60 / (length * SETPOINT_PERIOD)
            words = f"{self._modes}G53{coordinates(track.settings, counts)}F{per_minute:.5g}"
            self._modes = ""
            self._add(words, self.sent, counts)
        elif length >= _DWELL_SEGMENTS:
            pause = _DWELL_SEGMENTS * SETPOINT_PERIOD
            self._add(f"G4P{pause:g}", self._timed + _DWELL_SEGMENTS, counts)

    def _add(self, line: str, last: int, counts: list[int]) -> None:
        ticket = self._lines.queue(line)
        self._blocks.append(_Block(ticket, self._timed, last, self._counts, counts))
        self._timed, self._counts = last, counts
