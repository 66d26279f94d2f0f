"""What the supervisor knows of the machine from the hardware node's reports."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from triglide_ros.kinematics import Array, Triple, UnreachableError, Workspace
from triglide_ros.link.report import Report
from triglide_ros.link.timeouts import SILENCE
from triglide_ros.motion.execution.goals import Goal

_EXTRAPOLATION = 0.04  # s: two of the hardware node's periods
_SIGNAL_SPREAD = 0.5  # s


class HardwareMonitor:
    """`position` is where the tool was last sent, for as long as the step counts agree with that.

    Moves start from it and not from the rounded counts, so a thousand small ones add up exactly.
    """

    def __init__(self, workspace: Workspace, steps_per_meter: Triple) -> None:
        self._geometry = workspace.geometry
        self._steps = np.array(steps_per_meter)
        self._switches = np.array(workspace.switch_heights)
        self.report: Report | None = None
        self.position = workspace.home_position
        self._heard_at = 0.0
        self._leaving_since = math.inf
        self._settled_on: Sequence[float] | None = None

    def on_report(self, report: Report, now: float) -> None:
        self.report, self._heard_at = report, now
        self._leaving_since = min(self._leaving_since, now) if report.leaving else math.inf

    @property
    def hold(self) -> str:
        """Why the robot is held, or nothing."""
        return self.report.hold if self.report else ""

    def has_just_left(self, now: float) -> bool:
        """Return whether the hardware node began to shut down a moment ago.

        Ctrl-C reaches both nodes, in either order. A goal that it ends is stopped, not faulted.
        """
        return self._leaving_since <= now < self._leaving_since + _SIGNAL_SPREAD

    def is_silent(self, now: float) -> bool:
        return now > self._heard_at + SILENCE

    def not_ready_reason(self, now: float) -> str:
        """Return why the machine cannot move, or nothing if it can."""
        if self.report is None:
            return "the hardware node has not been heard from"
        if self.is_silent(now):
            return "the hardware node has stopped reporting; the controller brakes by itself"
        return "" if self.report.ready else self.report.reason or "the hardware is not ready"

    def account_for(self, goal: Goal) -> None:
        """Note on a goal where the machine is, and where its plan ends."""
        if self.report:
            goal.counts = list(self.report.counts)
            with contextlib.suppress(UnreachableError):
                goal.reached = self._geometry.forward(self.report.positions).tolist()
        if goal.trajectory:
            end = goal.trajectory.sample(np.array([goal.trajectory.duration])).carriages[0]
            goal.planned_counts = np.rint((end - self._switches) * self._steps).astype(int).tolist()

    def arrive(self, position: Array) -> None:
        self.position, self._settled_on = position, None
        self.settle()

    def settle(self) -> None:
        """Adopt the controller's position if something other than a plan has moved it."""
        if self.report is None or self.report.positions == self._settled_on:
            return
        self._settled_on = self.report.positions
        steps_off = (self._geometry.inverse(self.position) - self._settled_on) * self._steps
        if np.abs(steps_off).max() > 0.501:
            # Before homing the counts are only a guess, which may fit no pose.
            with contextlib.suppress(UnreachableError):
                position = self._geometry.forward(self._settled_on)
                self._geometry.inverse(position)
                self.position = position

    def tool_state(self, now: float) -> tuple[list[float], list[float]] | None:
        """Return the tool's position and velocity by the counts, as in homing or after a fault."""
        report = self.report
        if report is None:
            return None
        if any(report.velocities) and not self.is_silent(now):
            since = min(now - self._heard_at, _EXTRAPOLATION)
            carriages = np.array(report.positions) + np.array(report.velocities) * since
            with contextlib.suppress(UnreachableError):
                velocity = self._geometry.forward_velocity(carriages, report.velocities)
                return self._geometry.forward(carriages).tolist(), velocity.tolist()
        return self.position.tolist(), [0.0, 0.0, 0.0]
