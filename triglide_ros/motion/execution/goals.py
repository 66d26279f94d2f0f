"""A request to move, and how it ended."""

from __future__ import annotations

import enum
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import UnreachableError, WorkspaceError
from triglide_ros.link.report import Report
from triglide_ros.motion.planning.carriage_path import CarriageState
from triglide_ros.motion.planning.planner import Planner
from triglide_ros.motion.planning.tracking.cycle import Pick
from triglide_ros.motion.planning.tracking.reach import BeltError
from triglide_ros.motion.planning.tracking.slide import Travel
from triglide_ros.motion.planning.trajectory import Trajectory


@runtime_checkable
class InFlightPlanner(Protocol):
    """A planner whose goal takes over from a running motion without braking first."""

    def take_over(
        self, state: CarriageState, elapsed: float, keep_going: Callable[[], None]
    ) -> list[Trajectory]:
        """Return what to play from `state` on, `elapsed` [s] after the goal was meant to start."""


@dataclass(eq=False)
class Part:
    """What a pick from the belt has in place of a planner, since its plan depends on the time."""

    pick: Pick
    travel: Callable[[float, float], Travel]
    """From the present time and another, to how far the belt has then come since the sighting."""
    lifted: bool = False
    is_clear: bool = False
    """The tool has been seen to rise half way from the belt."""
    was_held: bool = False
    loss: Outcome | None = None
    """What the vacuum input has shown to be wrong, if it has."""

    def feel(self, report: Report) -> None:
        """From the lift until the gripper lets go, the vacuum input has to be on."""
        gripper = self.pick.gripper
        grips = gripper.is_on(report.tool, report.active_outputs)
        if not (gripper.vacuum_input and grips) or self.loss:
            return
        if gripper.vacuum_input in report.active_inputs:
            self.was_held = self.is_clear
        elif self.is_clear:
            what = "was lost on the way" if self.was_held else "was not gripped"
            self.loss = Outcome(Code.DROPPED, f"the part {what}: {gripper.vacuum_input} was off")


class Code(enum.IntEnum):
    """The error codes of the move and pick actions."""

    SUCCESSFUL = 0
    INVALID_GOAL = 1
    OUTSIDE_WORKSPACE = 2
    NOT_READY = 3
    CANCELED = 4
    STOPPED = 5
    PREEMPTED = 6
    HARDWARE_FAULT = 7
    MISSED = 8
    TIMED_OUT = 9
    DROPPED = 10


@dataclass(frozen=True)
class Outcome:
    code: Code
    message: str
    error: BaseException | None = None

    @classmethod
    def of_error(cls, error: BaseException) -> Outcome:
        if isinstance(error, WorkspaceError | UnreachableError):
            return cls(Code.OUTSIDE_WORKSPACE, str(error), error)
        if isinstance(error, BeltError):
            return cls(Code.MISSED, str(error), error)
        if isinstance(error, TriglideError):
            return cls(Code.INVALID_GOAL, str(error), error)
        return cls(Code.INVALID_GOAL, f"planning failed: {error!r}", error)


@dataclass(eq=False)
class Goal:
    """`vet` checks what it can without knowing the start, and returns the planner.

    Both run on a worker thread. `outcome` is set once: when the machine is at rest, or has passed
    on to the next goal.
    """

    vet: Callable[[], Planner | Part]
    outcome: Future[Outcome] = field(default_factory=Future)
    duration: float = 0.0
    """Of the whole motion [s], once it is planned."""
    remaining: float = 0.0
    trajectory: Trajectory | None = None
    """What is being run: the whole motion, or its rest after a pause."""
    paused: bool = False

    # Filled in with the outcome: the tool's position and the step counts by the controller,
    # and the counts on which the plan ends.
    reached: Sequence[float] = (0.0, 0.0, 0.0)
    counts: Sequence[int] = (0, 0, 0)
    planned_counts: Sequence[int] = (0, 0, 0)

    queued: bool = field(default=False, kw_only=True)
    """It runs after the goals before it. Otherwise it takes over from them."""
    start_time: float | None = field(default=None, kw_only=True)
    """When [s] its motion is meant to start, by the supervisor's clock."""
    streamed: bool = field(default=False, kw_only=True)
    """It is of a kind that senders repeat without waiting for the outcome."""
    gripped: bool = field(default=False, kw_only=True)
    """It is a pick from the belt, and the tool has been switched on at the part."""

    @property
    def progress(self) -> float:
        return min(max(1.0 - self.remaining / self.duration, 0.0), 1.0) if self.duration else 0.0

    def keep_going(self) -> None:
        if self.outcome.done():
            raise InputError("the goal has ended")
