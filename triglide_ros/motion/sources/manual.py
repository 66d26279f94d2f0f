"""Motion that someone steers by the moment, and the lockout that keeps a stop in force."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.execution.goals import Goal, GoalState
from triglide_ros.motion.execution.source import Source
from triglide_ros.motion.execution.supervisor import Supervisor
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.jog import TIMEOUT


class Lockout:
    """Refuses a sender that keeps sending through an interruption, until it leaves a `gap` [s].

    A sender counts as streaming from its `least` message on.
    """

    def __init__(self, supervisor: Supervisor, gap: float, least: int = 1) -> None:
        self.is_locked = False
        self._supervisor, self._gap, self._least = supervisor, gap, least
        self._heard_at, self._count, self._interruptions = -math.inf, 0, 0

    def on_message(self, now: float) -> None:
        if now >= self._heard_at + self._gap:
            self.release()
        was_interrupted = self._interruptions != self._supervisor.interruptions
        self.is_locked |= was_interrupted and self._count >= self._least
        self._heard_at, self._interruptions = now, self._supervisor.interruptions
        self._count += 1

    def release(self) -> None:
        self.is_locked, self._count = False, 0


@dataclass(frozen=True, eq=False)
class Command:
    """A velocity or a position, and when [s] it was given."""

    value: Array
    time: float

    def is_stale(self, now: float) -> bool:
        return now > self.time + TIMEOUT


class ManualSource(Source, ABC):
    """Follows its latest `command`, and ends when it has played that."""

    is_manual = True

    def __init__(self, command: Command) -> None:
        self.command = command
        self._played: Command | None = None

    @property
    def has_more(self) -> bool:
        return self.command is not self._played

    @property
    def can_resume(self) -> bool:
        return False


class ManualInput(ABC):
    """Passes each command on to its running source, or else to a new one."""

    _HOW_TO_GO_ON = "pause, then send again"

    def __init__(
        self,
        supervisor: Supervisor,
        clock: Callable[[], float],
        workspace: Workspace,
        limits: Limits,
    ) -> None:
        self._supervisor, self._clock = supervisor, clock
        self._machine = workspace, limits
        self._lockout = Lockout(supervisor, TIMEOUT)
        self._goal: Goal | None = None

    @property
    def _source(self) -> ManualSource | None:
        goal = self._goal
        if goal is None or goal.state in (GoalState.ENDING, GoalState.ENDED):
            return None
        return goal.source if isinstance(goal.source, ManualSource) else None

    @abstractmethod
    def _new_source(self, command: Command) -> ManualSource: ...

    def _admit(self, age: float, refusal: str = "") -> None:
        """Raise why a command that was sent `age` [s] ago cannot be followed, if it cannot."""
        if age > TIMEOUT:
            raise InputError(f"by its stamp it is {age:.2f} s old; do the two clocks agree?")
        self._lockout.on_message(self._clock())
        refusal = self._supervisor.not_ready_reason or refusal
        own = [self._goal] if self._source else []
        if refusal or self._lockout.is_locked or self._supervisor.goals != own:
            self._lockout.is_locked = True
            came_first = f"a goal, a stop or a fault came first; {self._HOW_TO_GO_ON}"
            raise TriglideError(refusal or came_first)

    def _pass_on(self, command: Command) -> None:
        if source := self._source:
            source.command = command
        else:
            self._goal = Goal.of(self._new_source(command))
            self._supervisor.submit(self._goal)
