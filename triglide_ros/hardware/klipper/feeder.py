"""Keeps the board's queue filled from a track, with a braking tail after whatever it holds.

The tail follows the track where it can. Otherwise the carriages slow in proportion.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from triglide_ros.hardware.braking_tail import (
    BrakingTail,
    Stretch,
    find_stretch,
    is_tail_in_the_way,
)
from triglide_ros.hardware.klipper.capacity import LONGEST_TAIL
from triglide_ros.hardware.klipper.outputs import Outputs
from triglide_ros.hardware.klipper.queue import Pieces, Queue, count_moves
from triglide_ros.hardware.klipper.session import Task
from triglide_ros.hardware.klipper.steps import curves
from triglide_ros.hardware.klipper.steps.ledger import Load
from triglide_ros.hardware.klipper.steps.piece import Piece, Pins, following, switching
from triglide_ros.hardware.klipper.steps.writes import turns_in_tail, turns_of, writes_of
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

    def on_underrun(self) -> None:
        """The carriages brake off their track."""

    def on_timeout(self) -> None:
        """The board has made the outputs safe, for want of a host."""


class _Refill(NamedTuple):
    """The pieces for a stretch.

    If its tail leaves an output unsafe, that tail then stands until the host's time is up, and
    makes it safe. It `stands_from` so many ticks after its start.
    """

    stretch: Stretch
    pieces: Pieces
    stands_from: int | None = None


@dataclass
class _Flow:
    """A stream that the board has as far as `refill`. Setpoint 0 is at the clock `origin`."""

    origin: int
    refill: _Refill
    load: Load

    @property
    def index(self) -> int:
        return self.refill.stretch.last

    @property
    def tail(self) -> BrakingTail | None:
        return self.refill.stretch.tail

    def is_standing(self, clock: int) -> bool:
        """Return whether its tail has come to rest, and waits to make the outputs safe."""
        stands_from = self.refill.stands_from
        return stands_from is not None and clock > self.load.end + stands_from


class Feeder:
    """`run` makes one change to the board's queue at a time."""

    def __init__(self, queue: Queue, outputs: Outputs, listener: Listener) -> None:
        self._queue, self._outputs, self._listener = queue, outputs, listener
        self._session, self._layout, self._ledger = queue.session, queue.layout, queue.ledger
        self._settings, self._stepping = self._layout.settings, self._layout.capacity.stepping
        self._slack = max(_TAIL_SLACK * min(self._settings.steps_per_meter), _TAIL_SLACK_STEPS)
        self._flow: _Flow | None = None
        self._starting = self._braking = self._making_safe = False
        self._pending: tuple[Track, int] | None = None
        self._reach = 0  # the first setpoint that has not been turned into steps
        self._too_short: Track | None = None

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

    @property
    def tail(self) -> BrakingTail | None:
        """The one along the track that follows `index`."""
        return self._flow.tail if self._flow else None

    def start(self) -> None:
        self._starting, self._flow, self._pending, self._reach = True, None, None, 0
        for request in self._outputs.requests:
            request.segment = None

    def replace(self, track: Track, first: int) -> None:
        if first >= self._reach:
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
            elif track and flow and flow.is_standing(session.ticks):
                acted = yield from self._keep_outputs(flow)
            elif track and self._starting:
                acted = ledger.switching_end is None and (yield from self._start(track))
            elif track and flow and self._pending:
                acted = yield from self._replace(flow, *self._pending)
            elif track and flow and (yield from self._insert_requests(flow, track)):
                acted = True
            elif track and flow and not flow.refill.stretch.is_final:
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
        soon = min(self._queue.soonest(_TAIL_MOVES, _MARGIN), ledger.timer or math.inf)
        before = ledger.pins_at(int(soon))
        refill = self._refill(track, 0, _START, int(soon), self._queue.slots // 2)
        assert refill is not None
        yield from session.catch_up()
        origin = self._queue.soonest(count_moves(refill.pieces), _MARGIN)
        timer = ledger.timer
        at = origin if timer is None else min(origin, timer)
        if not self._starting or ledger.pins_at(at) != before:
            return True
        if change := (yield from self._queue.apply(at, _from(origin, refill.pieces))):
            self._flow, self._starting = _Flow(origin, refill, change.added[0].load), False
            self._making_safe = False
        self._queue.learn(bool(change))
        return bool(change)

    def _extend(self, flow: _Flow, track: Track) -> Task[bool]:
        session, at = self._session, flow.load.end
        if session.clock.proved > at:
            if not flow.tail:
                self._listener.on_underrun()
            return not flow.tail
        left = (at - session.ticks) / self._stepping.frequency
        ready, urgent = curves.last_index(track) - flow.index, left < _VERY_LOW
        enough = track.complete or ready >= (1 if urgent else _EXTENSION // 2)
        if left > _LOW or not enough or not self._queue.in_time(at):
            return False
        room = round(self._queue.slots * (1.0 if urgent else _SHARE_OF_SLOTS))
        room -= self._queue.slots_taken
        if room < self._queue.slots // 8:
            return False
        played = flow.index - left / SETPOINT_PERIOD
        needs_tail = bool(flow.tail) and not is_tail_in_the_way(track, flow.index, played)
        if needs_tail and track is self._too_short:
            return False
        return (yield from self._append(flow, track, room, needs_tail))

    def _append(self, flow: _Flow, track: Track, room: int, needs_tail: bool) -> Task[bool]:
        """Put more of the track, and a new tail, in the place of the old tail."""
        at = flow.load.end
        refill = self._refill(track, flow.index, _EXTENSION, at, room, needs_tail)
        if not refill:
            self._too_short = track
        elif (yield from self._queue.apply(at, _from(at, refill.pieces), flow.load)):
            flow.refill = refill
            self._note_requests(flow)
        return flow.refill is refill

    def _replace(self, flow: _Flow, track: Track, first: int) -> Task[bool]:
        if flow.tail and flow.index <= first <= flow.tail.stop:
            room = self._queue.slots - self._queue.slots_taken
            is_in_time = self._queue.in_time(flow.load.end)
            taken = is_in_time and (yield from self._append(flow, track, room, needs_tail=False))
        else:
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
            refill = self._refill(track, first, _REPLACEMENT, at, room)
            assert refill is not None
            if change := (yield from self._queue.apply(at, _from(start, refill.pieces))):
                flow.refill, flow.load, taken = refill, change.added[0].load, True
                self._note_requests(flow)
        self._reach = flow.refill.stretch.reach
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
        if motion and self._flow and not self._flow.tail and at >= self._flow.load.end:
            pieces = None  # a tail that makes the outputs safe has begun by then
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

    def _keep_outputs(self, flow: _Flow) -> Task[bool]:
        """The host is back in time. A timer, which it can put off, ends the tail's wait."""
        at = self._ledger.between_edges(max(self._queue.soonest(0), self._ledger.last_cut))
        pins = self._ledger.pins_at(at)
        if not (timer := self._outputs.timer(self._session.ticks, pins)):
            return False
        is_taken = bool((yield from self._queue.apply(at, timer)))
        self._queue.learn(is_taken)
        if is_taken:
            flow.refill = flow.refill._replace(stands_from=None)
        return is_taken

    def _conclude(self, end: int) -> Task[None]:
        yield from self._session.passing(end)
        flow, track = self._flow, self._listener.track
        if track and flow and flow.refill.stands_from is not None:
            self._listener.on_timeout()
        elif track and flow and not (flow.refill.stretch.is_final or flow.tail):
            self._listener.on_underrun()
        self._queue.advance()
        yield from self._queue.audit(end + 1)

    def _refill(
        self, track: Track, first: int, length: int, start: int, room: int, needs_tail: bool = False
    ) -> _Refill | None:
        """Return about `length` segments to play from the clock `start`, and what must follow.

        They are fewer if their moves would need more than `room` slots. With `needs_tail`, there
        are none unless they can be braked from along the track.
        """
        stretch = _choose_stretch(track, first, length, needs_tail)
        if stretch is None:
            return None
        (last, tail, is_final), stands_from = stretch, None
        before = self._ledger.pins_at(start)
        self._reach = max(self._reach, stretch.reach)
        if last > first:
            curve = curves.along(track, first, last)
            writes = writes_of(track, first, last, before.on[0])
            writes += self._outputs.writes_in(first, last)
            body = following(self._stepping, before, curve, turns_of(writes, first, before.on))
            motion = curve.at(curve.times[-1])
        else:  # the stream has only its first setpoint so far
            motion = [float(count) for count in before.counts], [0.0] * len(AXES)
            body = following(self._stepping, before, curves.braking(self._settings, *motion))
        if is_final:
            ending = self._outputs.timer(body.duration, body.after)
        elif tail:
            piece, stands_from = self._tail_along(track, tail, body.after, start + body.duration)
            ending = [(body.duration, piece)]
        else:
            ending = [(body.duration, self._tail(body.after, *motion))]
        pieces = [(0, body), *ending]
        if count_moves(pieces) > room and length > _EXTENSION // 4:
            return self._refill(track, first, length // 2, start, room, needs_tail)
        return _Refill(stretch, pieces, stands_from)

    def _tail_along(
        self, track: Track, tail: BrakingTail, before: Pins, start: int
    ) -> tuple[Piece, int | None]:
        """Return the piece, and its `stands_from`."""
        curve, turns = curves.along_tail(track, tail), turns_in_tail(track, tail, before.on)
        pairs = zip(before.on, turns, strict=True)
        left_on = tuple(on ^ (len(each) % 2 == 1) for on, each in pairs)
        unsafe, rest = self._outputs.to_safety(before._replace(on=left_on)), curve.times[-1]
        timeout = max((self._outputs.safe_by - start) / self._stepping.frequency, rest)
        turns = [[*a, timeout] if b else a for a, b in zip(turns, unsafe, strict=True)]
        piece = following(self._stepping, before, curve, turns, self._slack)
        return piece, self._layout.ticks(rest) if any(unsafe) else None

    def _tail(self, before: Pins, steps: Sequence[float], rates: Sequence[float]) -> Piece:
        curve, turns = curves.braking(self._settings, steps, rates), self._outputs.to_safety(before)
        return following(self._stepping, before, curve, turns, self._slack)


def _choose_stretch(track: Track, first: int, length: int, needs_tail: bool) -> Stretch | None:
    """A final stretch has a segment more than the track, to stand in."""
    end = curves.last_index(track)
    most = min(first + length, end)
    if track.complete and end - first <= length + _EXTENSION // 2:
        return Stretch(end, is_final=True)
    least = first + 1 if needs_tail else (first + most) // 2 + 1
    found = find_stretch(track, least, most, LONGEST_TAIL)
    if found and found.is_final:
        return Stretch(end, is_final=True)
    return found or (None if needs_tail else Stretch(most))


def _from(clock: int, pieces: Pieces) -> Pieces:
    return [(clock + delay, piece) for delay, piece in pieces]
