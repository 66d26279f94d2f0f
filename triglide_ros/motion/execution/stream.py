"""One motion from rest to rest, as setpoints sent ahead of the controller's clock."""

from __future__ import annotations

import math

import numpy as np

from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import SETPOINT_PERIOD, Chunk, StreamState
from triglide_ros.motion.execution.clock import StreamClock
from triglide_ros.motion.execution.outputs import Outputs, OutputSchedule
from triglide_ros.motion.execution.timeline import Timeline

AHEAD = 0.6
"""Seconds of setpoints that the hardware node holds beyond its replacement lead."""

_CHUNK = 0.1  # s
_FORGETTING = 0.9
_SURELY_PLAYED = 50  # setpoints behind the reported time, which is partly a guess


def start_delay(lead: float) -> float:
    """Return about how long [s] a new stream takes to start, given the controller's lead."""
    return min(lead + 0.015, 0.06)


class Stream:
    """Cuts a timeline into chunks, and replaces it without a gap. `now` is monotonic [s].

    `timeline` is what the controller has accepted, and `pending_revision` awaits its answer.
    """

    def __init__(
        self, number: int, timeline: Timeline, tool: bool, now: float, based_on: float = 0.0
    ) -> None:
        self.number, self.opened, self._based_on = number, now, based_on
        self.timeline = timeline
        self.pending_revision: Timeline | None = None
        self.is_reported = self.has_run = False
        self.rejections = 0.0
        """How many offers have come too late. It falls slowly as others are accepted."""
        self._revision = self._offered_revision = self._sent = self._offered_from = 0
        self._lead = 0.0
        self.clock = StreamClock()
        self.outputs = OutputSchedule(tool)
        # The tool's position and velocity at each recent setpoint, from index `_shown_from` on.
        self._shown: list[list[float]] = []
        self._shown_from = 0
        self._offered: list[list[float]] = []

    def on_report(self, report: Report, now: float) -> None:
        """Follow the controller's clock, and learn what became of the pending revision."""
        self.is_reported, self._lead = True, report.replace_lead
        self.has_run |= report.stream_state is StreamState.RUNNING
        if report.stream_state is StreamState.RUNNING and report.stream_time > 0.0:
            self.clock.on_report(report.stream_time, now)
        if self.pending_revision and report.revision == self._offered_revision:
            first = self._offered_from - self._shown_from
            self._shown[max(first, 0) :] = self._offered[max(-first, 0) :]
            self._sent = self._offered_from + len(self._offered)
            self.timeline, self.pending_revision, self._revision = (
                self.pending_revision,
                None,
                report.revision,
            )
            self.outputs.accept(self._offered_from)
            self.rejections *= _FORGETTING
        elif self.pending_revision and report.rejected_revision == self._offered_revision:
            self.pending_revision = None
            self.rejections += 1.0
        if report.stream_state is StreamState.DONE:
            self.outputs.pass_by(math.inf)
        elif not self.pending_revision:
            self.outputs.pass_by(report.stream_time / SETPOINT_PERIOD - _SURELY_PLAYED)

    def top_up(self, now: float) -> Chunk | None:
        """Return the next setpoints when they are due."""
        timeline, first = self.timeline, self._sent
        due = min(self._horizon(now), timeline.last_setpoint + 1)
        if self.pending_revision or due <= first:
            return None
        if due <= timeline.last_setpoint and (due - first) * SETPOINT_PERIOD < _CHUNK:
            return None
        outputs = self.outputs.send(timeline, first, due)
        chunk, shown = self._chunk(timeline, self._revision, first, outputs)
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
        index = round(self.earliest_change(now) / SETPOINT_PERIOD)
        return (
            index
            if self.is_reported and not self.pending_revision and index < self._sent - 1
            else None
        )

    def revise(self, timeline: Timeline, now: float) -> list[Chunk] | None:
        """Go over to a `timeline` that has been made from the accepted one.

        Returns what has to be sent for that, which may be nothing; or None if it is too late.
        """
        earliest = self.splice_index(now)
        index = min(int(timeline.changed_at / SETPOINT_PERIOD + 1e-6), timeline.last_setpoint - 1)
        if earliest is None or index < earliest:
            return None
        if (switched := self.outputs.first_difference(timeline, earliest, self._sent)) is not None:
            index = min(index, switched)
        if self._sent <= min(index, self.timeline.last_setpoint):
            self.timeline = timeline
            return []
        return [self._make_revision(timeline, min(index, self._sent - 2), now)]

    def _make_revision(self, timeline: Timeline, index: int, now: float) -> Chunk:
        self.pending_revision, self._offered_from = timeline, index
        self._offered_revision += 1
        end = min(max(self._horizon(now), index + 2), timeline.last_setpoint + 1)
        outputs = self.outputs.revise(timeline, index, end)
        chunk, self._offered = self._chunk(timeline, self._offered_revision, index, outputs)
        return chunk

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
        self, timeline: Timeline, revision: int, first: int, outputs: Outputs
    ) -> tuple[Chunk, list[list[float]]]:
        end = first + len(outputs.tool)
        samples = timeline.sample(np.arange(first, end) * SETPOINT_PERIOD)
        chunk = Chunk(
            stream=self.number,
            revision=revision,
            first=first,
            positions=samples.carriages,
            velocities=samples.carriage_velocities,
            tool=outputs.tool,
            last=end > timeline.last_setpoint,
            based_on=self._based_on,
            changes=outputs.changes,
            beam=outputs.beam,
        )
        return chunk, np.hstack([samples.position, samples.velocity]).tolist()
