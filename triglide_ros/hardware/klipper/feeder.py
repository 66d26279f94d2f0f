"""Keeps the board's queue filled from a track, with a braking tail after whatever it holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from triglide_ros.hardware.klipper.outputs import Outputs
from triglide_ros.hardware.klipper.queue import Pieces, Queue, count_moves
from triglide_ros.hardware.klipper.session import Task
from triglide_ros.hardware.klipper.steps import curves
from triglide_ros.hardware.klipper.steps.ledger import Load
from triglide_ros.hardware.klipper.steps.piece import Piece, Pins, following, switching
from triglide_ros.hardware.klipper.steps.writes import turns_of, writes_of
from triglide_ros.hardware.track import Track
from triglide_ros.link.axes import AXES
from triglide_ros.link.setpoints import SETPOINT_PERIOD

# In segments: what is sent at the start, to extend the queue, and as a replacement.
_START, _EXTENSION, _REPLACEMENT = 125, 50, 40
_LOW = 0.28  # s left in the queue, at which it is extended
_VERY_LOW = 0.1  # s, at which even a few setpoints are sent, and the last slots are used
QUEUE_TIME = _LOW + 2 * _EXTENSION * SETPOINT_PERIOD
"""The most [s] that a board holds, before the braking tail."""


_SHARE_OF_SLOTS = 0.75  # the rest is kept for a replacement
_TAIL_SLACK, _TAIL_SLACK_STEPS = 10e-6, 0.9  # m; steps
_TAIL_MOVES = 60  # about
_MARGIN = 0.012  # s for a change to be worked out


class Listener(Protocol):
    """What the feeder needs of the driver."""

    @property
    def track(self) -> Track | None: ...

    def on_revision(self, track: Track | None) -> None:
        """A replacement has been taken, or, with None, came too late."""

    def on_underrun(self) -> None: ...


@dataclass
class _Flow:
    """A stream that the board has up to setpoint `index`. Setpoint 0 is at the clock `origin`."""

    origin: int
    index: int
    load: Load


class Feeder:
    """`run` makes one change to the board's queue at a time."""

    def __init__(self, queue: Queue, outputs: Outputs, listener: Listener) -> None:
        self._queue, self._outputs, self._listener = queue, outputs, listener
        self._session, self._layout, self._ledger = queue.session, queue.layout, queue.ledger
        self._settings, self._stepping = self._layout.settings, self._layout.capacity.stepping
        self._flow: _Flow | None = None
        self._starting = self._braking = self._making_safe = False
        self._pending: tuple[Track, int] | None = None
        self._reach = 0  # of the setpoints that have been turned into steps

    @property
    def resting(self) -> bool:
        """Whether all that was asked for has been played, and proved."""
        busy = self._starting or self._braking or self._making_safe
        return not busy and self._ledger.motion_end is None

    @property
    def origin(self) -> int | None:
        return self._flow.origin if self._flow else None

    @property
    def index(self) -> int:
        """The setpoint up to which the board has the stream."""
        return self._flow.index if self._flow else 0

    def start(self) -> None:
        self._starting, self._flow, self._reach = True, None, 0
        for request in self._outputs.requests:
            request.segment = None

    def replace(self, track: Track, first: int) -> None:
        if first >= max(self._reach, self.index):
            self._listener.on_revision(track)
        else:
            self._pending = (track, first)

    def brake(self) -> None:
        """Brake as soon as can be, forget the requests, and make the outputs safe."""
        self._braking, self._starting, self._pending = True, False, None
        self._outputs.requests.clear()

    def run(self) -> Task[None]:
        session, ledger = self._session, self._ledger
        while True:
            self._queue.advance()
            self._outputs.confirm()
            track, flow, end = self._listener.track, self._flow, ledger.motion_end
            if self._braking:
                acted = yield from self._brake()
            elif track and self._starting:
                acted = ledger.switching_end is None and (yield from self._start(track))
            elif track and flow and self._pending:
                acted = yield from self._replace(flow, *self._pending)
            elif track and flow and (yield from self._insert_requests(flow, track)):
                acted = True
            elif track and flow and (flow.index < curves.last_index(track) or not track.complete):
                acted = yield from self._extend(flow, track)
            else:
                acted = False
            if not acted and end is not None and session.ticks > end:
                yield from self._conclude(end)
            elif not acted and end is None:
                yield from self._outputs.keep()
                self._making_safe &= ledger.switching_end is not None
            if not acted:
                yield

    def _start(self, track: Track) -> Task[bool]:
        session, ledger = self._session, self._ledger
        before = ledger.pins_at(session.ticks)
        index, pieces = self._stretch(track, 0, _START, before, self._queue.slots // 2)
        yield from session.catch_up()
        origin = self._queue.soonest(count_moves(pieces), _MARGIN)
        timer = ledger.timer
        at = origin if timer is None else min(origin, timer)
        if not self._starting or ledger.pins_at(at) != before:
            return True
        if change := (yield from self._queue.apply(at, _from(origin, pieces))):
            self._flow, self._starting = _Flow(origin, index, change.added[0].load), False
            self._making_safe = False
        self._queue.learn(bool(change))
        return bool(change)

    def _extend(self, flow: _Flow, track: Track) -> Task[bool]:
        session, ledger, at = self._session, self._ledger, flow.load.end
        if session.clock.proved > at:
            self._listener.on_underrun()
            return True
        left = (at - session.ticks) / self._stepping.frequency
        ready, urgent = curves.last_index(track) - flow.index, left < _VERY_LOW
        enough = track.complete or ready >= (1 if urgent else _EXTENSION // 2)
        if left > _LOW or not enough or not self._queue.in_time(at):
            return False
        room = round(self._queue.slots * (1.0 if urgent else _SHARE_OF_SLOTS))
        room -= self._queue.slots_taken
        if room < self._queue.slots // 8:
            return False
        index, pieces = self._stretch(track, flow.index, _EXTENSION, ledger.pins_at(at), room)
        if change := (yield from self._queue.apply(at, _from(at, pieces), flow.load)):
            flow.index = index
            self._note_requests(flow)
        return bool(change)

    def _replace(self, flow: _Flow, track: Track, first: int) -> Task[bool]:
        taken = yield from self._play_from(flow, track, first)
        if self._pending:
            self._pending = None
            self._listener.on_revision(track if taken else None)
        return True

    def _insert_requests(self, flow: _Flow, track: Track) -> Task[bool]:
        """Play the stream anew from just ahead, with the requests that are not in it yet."""
        requests = [
            each for each in self._outputs.requests if each.clock is None and each.segment is None
        ]
        if not requests:
            return False
        soonest = self._queue.soonest(_TAIL_MOVES, _MARGIN)
        ahead = (max(soonest, self._ledger.last_cut + 1) - flow.origin) / self._stepping.frequency
        taken = [each.segment + 1 for each in self._outputs.requests if each.segment is not None]
        first = max(math.ceil(ahead / SETPOINT_PERIOD), 0, *taken)
        for segment, request in enumerate(requests, first):
            request.segment = segment
        is_taken = yield from self._play_from(flow, track, first)
        self._queue.learn(is_taken)
        for request in () if is_taken else requests:
            request.segment = None
        return is_taken

    def _play_from(self, flow: _Flow, track: Track, first: int) -> Task[bool]:
        """Return whether the board will play `track` from segment `first` on."""
        ledger = self._ledger
        start = self._clock_of(flow, first)
        at, taken = ledger.between_edges(start), first >= flow.index
        if not taken and at >= ledger.last_cut and self._queue.in_time(at):
            room = self._queue.slots - self._queue.slots_taken
            index, pieces = self._stretch(track, first, _REPLACEMENT, ledger.pins_at(at), room)
            if change := (yield from self._queue.apply(at, _from(start, pieces))):
                flow.index, flow.load, taken = index, change.added[0].load, True
                self._note_requests(flow)
        self._reach = flow.index
        return taken

    def _note_requests(self, flow: _Flow) -> None:
        """Note when the board will have carried out each of those that it now has."""
        for request in self._outputs.requests:
            if request.segment is not None:
                is_sent = request.segment < flow.index
                request.clock = self._clock_of(flow, request.segment + 1) if is_sent else None

    def _clock_of(self, flow: _Flow, setpoint: int) -> int:
        return flow.origin + self._layout.ticks(setpoint * SETPOINT_PERIOD)

    def _brake(self) -> Task[bool]:
        ledger = self._ledger
        at = ledger.between_edges(max(self._queue.soonest(_TAIL_MOVES), ledger.last_cut))
        before, motion = ledger.pins_at(at), ledger.motion_at(at, self._stepping.frequency)
        if motion and self._flow and at >= self._flow.load.end:
            pieces = None  # the tail has begun by then
        elif motion:
            pieces = [(0, self._tail(before, *motion))]
        elif any(turns := self._outputs.to_safety(before)):
            pieces = [(0, switching(self._stepping, before, turns))]
        else:
            pieces = [] if any(load.end > at for load in ledger.loads) else None
        if pieces is not None:
            if not (yield from self._queue.apply(at, _from(at, pieces))):
                self._queue.learn(False)
                return False
            self._making_safe = bool(pieces) and not motion
        self._queue.learn(True)
        self._braking, self._flow = False, None
        return True

    def _conclude(self, end: int) -> Task[None]:
        yield from self._session.passing(end)
        flow, track = self._flow, self._listener.track
        if track and flow and not (track.complete and flow.index == curves.last_index(track)):
            self._listener.on_underrun()
        yield from self._queue.audit(end + 1)

    def _stretch(
        self, track: Track, first: int, length: int, before: Pins, room: int
    ) -> tuple[int, Pieces]:
        """Return how far about `length` segments reach, and their piece with what must follow it.

        They are fewer if their moves would need more than `room` slots.
        """
        end = curves.last_index(track)
        whole = track.complete and end - first <= length + _EXTENSION // 2
        last = self._reach = end if whole else min(first + length, end)
        pieces: Pieces = []
        if last > first:
            curve = curves.along(track, first, last)
            writes = writes_of(track, first, last, before.on[0])
            writes += self._outputs.writes_in(first, last)
            body = following(self._stepping, before, curve, turns_of(writes, first, before.on))
            motion = curve.at(curve.times[-1])
        else:  # the stream has only its first setpoint so far
            motion = [float(count) for count in before.counts], [0.0] * len(AXES)
            body = following(self._stepping, before, curves.braking(self._settings, *motion))
        pieces.append((0, body))
        if not whole:
            pieces.append((body.duration, self._tail(body.after, *motion)))
        else:
            pieces += self._outputs.timer(body.duration, body.after)
        if count_moves(pieces) > room and length > _EXTENSION // 4:
            return self._stretch(track, first, length // 2, before, room)
        return last, pieces

    def _tail(self, before: Pins, steps: Sequence[float], rates: Sequence[float]) -> Piece:
        curve = curves.braking(self._settings, steps, rates)
        slack = max(_TAIL_SLACK * min(self._settings.steps_per_meter), _TAIL_SLACK_STEPS)
        return following(self._stepping, before, curve, self._outputs.to_safety(before), slack)


def _from(clock: int, pieces: Pieces) -> Pieces:
    return [(clock + delay, piece) for delay, piece in pieces]
