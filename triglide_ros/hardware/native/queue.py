"""Keeps a braking tail behind whatever the controller's queue holds.

The firmware knows nothing of tails. To it each is the end of the stream, which the next top-up
replaces. A top-up and its tail leave the host in one write, so no stall can come between them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from triglide_ros.hardware.braking_tail import (
    BrakingTail,
    Stretch,
    find_stretch,
    is_tail_in_the_way,
)
from triglide_ros.hardware.native.feeder import START_SEGMENTS, Feeder, count_instants
from triglide_ros.hardware.native.protocol import BAUD_RATE, SEGMENTS_PER_FRAME
from triglide_ros.hardware.track import CLOSING_SEGMENTS, Track
from triglide_ros.link.setpoints import MAX_CHANGES, SETPOINT_PERIOD, UNITS_PER_STEP

LONGEST_TAIL = 0.16
"""Seconds. A longer one would leave too little of the queue for the move itself."""

_OPENING = 64  # segments that are sent, and do not start, before the first is acknowledged
_LOW = 96  # segments left, below which a top-up is made longer
_REPLACEMENT, _FIRST_FRAME = 32, 6  # segments
_QUIET = 50  # segments after a replacement, from which on no further one is expected
_TOO_LATE = 8  # segments left, at which the tail may begin before a top-up arrives
_OWN_FRAME = 0.008  # s for a replacement's first frame to arrive, and to be planned
_SEGMENT_TIME = 7.75 * 10 / BAUD_RATE  # s on the line, with its share of a frame


@dataclass(frozen=True)
class Load:
    """What was sent under one tag. `revised` is the planner's replacement, if it carries one."""

    feeder: Feeder
    stretch: Stretch
    revised: Track | None = None


