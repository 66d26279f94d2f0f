"""Packs pin edges into the board's moves."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_MOST_EDGES = 65535
_MOST_ADD = 32767
_LEAST_SEARCH = 24

_ORDINALS = np.arange(1.0, _MOST_EDGES + 1)
_HALVES = (_ORDINALS - 1) / 2


class Move(NamedTuple):
    """Edge k of `edges` comes k·interval + add·k(k - 1)/2 ticks after the move before."""

    interval: int
    edges: int
    add: int

    def clock_of(self, edge: int) -> int:
        return edge * self.interval + self.add * (edge * (edge - 1) // 2)


class Lane:
    """The edges on one pin, in ticks from the start of their piece."""

    def __init__(self, moves: Iterable[Move] = ()) -> None:
        self.moves = list(moves)
        self._ends, self._counts = [0], [0]
        for move in self.moves:
            self._ends.append(self._ends[-1] + move.clock_of(move.edges))
            self._counts.append(self._counts[-1] + move.edges)
        self.last, self.edges = self._ends[-1], self._counts[-1]

    @classmethod
    def at(cls, clocks: Iterable[int]) -> Lane:
        clocks = list(clocks)
        pairs = zip([0, *clocks], clocks, strict=False)
        return cls(Move(clock - before, 1, 0) for before, clock in pairs)

    def edges_before(self, clock: int) -> int:
        if clock > self.last:
            return self.edges
        if clock <= 0:
            return 0
        index = bisect_left(self._ends, clock) - 1
        move, left = self.moves[index], clock - self._ends[index]
        return self._counts[index] + bisect_left(range(1, move.edges), left, key=move.clock_of)

    def moves_waiting(self, clock: int) -> int:
        """Return how many moves may still take up a slot of the board's queue at `clock`."""
        return max(len(self.moves) - bisect_left(self._ends, clock, 1) + 1, 0)

    def after(self, delay: int) -> list[Move]:
        """Return the moves for an object whose last edge was `delay` ticks before the piece."""
        if not delay:
            return self.moves
        interval, edges, add = self.moves[0]
        rest = [Move(interval + add, edges - 1, add)] if edges > 1 else []
        return [Move(interval + delay, 1, 0), *rest, *self.moves[1:]]


def compress(earliest: NDArray[np.float64], latest: NDArray[np.float64], least: int) -> Lane:
    """Return moves that put each edge within its window, and `least` ticks after the one before.

    Each move is the longest among a few values of `add`. For one `add`, every edge bounds the
    interval from both sides, and the move ends where the bounds so far cross.
    """
    middles = (earliest + latest) / 2
    moves, done, clock, search = [], 0, 0, max(len(middles) // 8, _LEAST_SEARCH)
    while left := min(len(middles) - done, _MOST_EDGES):
        width = min(search, left)
        ahead, ordinals = slice(done, done + width), _ORDINALS[:width]
        adds = _likely_adds(middles[ahead], clock)
        bend = np.multiply.outer(adds, _HALVES[:width])
        low = np.maximum((earliest[ahead] - clock) / ordinals - bend, least - 2 * bend)
        low = np.ceil(np.maximum.accumulate(low, axis=1))
        high = np.minimum.accumulate((latest[ahead] - clock) / ordinals - bend, axis=1)
        reach = (low <= high).sum(axis=1)
        best = int(reach.argmax())
        edges = int(reach[best])
        if edges == width < left:
            search *= 3
            continue
        if edges:
            last = (best, edges - 1)
            centred = round((middles[done + edges - 1] - clock) / edges - bend[last])
            interval = min(max(centred, int(low[last])), int(high[last]))
            move = Move(interval, edges, adds[best] if edges > 1 else 0)
        else:  # its window is narrower than a tick, or too close to the edge before
            move = Move(int(low[0, 0]), 1, 0)
        moves.append(move)
        done, clock = done + move.edges, clock + move.clock_of(move.edges)
        search = max(2 * edges, _LEAST_SEARCH)
    return Lane(moves)


def _likely_adds(middles: NDArray[np.float64], clock: int) -> list[int]:
    """Return the `add` of the parabolas that fit the first eighth, quarter and so on."""
    adds = {0}
    for eighths in (1, 2, 3, 4, 6, 8):
        far = len(middles) * eighths // 8
        if near := far // 2:
            slopes = (middles.item(far - 1) - clock) / far - (middles.item(near - 1) - clock) / near
            adds.add(min(max(round(2 * slopes / (far - near)), -_MOST_ADD), _MOST_ADD))
    return sorted(adds, key=abs)
