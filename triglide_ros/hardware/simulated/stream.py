"""The simulated controller's queue of segments: firmware/core/stream.c's twin."""

from collections import deque
from collections.abc import Sequence

from triglide_ros.hardware.causes import Cause
from triglide_ros.hardware.native.protocol import MAX_DELTA, Change, Segments, SegmentsFlag, State
from triglide_ros.hardware.simulated.machine import ControllerCore
from triglide_ros.link.setpoints import MAX_CHANGES, UNITS_PER_STEP

CAPACITY = 192


class Stream:
    def __init__(self, machine: ControllerCore) -> None:
        self.taken = 0
        self.revision = 0
        self._machine = machine
        self._queue: deque[tuple[Sequence[int], bool]] = deque()
        self._changes: dict[int, Change] = {}
        self._end: Sequence[int] = (0, 0, 0)
        self._complete = False

    def receive(self, message: Segments) -> None:
        machine = self._machine
        if message.flags & SegmentsFlag.BEGIN:
            if machine.state is not State.IDLE or not machine.homed:
                machine.abort(Cause.BAD_COMMAND)
                return
            self._begin(message.revision)
        if machine.state not in (State.LOADING, State.RUNNING):
            return
        if message.flags & SegmentsFlag.REPLACE:
            if message.first < self.taken:
                return
            if message.first - self.taken <= len(self._queue):
                self._truncate(message.first - self.taken)
            self.revision = message.revision
        elif message.revision != self.revision:
            return
        if cause := self._check(message):
            machine.abort(cause)
            return
        for bit, delta in enumerate(message.deltas):
            self._queue.append((delta, bool(message.tool >> bit & 1)))
        if message.change:
            self._changes[message.first] = message.change
        self._end = message.target
        self._complete = bool(message.flags & SegmentsFlag.LAST)
        if message.flags & SegmentsFlag.GO:
            machine.state = State.RUNNING

    def plan(self) -> bool:
        """Plan the next segment. False if there was none, and braking has begun."""
        machine = self._machine
        if self._queue:
            delta, machine.tool = self._queue.popleft()
            machine.velocity = list(delta)
            if change := self._changes.pop(self.taken, None):
                machine.io.plan(change)
            self.taken += 1
            return True
        if self._complete:
            machine.state = State.BRAKING
        else:
            machine.abort(Cause.UNDERRUN)
        return False

    def _begin(self, revision: int) -> None:
        machine = self._machine
        self.taken, self.revision = 0, revision
        self._truncate(0)
        machine.playing = machine.playing._replace(segment=0, streaming=False)
        machine.planned = machine.planned._replace(segment=0, streaming=False)
        machine.enter(State.LOADING)

    def _truncate(self, length: int) -> None:
        self._queue = deque(list(self._queue)[:length])
        end = self.taken + length
        self._changes = {at: change for at, change in self._changes.items() if at < end}
        rows = (self._machine.position, *(delta for delta, _ in self._queue))
        self._end = [sum(column) for column in zip(*rows, strict=True)]
        self._complete = False

    def _check(self, message: Segments) -> Cause:
        queued = len(self._queue)
        fits = message.first == self.taken + queued and queued + len(message.deltas) <= CAPACITY
        if self._complete or not fits or (message.change and len(self._changes) == MAX_CHANGES):
            return Cause.BAD_COMMAND
        top = UNITS_PER_STEP // 2
        for axis, config in enumerate(self._machine.config.axes):
            position, bottom = self._end[axis], -config.travel * UNITS_PER_STEP - top
            for delta in message.deltas:
                position += delta[axis]
                if abs(delta[axis]) > MAX_DELTA:
                    return Cause.BAD_COMMAND
                if not bottom <= position < top:
                    return Cause.OUT_OF_TRAVEL
            if position != message.target[axis]:
                return Cause.BAD_COMMAND
        return Cause.NONE
