"""A program as a source of motion: from one of its waits or pauses to the next."""

from __future__ import annotations

import math
from collections import deque
from concurrent.futures import Executor

import numpy as np

from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.execution.outcome import ARRIVED, Outcome
from triglide_ros.motion.execution.source import Handover, Standstill, Wait
from triglide_ros.motion.execution.timeline import Piece, Timeline
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.contract import OffPathError
from triglide_ros.motion.planning.online.retarget import Aim, retarget
from triglide_ros.motion.planning.planner import plan, validate_program
from triglide_ros.motion.planning.shape.path import Path
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.program import AXIS, DWELL, POSITION, SPEED, Program
from triglide_ros.motion.sources.planned import PlannedSource


class ProgramSource(PlannedSource):
    """All of the program passes the gate when this is made, but for the way to its start.

    `in_flight`, it makes for its first waypoint in place of a running motion.
    """

    def __init__(
        self, program: Program, workspace: Workspace, limits: Limits, *, in_flight: bool = False
    ) -> None:
        waits: dict[int, list[Wait]] = {len(program): []}  # by the row that comes after them
        for row, awaited in program.waits:
            waits.setdefault(row + 1, []).append(Wait(program.place(row), awaited))
        for row, reason in program.pauses:
            waits.setdefault(row, []).append(Wait(reason))
        # None stands for the first motion, which depends on where the tool starts.
        self._steps: deque[Wait | Trajectory | None] = deque([*waits.pop(0, ()), None])
        rows = sorted(waits)
        self._program, self._last_rows = program, deque(rows)
        self._passed, self._waiting_rows = 0, {row for row, _ in program.waits}
        self._played: tuple[Trajectory, float] | None = None
        super().__init__(
            validate_program(program.between(0, rows[0]), workspace, limits), workspace
        )
        for row, end in zip(rows, [*rows[1:], None], strict=True):
            self._steps += waits[row]
            if end:
                start = program.table[row - 1, POSITION]
                self._steps.append(plan(program.between(row, end), start, workspace, limits))
        later = [step for step in self._steps if isinstance(step, Trajectory)]
        self.time_after = sum(motion.duration for motion in later)
        self._end = later[-1].end if later else None
        self._onward: Trajectory | None = None

        first = program.table[0]
        self._aim = None if first[AXIS].any() else Aim(tuple(first[POSITION]), first[SPEED])
        self.detail = self._aim if rows[0] == 1 and not first[DWELL] else None
        self.takes_over = in_flight and self._steps[0] is None

    @property
    def has_more(self) -> bool:
        return len(self._steps) > 1

    def prepare(self, origin: Array | None, workers: Executor) -> Array | None:
        end = super().prepare(origin, workers)
        return end if self._end is None else self._end

    def start(self, at: Standstill) -> Timeline | Wait | Outcome | None:
        if not self._steps:
            self._passed = len(self._program)
            return ARRIVED
        step = self._steps[0]
        if isinstance(step, Trajectory):
            self.time_after = max(self.time_after - step.duration, 0.0)
            return Timeline.of(Piece.chain(0.0, [step], self), at.speed_scale)
        return self._steps.popleft() if step else super().start(at)  # type: ignore[return-value]

    def on_arrival(self) -> None:
        self._steps.popleft()
        self._reach(self._last_rows.popleft())

    def _reach(self, end: int) -> None:
        """A waypoint that waits for an input is not passed until the robot goes on."""
        self._passed, self._played = end - (end - 1 in self._waiting_rows), None

    def on_progress(self, timeline: Timeline, played: float) -> None:
        piece = timeline.piece_at(played)
        end, has_arrived = timeline.ends[self]
        if has_arrived and end <= played and math.isfinite(end):  # a brake makes it infinite
            self._reach(self._last_rows[0])
        elif self in list(piece.owners)[-1:]:
            self._played = piece.trajectory, min(played, piece.end) - piece.start

    @property
    def waypoints_passed(self) -> int:
        if self._played and isinstance(path := self._played[0].curve, Path):
            motion, time = self._played
            left = path.waypoints_left(float(motion.profile.sample(np.array([time]))[0, 0]))
            return max(self._passed, self._last_rows[0] - left)
        return self._passed

    def describe(self) -> str:
        program, passed = self._program, self.waypoints_passed
        name = program.name or f"a move of {len(program)} waypoint{'s' * (len(program) > 1)}"
        return f"{name}, at {program.place(passed)}" if passed < len(program) else name

    def is_due(self, handover: Handover) -> bool:
        return self.takes_over or (self._steps[0] is None and super().is_due(handover))

    def join(self, handover: Handover) -> Timeline | None:
        if not self.takes_over:
            return super().join(handover)
        handover = handover.after_planning()
        piece, tau, timeline = handover.piece, handover.tau, handover.timeline
        if self._aim and tau >= piece.start and timeline.scale.settled_at <= handover.time:
            self._onward = self._onward or self._planner(self._aim.position, self.keep_going)  # type: ignore[arg-type]
            try:
                pieces = Piece.chain(tau, self._way_there(handover, self._aim), self, self._aim)
                return handover.then(pieces + Piece.chain(pieces[-1].end, [self._onward], self))
            except OffPathError:
                pass
        # It has to brake first. A goal that would fail then is refused now.
        self._planner(piece.trajectory.sample([tau - piece.start]).position[0], self.keep_going)
        return None

    def _way_there(self, handover: Handover, aim: Aim) -> list[Trajectory]:
        piece, timeline = handover.piece, handover.timeline
        running, since = piece.trajectory, handover.tau - piece.start
        if piece.detail == aim:  # the tool is on its way there already
            later = [each.trajectory for each in timeline.continuation(piece) if each.detail == aim]
            return [running.after(since), *later]
        may_brake = timeline.brakes_as_planned(handover.time)
        return retarget(running, since, aim, self._workspace, handover.limits, may_brake=may_brake)
