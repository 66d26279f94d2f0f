"""One motion from rest to rest, as setpoints sent ahead of the controller's clock."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import SETPOINT_PERIOD, Chunk, StreamState
from triglide_ros.motion.execution.clock import StreamClock
from triglide_ros.motion.execution.outputs import OutputSchedule
from triglide_ros.motion.planning.curve import Mask
from triglide_ros.motion.planning.trajectory import Samples

AHEAD = 0.6
"""Seconds of setpoints that the hardware node holds beyond its replacement lead."""

_CHUNK = 0.1  # s
_SURELY_PLAYED = 50  # setpoints behind the reported time, which is partly a guess


def start_delay(lead: float) -> float:
    """Return about how long [s] a new stream takes to start, given the controller's lead."""
    return min(lead + 0.015, 0.06)


class ToolOutput(Protocol):
    def state_at(self, times: Array, initial: bool) -> Mask: ...


class Motion(Protocol):
    """Anything that starts at time 0, ends at rest, and has passed the gate."""

    @property
    def duration(self) -> float: ...

    @property
    def switches(self) -> ToolOutput: ...

    def sample(self, times: Array) -> Samples: ...


@dataclass(frozen=True)
class Leg:
    """A motion that takes over at setpoint `first`, with the tool output at `tool`."""

    motion: Motion
    first: int
    tool: bool

    @property
    def last(self) -> int:
        """The index of the setpoint at which it is at rest. There is always one after `first`."""
        return self.first + max(math.ceil(self.motion.duration / SETPOINT_PERIOD), 1)

    def time_of(self, index: int) -> float:
        return (index - self.first) * SETPOINT_PERIOD


