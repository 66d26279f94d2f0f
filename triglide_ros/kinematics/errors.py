"""Why a point cannot be had."""

from triglide_ros.errors import TriglideError


class UnreachableError(TriglideError, ValueError):
    """The kinematics have no solution: out of reach, singular, or not finite.

    `index` is the row at fault where an array of points was given.
    """

    def __init__(self, reason: str, index: int | None = None) -> None:
        super().__init__(reason if index is None else f"point {index}: {reason}")
        self.reason = reason
        self.index = index


class WorkspaceError(TriglideError):
    """A point lies beyond one of the machine's limits. `value` and `limit` are SI."""

    def __init__(self, message: str, value: float, limit: float) -> None:
        super().__init__(message)
        self.value = value
        self.limit = limit

    def at(self, place: str) -> "WorkspaceError":
        """Return the same error, said of `place`."""
        return WorkspaceError(f"{place}: {self}", self.value, self.limit)
