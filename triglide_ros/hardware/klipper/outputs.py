"""Keeps the tool and the named outputs: their safe states, and writes that are part of no stream.

Their pins are turned over by stepper objects, like the direction pins. So a switch is in step with
the motion, and is withdrawn with it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from triglide_ros.hardware.klipper.queue import Pieces, Queue
from triglide_ros.hardware.klipper.session import Task
from triglide_ros.hardware.klipper.steps.piece import Pins, switching
from triglide_ros.hardware.klipper.steps.writes import Turns, Write, turns_of

_LONGEST_TIMER = 3.0  # s: on the fastest boards a timer can be no further ahead
_RENEWAL = 0.1  # s


@dataclass
class Request:
    """`segment` is its place in the running stream, and `clock` is set once the board has it."""

    output: int
    on: bool
    segment: int | None = None
    clock: int | None = None


class Outputs:
    """While any is unsafe at rest, the board holds a timer that makes it safe.

    `on_timeout` is called if that runs out, and `on_switched` for each request that is carried out.
    """

    def __init__(
        self, queue: Queue, on_timeout: Callable[[], None], on_switched: Callable[[], None]
    ) -> None:
        self.requests: deque[Request] = deque()
        self._queue, self._on_timeout, self._on_switched = queue, on_timeout, on_switched
        self._layout = layout = queue.layout
        self._patience = layout.ticks(min(layout.settings.link_timeout, _LONGEST_TIMER))

    def to_safety(self, pins: Pins) -> Turns:
        outputs = zip(self._layout.wiring.switched, pins.on, strict=True)
        return [[0.0] if pin and safe not in (on, None) else [] for (pin, safe), on in outputs]

    @property
    def safe_by(self) -> int:
        """The clock at which they have to be safe, if the host is not heard of again."""
        return self._queue.session.ticks + self._patience

    @property
    def has_timed_out(self) -> bool:
        """Whether the timer has made them safe, and `on_timeout` is yet to be called."""
        timer = self._queue.ledger.timer
        return timer is not None and self._queue.session.ticks > timer

    def timer(self, clock: int, pins: Pins) -> Pieces:
        """Return what makes `pins` safe, if the host is not heard of after `clock`."""
        if not any(turns := self.to_safety(pins)):
            return []
        piece = switching(self._layout.capacity.stepping, pins, turns, is_timer=True)
        return [(clock + self._patience, piece)]

    def writes_in(self, first: int, end: int) -> list[Write]:
        """Return the requests that have a place from segment `first` up to, but not, `end`."""
        return [
            Write(each.segment, each.output, each.on)
            for each in self.requests
            if each.segment is not None and first <= each.segment < end
        ]

    def confirm(self) -> None:
        requests, proved = self.requests, self._queue.session.clock.proved
        while requests and requests[0].clock is not None and requests[0].clock < proved:
            requests.popleft()
            self._on_switched()

    def keep(self) -> Task[None]:
        """Do what is due at rest."""
        queue = self._queue
        session, timer, end = queue.session, queue.ledger.timer, queue.ledger.switching_end
        if end is not None:
            if session.ticks > end:
                yield from session.passing(end)
                yield from queue.audit(end + 1)
        elif timer is not None and session.ticks > timer:
            yield from session.passing(timer + 2 * self._layout.capacity.stepping.least)
            yield from queue.audit(session.clock.proved)
            self._on_timeout()
        elif requests := [each for each in self.requests if each.clock is None]:
            yield from self._switch(requests)
        elif timer and session.ticks + self._patience > timer + self._layout.ticks(_RENEWAL):
            yield from queue.apply(timer, self.timer(session.ticks, queue.ledger.pins_at(timer)))

    def _switch(self, requests: Sequence[Request]) -> Task[None]:
        queue = self._queue
        at = queue.soonest(0)
        at = min(at, queue.ledger.timer or at)
        before = queue.ledger.pins_at(at)
        writes = (Write(place, each.output, each.on) for place, each in enumerate(requests))
        piece = switching(self._layout.capacity.stepping, before, turns_of(writes, 0, before.on))
        end = at + piece.duration
        change = yield from queue.apply(at, [(at, piece), *self.timer(end, piece.after)])
        queue.learn(bool(change))
        for request in requests if change else ():
            request.segment, request.clock = None, end
