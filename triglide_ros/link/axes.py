"""The motors that a stream drives. Every array of setpoints or counts has a column for each."""

from typing import NamedTuple, TypeVar

Item = TypeVar("Item")


class Axis(NamedTuple):
    name: str
    """What a sentence calls it."""
    socket: str
    """The letter of the board's stepper socket that drives it, unless `hardware.axes` differs."""


AXES = (Axis("carriage 1", "x"), Axis("carriage 2", "y"), Axis("carriage 3", "z"))
EACH_AXIS = range(len(AXES))
SOCKETS = "".join(axis.socket for axis in AXES)


def per_axis(value: Item) -> tuple[Item, ...]:
    """Return the same value for every axis."""
    return (value,) * len(AXES)
