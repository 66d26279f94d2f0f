"""A controller with three carriages, their switches and a probe wired to it."""

from __future__ import annotations

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import IntEnum

from triglide_ros.hardware.settings import Settings
from triglide_ros.kinematics import Geometry, UnreachableError
from triglide_ros.link.axes import AXES

TIME_STEP = 0.001
"""Simulated seconds per call of `advance`."""

Probe = Callable[[Sequence[int]], bool]
"""Whether the probe touches, given the true steps."""


class Switch(IntEnum):
    WORKING = 0
    DEAD = 1
    STUCK = 2


class Board(ABC):
    """`wiring` says how the machine is really built, which a driver may be wrong about.

    `steps` are the carriages' true positions, by tower. A switch is pressed from 0 up.
    `inputs` says which named inputs the machine has on; set them there.
    """

    def __init__(self, wiring: Settings, steps: Sequence[int], probe: Probe | None) -> None:
        self.wiring = wiring
        self.steps = list(steps)
        self.switches = [Switch.WORKING] * len(AXES)
        self.probe = probe
        self.inputs = {each.name: False for each in wiring.inputs}
        self._probed: tuple[list[int], Probe | None, bool] = ([], None, False)

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Put bytes on the line to the controller."""

    @abstractmethod
    def read(self) -> bytes:
        """Return the bytes that the controller has sent."""

    @abstractmethod
    def advance(self) -> None:
        """Let one TIME_STEP pass."""

    @abstractmethod
    def reset(self) -> None:
        """Press the reset button."""

    @abstractmethod
    def close(self) -> None:
        """Release the simulator."""

    @property
    @abstractmethod
    def tool(self) -> bool:
        """Whether the tool is on."""

    @property
    @abstractmethod
    def holding(self) -> bool:
        """Whether all three motors are powered."""

    @property
    def outputs(self) -> dict[str, bool]:
        """Whether each named output is on, by its pin. One that floats is off."""
        return {
            each.name: self.output_level(each.pin) == each.active_high
            for each in self.wiring.outputs
        }

    def output_level(self, pin: str) -> int:
        """Return the level of a named output's pin: 0 or 1, or -1 while it floats."""
        return -1

    @property
    def patience(self) -> float:
        """How long [s] a real-time runner may leave the board alone."""
        return TIME_STEP

    def probe_level(self) -> bool:
        if self._probed[:2] != (self.steps, self.probe):
            touches = self.probe is not None and self.probe(self.steps)
            self._probed = (list(self.steps), self.probe, touches)
        return self._probed[2] == self.wiring.probe_active_high


def unknown_start(wiring: Settings, seed: int | None = None) -> list[int]:
    """Return steps for carriages that hang somewhere a little below their switches."""
    chance = random.Random(seed)
    return [-round(chance.uniform(0.03, 0.07) * travel) for travel in wiring.travel]


def bed_probe(geometry: Geometry, wiring: Settings) -> Probe:
    """Return a probe that triggers while the tool of this machine is at z ≤ 0."""

    def touches(steps: Sequence[int]) -> bool:
        try:
            return bool(geometry.forward(wiring.heights(steps))[2] <= 0.0)
        except UnreachableError:
            return False

    return touches