class Stream:
    """Cuts a motion into chunks, and replaces it by another without a gap. `now` is monotonic [s].

    `leg` is what the controller has accepted; `offer` is a replacement that it has yet to answer.
    """

    def __init__(
        self, number: int, motion: Motion, tool: bool, now: float, based_on: float = 0.0
    ) -> None:
        self.number, self.opened, self._based_on = number, now, based_on
        self.leg = Leg(motion, 0, tool)
        self.offer: Leg | None = None
        self.heard = False
        self.rejections = 0
        self._revision = self._offered_revision = self._sent = self._offered_from = 0
        self._lead = 0.0
        self.clock = StreamClock()
        self._outputs = OutputSchedule()
        # The tool's position and velocity at each recent setpoint, from index `_shown_from` on.
        self._shown: list[list[float]] = []
        self._shown_from = 0
        self._offered: list[list[float]] = []

    def hear(self, report: Report, now: float) -> None:
        """Follow the controller's clock, and learn what became of the offer."""
        self.heard, self._lead = True, report.replace_lead
        if report.stream_state is StreamState.RUNNING and report.stream_time > 0.0:
            self.clock.hear(report.stream_time, now)
        if self.offer and report.revision == self._offered_revision:
            first = self._offered_from - self._shown_from
            self._shown[max(first, 0) :] = self._offered[max(-first, 0) :]
            self._sent = self._offered_from + len(self._offered)
            self.leg, self.offer, self._revision = self.offer, None, report.revision
            self._outputs.accept(self._offered_from)
            self.rejections = 0
        elif self.offer and report.rejected_revision == self._offered_revision:
            self.offer = None
            self.rejections += 1
        if report.stream_state is StreamState.DONE:
            self._outputs.pass_by(math.inf)
        elif not self.offer:
            self._outputs.pass_by(report.stream_time / SETPOINT_PERIOD - _SURELY_PLAYED)

    def top_up(self, now: float) -> Chunk | None:
        """Return the next setpoints when they are due."""
        due = min(self._horizon(now), self.leg.last + 1)
        if self.offer or due <= self._sent:
            return None
        if due <= self.leg.last and (due - self._sent) * SETPOINT_PERIOD < _CHUNK:
            return None
        chunk, shown = self._chunk(self.leg, self._revision, self._sent, due)
        chunk = replace(chunk, changes=self._outputs.send(self.leg.motion, self._sent, due))
        self._sent = due
        self._shown += shown
        stale = min(int(self.clock.shown(now) / SETPOINT_PERIOD), due) - self._shown_from - 100
        if stale > 0:
            del self._shown[:stale]
            self._shown_from += stale
        return chunk

    def time_at(self, now: float) -> float:
        """Return the stream's time at the host's time `now`; a guess until the stream runs."""
        if self.clock.is_running:
            return self.clock.time(now)
        return now - self.opened - start_delay(self._lead)

    def earliest_change(self, now: float) -> float:
        """Return the stream's time from which a change that is sent now can take effect."""
        margin = 0.008 * 1.6 ** min(self.rejections, 8)  # for planning the replacement, and its way
        time = self.clock.time(now) if self.clock.is_running else now - self.opened
        return math.ceil((time + self._lead + margin) / SETPOINT_PERIOD) * SETPOINT_PERIOD

    def splice_index(self, now: float) -> int | None:
        """Return the first setpoint that can still be replaced, or None while none can."""
        index = max(round(self.earliest_change(now) / SETPOINT_PERIOD), self.leg.first)
        return index if self.heard and not self.offer and index < self._sent - 1 else None

    def replace(self, index: int, motion: Motion, now: float) -> Chunk:
        """Offer `motion`, which starts in the state of setpoint `index`, in place of the rest."""
        leg = self.leg
        tool = leg.motion.switches.state_at(np.array([leg.time_of(index)]), leg.tool)[0]
        return self._make_offer(Leg(motion, index, bool(tool)), index, now)

    def revise(self, motion: Motion, changed_at: float, now: float) -> list[Chunk] | None:
        """Go over to `motion`, which is the leg's own up to its time `changed_at` [s].

        Returns what has to be sent for that, which may be nothing; or None if it is too late.
        """
        leg, earliest = Leg(motion, self.leg.first, self.leg.tool), self.splice_index(now)
        index = min(leg.first + int(changed_at / SETPOINT_PERIOD + 1e-6), leg.last - 1)
        if earliest is None or index < earliest:
            return None
        if (cued := self._outputs.first_difference(motion, earliest, self._sent)) is not None:
            index = min(index, cued)
        if self._sent <= min(index, self.leg.last):
            self.leg = leg
            return []
        return [self._make_offer(leg, min(index, self._sent - 2), now)]

    def _make_offer(self, leg: Leg, index: int, now: float) -> Chunk:
        self.offer, self._offered_from = leg, index
        self._offered_revision += 1
        end = min(max(self._horizon(now), index + 2), leg.last + 1)
        chunk, self._offered = self._chunk(leg, self._offered_revision, index, end)
        return replace(chunk, changes=self._outputs.offer(leg.motion, index, end))

    def withdrawal(self) -> Chunk:
        """Return the empty chunk that has the controller brake and drop this stream."""
        rows, tool = np.empty((0, 3)), np.empty(0, dtype=bool)
        return Chunk(self.number, self._revision, self._sent, rows, rows, tool, last=False)

    def tool_state(self, now: float) -> tuple[list[float], list[float]]:
        """Return the tool's position and velocity now, from the two setpoints around.

        The position lies on a cubic. The velocity is interpolated by itself, because the cubic's
        slope overshoots where the jerk changes, and would show a speed that was never planned.
        """
        index, w = divmod(self.clock.shown(now) / SETPOINT_PERIOD - self._shown_from, 1.0)
        if not 0 <= index < len(self._shown) - 1:
            return self._shown[0 if index < 0 else -1][:3], [0.0, 0.0, 0.0]
        before, after = self._shown[int(index)], self._shown[int(index) + 1]
        position, velocity = [], []
        time_scale = min(self.clock.rate, 1.0)  # the machine is never faster than the plan
        for axis in range(3):
            start, v0, v1 = before[axis], before[axis + 3], after[axis + 3]
            mean = (after[axis] - start) / SETPOINT_PERIOD
            square, cube = 3.0 * mean - 2.0 * v0 - v1, v0 + v1 - 2.0 * mean
            position.append(start + SETPOINT_PERIOD * w * (v0 + w * (square + w * cube)))
            velocity.append(time_scale * (v0 + w * (v1 - v0)))
        return position, velocity

    def _horizon(self, now: float) -> int:
        return int((self.clock.time(now) + self._lead + AHEAD) / SETPOINT_PERIOD)

    def _chunk(
        self, leg: Leg, revision: int, first: int, end: int
    ) -> tuple[Chunk, list[list[float]]]:
        times = (np.arange(first, end) - leg.first) * SETPOINT_PERIOD
        samples = leg.motion.sample(times)
        chunk = Chunk(
            stream=self.number,
            revision=revision,
            first=first,
            positions=samples.carriages,
            velocities=samples.carriage_velocities,
            tool=leg.motion.switches.state_at(times, leg.tool),
            last=end > leg.last,
            based_on=self._based_on,
        )
        return chunk, np.hstack([samples.position, samples.velocity]).tolist()
