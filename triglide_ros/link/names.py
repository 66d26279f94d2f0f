"""The names of inputs and outputs."""

from collections.abc import Collection

from triglide_ros.errors import InputError


def require_name(kind: str, name: str, known: Collection[str]) -> None:
    """Refuse the name of an "input" or an "output" that the robot does not have."""
    if name not in known:
        others = f"there are: {', '.join(known)}" if known else f"the robot file has no {kind}s"
        raise InputError(f"no {kind} is called {name[:60]!r}; {others}")