class Queue:
    """One stream. `load` is in force, and `played` the segment that was last reported."""

    def __init__(self, feeder: Feeder, track: Track) -> None:
        self.played = self._tag = self._quiet_from = 0
        self._capacity = feeder.capacity
        self._pending: list[Load] = []
        stretch = self._stretch(track, 0, START_SEGMENTS + SEGMENTS_PER_FRAME)
        self._opening = _queued(track, stretch)
        self.load = Load(feeder, stretch)
        tail = _segments_of(stretch.tail) if stretch.tail else 0
        self.lead = (tail + _REPLACEMENT) * _SEGMENT_TIME + _OWN_FRAME
        """How far ahead [s] a replacement has to start, to get past a write like the last."""
        feeder.begin(self._opening)
        feeder.feed(self._opening, 0, up_to=_OPENING)

    @property
    def is_revising(self) -> bool:
        return any(load.revised for load in self._pending)

    def on_status(self, tag: int, segment: int) -> Track | None:
        """Take the controller's progress. Return the planner's replacement, if that is taken."""
        self.played, taken = segment, None
        while self._pending and self.load.feeder.link.confirmed(self._pending[0].feeder.ticket):
            load = self._pending.pop(0)
            if load.feeder.tag == tag:
                self.load, taken = load, load.revised
        return taken

    def is_beyond(self, setpoint: int) -> bool:
        """Return whether the controller has been sent nothing that depends on a setpoint."""
        return all(setpoint >= load.stretch.reach for load in (self.load, *self._pending))

    def replace(self, track: Track, first: int) -> None:
        """It starts no later than the tail in force, so it fits whatever becomes of a top-up."""
        self._finish_opening()
        first, self._quiet_from = min(first, self.load.stretch.last), self.played + _QUIET
        self._branch(track, first, self._stretch(track, first, _REPLACEMENT), revised=track)

    def top_up(self, track: Track) -> None:
        """Send one at a time, and keep it short: a replacement has to wait behind it."""
        (first, tail, is_final), feeder = self.load.stretch, self.load.feeder
        if feeder.link.confirmed(feeder.ticket):
            self._finish_opening()
        left, tail_length = first - self.played, feeder.sent - first
        if is_final or self._pending or feeder.link.in_flight or (tail and left <= _TOO_LATE):
            return
        length, room = _top_up_length(tail_length), self._capacity - left - tail_length
        if room < length:
            return
        if left < _LOW:  # on a slow host it has to catch up in few steps
            length = max(length, _REPLACEMENT) if self.played < self._quiet_from else room
        if not tail or is_tail_in_the_way(track, first, self.played):
            stretch: Stretch | None = self._stretch(track, first, length)
        else:
            stretch = find_stretch(track, first + 1, first + length, LONGEST_TAIL, self._fit(track))
        if stretch and (stretch.last > first or stretch.is_final):
            self._branch(track, first, stretch)

    def _finish_opening(self) -> None:
        if not self.load.feeder.going:
            self.load.feeder.feed(self._opening, 0)

    def _stretch(self, track: Track, first: int, length: int) -> Stretch:
        """Return about `length` segments, with a tail if there can be one."""
        fits, most = self._fit(track), min(first + length, track.end - 1)
        found = find_stretch(track, (first + most) // 2, most, LONGEST_TAIL, fits)
        while not found and most > first and not fits(Stretch(most)):
            most -= 1
        return found or Stretch(most)

    def _fit(self, track: Track) -> Callable[[Stretch], bool]:
        def fits(stretch: Stretch) -> bool:
            last, tail, is_final = stretch
            closing = CLOSING_SEGMENTS if tail or is_final else 0
            segments = last + (_segments_of(tail) if tail else 0) + closing
            changes = count_instants(track, self.played, tail.stop + 1 if tail else segments)
            return segments - self.played <= self._capacity and changes <= MAX_CHANGES

        return fits

    def _branch(
        self, track: Track, first: int, stretch: Stretch, revised: Track | None = None
    ) -> None:
        self._tag = (self._tag + 1) % 256
        if self._tag == self.load.feeder.tag:
            self._tag = (self._tag + 1) % 256
        queued = _queued(track, stretch)
        most = _FIRST_FRAME if revised else SEGMENTS_PER_FRAME
        feeder = self.load.feeder.branch(queued, first, self.played, self._tag, most)
        feeder.feed(queued, self.played)
        self.lead = (feeder.sent - first) * _SEGMENT_TIME + _OWN_FRAME
        self._pending.append(Load(feeder, stretch, revised))


def _top_up_length(tail: int) -> int:
    """Return the segments that go with a tail of so many. The line stays half free."""
    return max(2 * SEGMENTS_PER_FRAME - tail, SEGMENTS_PER_FRAME, tail // 2)


def _segments_of(tail: BrakingTail) -> int:
    return math.ceil(tail.duration / SETPOINT_PERIOD)


def _queued(track: Track, stretch: Stretch) -> Track:
    """Return the track as the controller is to play it: up to the stretch's end, then its tail."""
    (last, tail, is_final), row = stretch, stretch.last - track.start
    if is_final:
        return track
    targets, tool = [track.targets[: row + 1]], [track.tool[:row]]
    changes = track.changes_in(track.start, last)
    if tail:
        rows = tail.setpoints_at(np.arange(_segments_of(tail) + 1) * SETPOINT_PERIOD) - track.start
        known = np.arange(row, tail.stop - track.start + 1)
        way = np.column_stack([np.interp(rows[1:], known, each) for each in track.targets[known].T])
        rest = np.array([track.counts_at(tail.stop)] * CLOSING_SEGMENTS) * UNITS_PER_STEP
        targets += [np.rint(way).astype(np.int64), rest]
        tool += [track.tool[rows[:-1].astype(int)]]
        tool += [np.full(CLOSING_SEGMENTS, track.tool_at_rest(tail.stop))]
        for change in track.changes_in(last, tail.stop + 1):
            delay = math.ceil(tail.times[change.setpoint - last] / SETPOINT_PERIOD)
            changes.append(change._replace(setpoint=last + delay))
    return replace(
        track,
        targets=np.concatenate(targets),
        tool=np.concatenate(tool),
        changes=tuple(changes),
        complete=tail is not None,
    )
