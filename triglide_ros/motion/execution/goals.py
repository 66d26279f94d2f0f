"""A request to move, and its state."""

from __future__ import annotations

import enum
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field

from triglide_ros.errors import InputError
from triglide_ros.motion.execution.outcome import Outcome
from triglide_ros.motion.execution.source import Source
from triglide_ros.motion.planning.trajectory import Trajectory


class GoalState(enum.Enum):
    VALIDATING = enum.auto()
    TAKING_OVER = enum.auto()
    QUEUED = enum.auto()
    RUNNING = enum.auto()
    WAITING = enum.auto()
    ENDING = enum.auto()
    ENDED = enum.auto()


TRANSITIONS = {
    GoalState.VALIDATING: (GoalState.QUEUED, GoalState.TAKING_OVER, GoalState.ENDING),
    GoalState.TAKING_OVER: (GoalState.RUNNING, GoalState.QUEUED, GoalState.ENDING),
    GoalState.QUEUED: (GoalState.RUNNING, GoalState.WAITING, GoalState.ENDING),
    GoalState.RUNNING: (GoalState.QUEUED, GoalState.ENDING),
    GoalState.WAITING: (GoalState.QUEUED, GoalState.ENDING),
    GoalState.ENDING: (GoalState.ENDED,),
}
"""The states that may follow each."""


@dataclass(eq=False)
class Goal:
    """`validate` runs on a worker. It checks what it can without knowing the start.

    `outcome` is set once: when the machine is at rest, or has passed on to the next goal.
    """

    validate: Callable[[], Source]
    outcome: Future[Outcome] = field(default_factory=Future)
    duration: float = 0.0
    """Of the whole motion [s], once it is planned."""
    remaining: float = 0.0
    trajectory: Trajectory | None = None
    """What is being run: the whole motion, or its rest after a pause."""
    paused: bool = False
    """It is not to start before `resume`."""

    # Filled in with the outcome: the tool's position and the step counts by the controller,
    # and the counts on which the plan ends.
    reached: Sequence[float] = (0.0, 0.0, 0.0)
    counts: Sequence[int] = (0, 0, 0)
    planned_counts: Sequence[int] = (0, 0, 0)

    queued: bool = field(default=False, kw_only=True)
    """It runs after the goals before it. Otherwise it takes over from them."""
    after: Future[Outcome] | None = field(default=None, kw_only=True)
    """The outcome of the goal at whose end it is meant to start."""
    source: Source | None = field(default=None, kw_only=True)
    """What `validate` has returned. A goal that comes with one needs no worker."""
    state: GoalState = field(default=GoalState.VALIDATING, init=False)
    pauses_reached: int = field(default=0, init=False)

    @classmethod
    def of(cls, source: Source, *, queued: bool = False) -> Goal:
        return cls(lambda: source, source=source, queued=queued)

    @property
    def progress(self) -> float:
        return min(max(1.0 - self.remaining / self.duration, 0.0), 1.0) if self.duration else 0.0

    @property
    def waypoints_passed(self) -> int:
        return self.source.waypoints_passed if self.source else 0

    def keep_going(self) -> None:
        if self.outcome.done():
            raise InputError("the goal has ended")
