"""The simulated controller's state, and the ways a motion ends: firmware/core/machine.c's twin."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from triglide_ros.hardware.causes import Cause
from triglide_ros.hardware.native.protocol import (
    RESTING,
    TICKS_PER_SEGMENT,
    Config,
    State,
    ToolSafe,
)
from triglide_ros.hardware.simulated.io import Io
from triglide_ros.link.setpoints import UNITS_PER_STEP

STILL = (0, 0, 0)


class Slot(NamedTuple):
    """One segment, as it is played."""

    start: Sequence[int] = STILL
    delta: Sequence[int] = STILL
    tool: bool = False
    segment: int = 0
    streaming: bool = False

    def counts(self, ticks: int) -> list[int]:
        return [
            (start + delta * ticks // TICKS_PER_SEGMENT + UNITS_PER_STEP // 2) // UNITS_PER_STEP
            for start, delta in zip(self.start, self.delta, strict=True)
        ]


class ControllerCore:
    """Positions are in units and velocities in units per segment, by axis."""

    def __init__(self) -> None:
        self.config = Config(0, 0, 0, ToolSafe.INACTIVE, 0, ())
        self.configured = False
        self.homed = False
        self.tool = False
        self.io = Io()
        self.motors_off = False
        self.state = State.IDLE
        self.cause = Cause.NONE
        self.cause_axes = 0
        self.pressed = 0
        self.position = [0, 0, 0]
        self.velocity = [0, 0, 0]
        self.playing = self.planned = Slot()
        self.ticks = 0
        self._braking_carry = [0, 0, 0]

    @property
    def resting(self) -> bool:
        return self.state in RESTING

    @property
    def at_rest(self) -> bool:
        return not any(self.playing.delta) and not any(self.velocity)

    @property
    def safe_tool(self) -> bool:
        if self.config.tool_safe == ToolSafe.UNCHANGED:
            return self.tool
        return self.config.tool_safe == ToolSafe.ACTIVE

    def enter(self, state: State, cause: Cause = Cause.NONE) -> None:
        self.state, self.cause, self.cause_axes = state, cause, 0

    def power(self, on: bool) -> None:
        self.motors_off = not on
        self.homed &= on

    def abort(self, cause: Cause) -> None:
        """Make the tool and the outputs safe, and brake if anything moves. The count is kept."""
        self.tool = self.safe_tool
        self.io.make_safe()
        if self.state is State.FAULT or (self.state is State.BRAKING and self.cause):
            return
        self.enter(State.IDLE if self.state is State.IDLE else State.BRAKING, cause)

    def fault(self, cause: Cause, axes: int = 0) -> None:
        """Stop dead and latch. The count is no longer trusted."""
        self.position = [count * UNITS_PER_STEP for count in self.playing.counts(self.ticks)]
        self.velocity = [0, 0, 0]
        self.playing = self.planned = self.playing._replace(start=self.position, delta=STILL)
        self.tool = self.safe_tool
        self.io.make_safe()
        self.homed = False
        self.enter(State.FAULT, cause)
        self.cause_axes = axes

    def slow(self, axis: int) -> None:
        braking = self.config.axes[axis].braking + self._braking_carry[axis]
        change, self._braking_carry[axis] = divmod(braking, 256)
        self.velocity[axis] -= min(max(self.velocity[axis], -change), change)

    def brake(self) -> None:
        """Plan one segment of braking."""
        for axis, config in enumerate(self.config.axes):
            self.slow(axis)
            if self.homed:
                above = -self.position[axis]
                below = above - config.travel * UNITS_PER_STEP
                self.velocity[axis] = min(max(self.velocity[axis], min(below, 0)), max(above, 0))
        if self.at_rest:
            self.position = [count * UNITS_PER_STEP for count in Slot(self.position).counts(0)]
            self.state = State.IDLE
