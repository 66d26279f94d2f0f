"""A streamed target as a source of motion: the tool makes for the latest one."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from statistics import median

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.execution.outcome import ARRIVED, Outcome
from triglide_ros.motion.execution.source import Handover, Source, Standstill, State
from triglide_ros.motion.execution.supervisor import Supervisor
from triglide_ros.motion.execution.timeline import Piece, Timeline
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.contract import OffPathError
from triglide_ros.motion.planning.jog import TIMEOUT
from triglide_ros.motion.planning.online.retarget import Aim, retarget
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.sources.manual import Command, ManualInput, ManualSource

_LONGEST_LEAD = 0.1  # s
_JITTER = 0.006  # s that are always allowed for
_STEADY_NOTICE = 0.008  # s; a change that comes too late makes the tool falter
_REMEMBERED = 90  # targets
_FARTHEST = 1e3  # m


class Pacing:
    """Learns how fast and how evenly the targets of one stream come."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._targets: deque[Command] = deque(maxlen=9)
        self._gaps: deque[float] = deque(maxlen=_REMEMBERED)
        """From the sending of one target until the next took effect."""
        self._delay = self._speed = 0.0

    @property
    def is_steady(self) -> bool:
        """Whether the latest target continues a stream that the tool could keep up with."""
        return len(self._targets) > 1

    def add(self, target: Command) -> None:
        last = self._targets[-1] if self._targets else target
        interval, way = target.time - last.time, float(np.linalg.norm(target.value - last.value))
        if interval >= TIMEOUT or way > self._limits.tool_speed * max(interval, 0.02):
            self._targets.clear()
            self._gaps.clear()
            self._delay = 0.0
        elif interval > 0.0:
            self._speed = way / interval
        elif self._targets:
            self._targets.pop()
        self._targets.append(target)

    def unreached(self, time: float) -> list[Array]:
        """Return the targets before the latest that are not yet due at the host's `time`."""
        return [each.value for each in list(self._targets)[:-1] if each.time + self._delay > time]

    def time_left(self, time: float) -> float:
        """Return how long [s] after the host's `time` the latest target is to be reached.

        The next one has to take effect before the tool slows down for this one. A delay that stays
        the same gives the tool the target's own speed, so it is changed only gradually. It grows
        for targets that come unevenly, but not for a single late one.
        """
        if not self.is_steady:
            return 0.0
        limits, latency = self._limits, time - self._targets[-1].time
        intervals = np.diff([each.time for each in self._targets]).tolist()
        speed = min(self._speed, limits.carriage_speed)
        stopping = speed / limits.usable_acceleration + 0.5 * limits.smoothing
        self._gaps.append(min(latency + intervals[-1], TIMEOUT))
        usual = latency + median(intervals) + _JITTER
        needed = max([usual, *sorted(self._gaps)[-2:-1]]) + stopping
        self._delay += (needed - self._delay) * (0.1 if len(intervals) > 2 else 1.0)
        return self._delay - latency


class TargetSource(ManualSource):
    kind = "targets"
    activity = State.FOLLOWING

    def __init__(
        self, command: Command, pacing: Pacing, workspace: Workspace, limits: Limits
    ) -> None:
        super().__init__(command)
        self._pacing, self._workspace, self._limits = pacing, workspace, limits
        self._taken_up: Command | None = None

    def start(self, at: Standstill) -> Timeline | Outcome:
        if self.command.is_stale(at.now) and self.command is not self._taken_up:
            return ARRIVED
        still = Trajectory.standing(at.position, self._workspace.geometry, self._limits.smoothing)
        pieces = self._chase(still, 0.0, 0.0, at.now + at.delay, at.speed_scale, may_brake=True)
        return Timeline.of(pieces, at.speed_scale, TIMEOUT) if pieces else ARRIVED

    def revise(self, handover: Handover) -> Timeline | None:
        timeline, command = handover.timeline, self.command
        if timeline.pieces[-1].detail == Aim(tuple(command.value)):
            self._played = command
        if not self.has_more or (command.is_stale(handover.now) and command is not self._taken_up):
            return None
        self._taken_up, later = command, handover.after_planning()
        if self._pacing.is_steady:
            later = handover.after_planning(_STEADY_NOTICE).once_settled()
        if timeline.scale.settled_at > later.time:
            return handover.braked()
        piece, tau, time = later.piece, later.tau, later.host_time(later.time)
        job = (piece.trajectory, tau - piece.start, tau, time, timeline.scale.final)
        try:
            pieces = self._chase(*job, may_brake=timeline.brakes_as_planned(later.time))
        except OffPathError:
            return handover.braked()
        if not pieces and piece is not timeline.pieces[-1]:
            return handover.braked()
        if not pieces:
            self._played = command
        return later.then(pieces, TIMEOUT) if pieces else None

    def accepts(self, successor: Source, handover: Handover) -> bool:
        return successor.takes_over

    def _chase(
        self,
        running: Trajectory,
        since: float,
        start: float,
        time: float,
        scale: float,
        *,
        may_brake: bool,
    ) -> list[Piece]:
        """Replace `running` from `since` on. That is the plan's time `start`, the host's `time`."""
        aim, arrival = Aim(tuple(self.command.value)), scale * self._pacing.time_left(time)
        motions = retarget(
            *(running, since, aim, self._workspace, self._limits),
            arrival=arrival,
            earlier=self._pacing.unreached(time),
            may_brake=may_brake,
            stops_at_edge=True,
        )
        return Piece.chain(start, [each for each in motions if each.duration > 1e-4], self, aim)


class TargetInput(ManualInput):
    def __init__(
        self,
        supervisor: Supervisor,
        clock: Callable[[], float],
        workspace: Workspace,
        limits: Limits,
    ) -> None:
        super().__init__(supervisor, clock, workspace, limits)
        self._pacing = Pacing(limits)

    def receive(self, position: Array, age: float = 0.0) -> None:
        """Make for a tool position [m], sent `age` [s] ago, without stopping; or say why not."""
        if not np.abs(position).max() < _FARTHEST:
            raise InputError("the position is not finite")
        report, refusal = self._supervisor.hardware.report, ""
        if report and report.replace_lead > _LONGEST_LEAD:
            refusal = (
                f"this controller takes {report.replace_lead:.2f} s to change course, which is too"
                " long to follow a target; send goals"
            )
        self._admit(age, refusal)
        source, now = self._source, self._clock()
        if not (source and (source.command.value == position).all() and not source.has_more):
            self._pacing.add(Command(position, now - max(age, 0.0)))
            self._pass_on(Command(position, now))

    def _new_source(self, command: Command) -> ManualSource:
        return TargetSource(command, self._pacing, *self._machine)
