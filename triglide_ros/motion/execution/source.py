"""The interface of a source of motion: a program, a jog, a stream of targets, a pick."""

from __future__ import annotations

import enum
from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array
from triglide_ros.link.report import Report
from triglide_ros.motion.execution.outcome import ARRIVED, Outcome
from triglide_ros.motion.execution.timeline import Piece, Timeline
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.signals import WaitFor


class State(enum.Enum):
    """What the robot is doing."""

    IDLE = "idle"
    PLANNING = "planning"
    MOVING = "moving"
    BRAKING = "braking"
    PAUSED = "paused"
    JOGGING = "jogging"
    FOLLOWING = "following"
    WAITING = "waiting"


class Wait(NamedTuple):
    """The tool stands at `place` until an input comes, or with no `input` until `resume`."""

    place: str
    input: WaitFor | None = None


class PlanningTime:
    """How long [s] to allow for planning one kind of change, as this computer has shown."""

    def __init__(self) -> None:
        self.allowance = 0.0

    def note(self, seconds: float) -> None:
        self.allowance = min(max(1.3 * seconds, 0.8 * self.allowance), 1.0)


@dataclass(frozen=True)
class Standstill:
    """The tool stands at `position` [m]. A motion that is given `now` starts `delay` [s] later."""

    position: Array
    now: float
    delay: float
    speed_scale: float
    workers: Executor
    planning_time: PlanningTime


@dataclass(frozen=True)
class Handover:
    """A timeline that is playing, and can be changed from the stream's `time` [s] on.

    The stream's time is `played` at the host's time `now`.
    """

    timeline: Timeline
    time: float
    played: float
    now: float
    speed_scale: float
    """The user's override. The timeline's own scale may not have followed it yet."""
    limits: Limits
    planning_time: float = 0.0

    @property
    def tau(self) -> float:
        """`time` as the plan's time."""
        return self.timeline.scale.plan_time(self.time)

    @property
    def piece(self) -> Piece:
        return self.timeline.piece_at(self.tau)

    def host_time(self, time: float) -> float:
        return self.now + time - self.played

    def after_planning(self, at_least: float = 0.0) -> Handover:
        return replace(self, time=self.time + max(self.planning_time, at_least))

    def once_settled(self) -> Handover:
        """Return it from when a change of the speed scale is over, as new pieces have to start."""
        return replace(self, time=max(self.time, self.timeline.scale.settled_at))

    def then(self, pieces: Sequence[Piece], linger: float = 0.0) -> Timeline:
        timeline = self.timeline.then(pieces, self.played)
        return replace(timeline, changed_at=max(timeline.changed_at, self.time), linger=linger)

    def braked(self) -> Timeline:
        return self.timeline.braked(self.time, self.played, self.limits)


class Source(ABC):
    """Gives trajectories that have passed the gate. An error that it raises ends its goal."""

    kind: ClassVar = "a move"
    activity: ClassVar = State.MOVING
    is_manual: ClassVar = False
    """Someone steers it by the moment. So it gives way to any goal, and is never resumed."""

    takes_over = False
    """It replaces a running motion without braking first."""
    has_ended = False
    duration: float | None = None
    """Of all its motion [s], where that differs from what the timeline shows."""
    time_after = 0.0
    """How long [s] the motion takes that it has yet to give."""

    @abstractmethod
    def start(self, at: Standstill) -> Timeline | Wait | Outcome | None:
        """Return what is next, from rest. None: ask again."""

    def prepare(self, origin: Array | None, workers: Executor) -> Array | None:
        """Plan ahead from `origin`, if that is known. Return where it will end, if that is."""
        return None

    def is_due(self, handover: Handover) -> bool:
        """Return whether it is time for `join`."""
        return False

    def join(self, handover: Handover) -> Timeline | None:
        """On a worker: return the timeline with its own motion, or None if it cannot join now."""
        return None

    def revise(self, handover: Handover) -> Timeline | None:
        """While it is in the timeline, return any change that it wants. This has to be quick."""
        return None

    def time_scale(self, wanted: float, handover: Handover) -> float:
        """Return the scale to play at. `wanted` is the user's, or 0 for a pause."""
        return wanted

    def accepts(self, successor: Source, handover: Handover) -> bool:
        """Return whether another source may now join the timeline, which this one ends."""
        return successor.takes_over or not self.has_more

    @property
    def has_more(self) -> bool:
        """Whether it will `start` again after the motion that it has given."""
        return False

    @property
    def can_resume(self) -> bool:
        """Whether a braked motion goes on along its path. Otherwise `start` is asked again."""
        return True

    @property
    def waypoints_passed(self) -> int:
        """How many of a program's waypoints the controller is done with."""
        return 0

    def describe(self) -> str:
        """Return what it is, and how far it has come, for the log."""
        return self.kind

    @property
    def result(self) -> Outcome:
        """Its outcome, once all of its motion has been played."""
        return ARRIVED

    def on_progress(self, timeline: Timeline, played: float) -> None:  # noqa: B027
        """The controller has reported the plan's time `played`."""

    def on_arrival(self) -> None:  # noqa: B027
        """The motion that it has given has been played to its end, and it `has_more`."""

    def on_stall(self) -> None:  # noqa: B027
        """The controller has braked its motion, because the computer stalled."""

    def on_report(self, report: Report) -> None:  # noqa: B027
        """Take the inputs and outputs, while it is the first in the queue."""

    def keep_going(self) -> None:
        """Call it now and then during a long plan."""
        if self.has_ended:
            raise InputError("the goal has ended")
