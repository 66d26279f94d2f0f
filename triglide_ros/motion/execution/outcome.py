"""How a request to move has ended."""

from __future__ import annotations

import enum
from dataclasses import dataclass

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import UnreachableError, WorkspaceError


class MissedError(TriglideError):
    """The goal was sound, but what it was meant for has passed."""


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
        error.__traceback__ = error.__context__ = None  # they would keep a whole program alive
        if isinstance(error, WorkspaceError | UnreachableError):
            return cls(Code.OUTSIDE_WORKSPACE, str(error), error)
        if isinstance(error, MissedError):
            return cls(Code.MISSED, str(error), error)
        if isinstance(error, TriglideError):
            return cls(Code.INVALID_GOAL, str(error), error)
        return cls(Code.INVALID_GOAL, f"planning failed: {error!r}", error)


REFUSALS = (Code.INVALID_GOAL, Code.OUTSIDE_WORKSPACE, Code.NOT_READY)
ARRIVED = Outcome(Code.SUCCESSFUL, "arrived")
PREEMPTED = Outcome(Code.PREEMPTED, "a new goal took over")
