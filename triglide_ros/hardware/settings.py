"""What a driver has to know of the machine, in SI units and in the order of the towers."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from typing import Any, TypeVar

from triglide_ros.errors import InputError
from triglide_ros.hardware.io import InputPin, OutputPin
from triglide_ros.link.axes import SOCKETS, per_axis

Item = TypeVar("Item")

_REACTION = 0.006  # s: a switch is read twice, and one segment is already planned

AXIS_ORDERS = tuple("".join(order) for order in permutations(SOCKETS))
TOOL_SAFE_STATES = ("inactive", "active", "unchanged")


@dataclass(frozen=True)
class Settings:
    """The `hardware.*` parameters, with the carriages' travel and limits."""

    steps_per_meter: Sequence[float]
    switch_heights: Sequence[float]
    carriage_min: float
    speed: float
    acceleration: float
    controller: str
    axes: str
    invert_direction: Sequence[bool]
    switch_active_high: Sequence[bool]
    probe_active_high: bool
    tool_active_high: bool
    tool_safe_state: str
    homing_speed: float
    homing_touch_speed: float
    homing_back_off: float
    switch_overtravel: float
    link_timeout: float
    homing_spread: Sequence[float] = per_axis(math.inf)
    """How far [m] the rods let each carriage be from its switch, while another is on its own."""
    baud_rate: int = 0
    """0 stands for the firmware's own."""
    wiring: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The parameters that only this controller has, from the group with its name."""
    inputs: Sequence[InputPin] = ()
    outputs: Sequence[OutputPin] = ()

    @cached_property
    def axis_of_tower(self) -> list[int]:
        return [SOCKETS.index(letter) for letter in self.axes]

    @cached_property
    def tower_of_axis(self) -> list[int]:
        return [self.axes.index(letter) for letter in SOCKETS]

    @cached_property
    def travel(self) -> list[int]:
        """Steps from each switch down to `carriage_min`."""
        return [
            math.ceil((top - self.carriage_min) * scale - 1e-6)
            for top, scale in zip(self.switch_heights, self.steps_per_meter, strict=True)
        ]

    def by_axis(self, by_tower: Sequence[Item]) -> list[Item]:
        return [by_tower[tower] for tower in self.tower_of_axis]

    def by_tower(self, by_axis: Sequence[Item]) -> list[Item]:
        return [by_axis[axis] for axis in self.axis_of_tower]

    def mask(self, by_tower: Sequence[bool]) -> int:
        """Return a bit per axis, X lowest, for a flag per tower."""
        return sum(flag << axis for axis, flag in enumerate(self.by_axis(by_tower)))

    def flags(self, mask: int) -> list[bool]:
        """Return a flag per tower, for a bit per axis."""
        return [bool(mask >> axis & 1) for axis in self.axis_of_tower]

    def heights(self, counts: Sequence[float]) -> list[float]:
        """Return the carriage heights [m] at these step counts."""
        rails = zip(self.switch_heights, counts, self.steps_per_meter, strict=True)
        return [top + count / scale for top, count, scale in rails]

    def is_safe(self, tool: bool, active_outputs: Collection[str]) -> bool:
        """Return whether the tool and every output is in its safe state."""
        return self.tool_safe_state != ("inactive" if tool else "active") and all(
            each.is_safe(each.name in active_outputs) for each in self.outputs
        )

    def check_step_rate(self, rate: float) -> None:
        """Refuse a speed limit that needs more than `rate` steps per second."""
        finest = max(self.steps_per_meter)
        if self.speed * finest > rate * (1 + 1e-9):
            fits = math.floor(rate / finest * 1e4 + 1e-6) / 1e4
            raise InputError(
                f"limits.carriage_speed of {self.speed:g} m/s needs {self.speed * finest:.0f}"
                f" steps/s, and the controller makes {rate:.0f}: set it to {fits:g} m/s or less,"
                " or use fewer microsteps"
            )


def seek_speed(settings: Settings) -> float:
    """Return the homing speed [m/s], lowered until a carriage stops within the overtravel."""
    lag = settings.acceleration * _REACTION
    stoppable = math.sqrt(lag**2 + 2 * settings.acceleration * settings.switch_overtravel) - lag
    return min(settings.homing_speed, settings.speed, stoppable)
