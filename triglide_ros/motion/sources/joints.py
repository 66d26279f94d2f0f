"""A user's own timed carriage trajectory, as a source of motion."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Workspace
from triglide_ros.motion.execution.source import Handover, Standstill
from triglide_ros.motion.execution.timeline import Piece, Timeline
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.carriage_path import CarriageState
from triglide_ros.motion.planning.joints.path import follow_points, take_over
from triglide_ros.motion.planning.joints.points import JointPoints
from triglide_ros.motion.sources.planned import PlannedSource

_START_NOTICE = 0.15  # s before its stamp; once in a timeline, the speed scale could move it


class JointSource(PlannedSource):
    """Its times count from the host's `start_time` [s]. From rest, it starts no sooner."""

    kind = "a joint trajectory"
    takes_over = True

    def __init__(
        self,
        points: JointPoints,
        workspace: Workspace,
        limits: Limits,
        start_time: float,
    ) -> None:
        super().__init__(
            lambda start, _: follow_points(points, start, workspace, limits), workspace
        )
        self._points, self._start_time = points, start_time

    def start(self, at: Standstill) -> Timeline | None:
        self.prepare(at.position, at.workers)
        planned, early = self._planned(), self._start_time - at.now
        if not planned or early > _START_NOTICE:
            return None
        wait = max(early - at.delay, 0.0) * at.speed_scale
        return Timeline.of(Piece.chain(wait, [planned], self), at.speed_scale)

    def is_due(self, handover: Handover) -> bool:
        return self._start_time <= handover.host_time(handover.time) + _START_NOTICE

    def join(self, handover: Handover) -> Timeline | None:
        start = handover.played + self._start_time - handover.now
        handover = handover.after_planning().once_settled()
        handover = replace(handover, time=max(handover.time, start))
        timeline, tau = handover.timeline, handover.tau
        there = timeline.sample_plan(np.array([tau]))
        job = (CarriageState.of(there), (handover.time - start) * timeline.scale.final)
        robot = (self._workspace, handover.limits)
        may_brake = timeline.brakes_as_planned(handover.time)
        try:
            motion = take_over(self._points, *job, *robot, self.keep_going, may_brake=may_brake)
        except TriglideError:  # it has to brake first; one that would fail then is refused now
            self._planner(there.position[0], self.keep_going)
            return None
        return handover.then(Piece.chain(tau, [motion], self))
