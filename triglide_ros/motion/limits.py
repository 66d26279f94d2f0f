"""How fast the carriages and the tool may move."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array

_OPTIONAL = ("carriage_jerk", "vertical_speed", "vertical_acceleration")


_QUANTITIES = {1: ("speed", "m/s"), 2: ("acceleration", "m/s²"), 3: ("jerk", "m/s³")}


class Limit(NamedTuple):
    """A bound on the derivative `order` of each "carriage", of the "tool", or its "vertical"."""

    subject: str
    order: int
    value: float

    @property
    def is_on_length(self) -> bool:
        """Whether it bounds the length of its rows as one vector, and not each of them."""
        return self.subject == "tool"

    @property
    def unit(self) -> str:
        return _QUANTITIES[self.order][1]

    def rows(self, tool: Array, carriages: Array) -> Array:
        """Return what it applies to, of two arrays whose first axis is x, y, z and the tower."""
        return {"carriage": carriages, "tool": tool, "vertical": tool[2:]}[self.subject]

    def share(self, tool: Array, carriages: Array) -> Array:
        """Return how much of it these values take."""
        rows = self.rows(tool, carriages)
        size = np.sqrt(np.square(rows).sum(0)) if self.is_on_length else np.abs(rows).max(0)
        return size / self.value

    def describe(self, carriages: Array) -> str:
        """Name the quantity. For a carriage's limit, that is the one of `carriages` nearest it."""
        tower = np.abs(carriages).max(axis=1).argmax() + 1
        names = {"carriage": f"carriage {tower}'s", "vertical": "the tool's vertical"}
        whose = names.get(self.subject, "the tool's")
        return f"{whose} {_QUANTITIES[self.order][0]}"


@dataclass(frozen=True)
class Limits:
    """Speeds [m/s], accelerations [m/s²] and jerk [m/s³]. 0 means none of the optional ones."""

    carriage_speed: float
    carriage_acceleration: float
    carriage_jerk: float
    tool_speed: float
    tool_acceleration: float
    vertical_speed: float = 0.0
    """Of the tool's z alone, as is the next."""
    vertical_acceleration: float = 0.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if not (0.0 < value < math.inf or (name in _OPTIONAL and value == 0.0)):
                raise InputError(f"{name} must be positive and finite, not {value}")

    @property
    def usable_acceleration(self) -> float:
        """The carriage acceleration [m/s²] that plans are made with."""
        # Under a low jerk limit a carriage is at full speed before it can accelerate any harder.
        reachable = math.sqrt(self.carriage_jerk * self.carriage_speed) or math.inf
        return min(self.carriage_acceleration, reachable)

    @property
    def smoothing(self) -> float:
        """The time [s] in which the jerk limit turns full acceleration into full braking."""
        return 2.0 * self.usable_acceleration / self.carriage_jerk if self.carriage_jerk else 0.0

    @property
    def longest_ramp(self) -> float:
        """The longest time [s] that any speed limit takes to reach at its acceleration limit."""
        carriages = self.carriage_speed / self.carriage_acceleration
        climb = min(self.vertical_speed or math.inf, self.carriage_speed)
        vertical = climb / (self.vertical_acceleration or math.inf)
        return max(carriages, self.tool_speed / self.tool_acceleration, vertical)

    @cached_property
    def table(self) -> tuple[Limit, ...]:
        """Every limit that is set. All checks of a motion go through this."""
        return tuple(
            Limit(subject, order, value)
            for subject in ("carriage", "tool", "vertical")
            for order, (quantity, _) in _QUANTITIES.items()
            if (value := getattr(self, f"{subject}_{quantity}", 0.0))
        )

    def share(self, order: int, tool: Array, carriages: Array) -> float:
        """Return the most that these derivatives, of shape (3, ...), take of any limit."""
        own = [limit for limit in self.table if limit.order == order]
        return max((float(limit.share(tool, carriages).max()) for limit in own), default=0.0)

    def ramp_time(self, tool: Array, carriages: Array) -> float:
        """Return how long [s] it takes a plan to change the velocities (3, ...) by so much."""
        usable = self.carriage_acceleration / self.usable_acceleration
        return self.share(2, tool, usable * carriages)

    def tool_acceleration_share(self, accelerations: Array) -> Array:
        """Return how much of the tool's limits each acceleration (3, n) [m/s²] takes."""
        own = [limit for limit in self.table if limit.order == 2]
        return np.max([limit.share(accelerations, 0.0 * accelerations) for limit in own], axis=0)
