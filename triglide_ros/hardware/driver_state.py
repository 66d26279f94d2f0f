"""What a driver keeps track of, and what it shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum

from triglide_ros.hardware.track import Track
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import StreamState


class Job(Enum):
    """Something that was asked for, and is answered when it has ended."""

    HOME = "homing"
    PROBE = "probing"
    NUDGE = "nudging"
    MOTORS = "switching the motors"
    RESET = "resetting"
    STOP = "stopping"
    BRAKE = "braking"


@dataclass(frozen=True)
class Outcome:
    success: bool
    message: str
    counts: Sequence[int] = (0, 0, 0)
    """Where the probe triggered, or a nudge ended."""


@dataclass
class Reading:
    """What the controller last said, by tower."""

    homed: bool = False
    moving: bool = False
    counts: Sequence[int] = (0, 0, 0)
    step_rates: Sequence[float] = (0.0, 0.0, 0.0)
    tool: bool = False
    switches: Sequence[bool] = (False, False, False)
    probe: bool = False
    motors_on: bool = True
    active_inputs: Sequence[str] = ()
    """The names of those that are on, whatever their polarity, in the order of the settings."""
    active_outputs: Sequence[str] = ()


@dataclass
class Stream:
    """One motion from rest. `track` is None once it takes no more setpoints."""

    number: int = 0
    state: StreamState = StreamState.NONE
    track: Track | None = None
    revision: int = 0
    highest_revision: int = 0
    rejected_revision: int = 0
    time: float = 0.0
    timed_at: float | None = None
    """The host's time at which the controller's was `time`; None while that clock stands."""


@dataclass(frozen=True)
class Snapshot(Report):
    """Everything that the outside sees of a driver, at one instant of the driver's `clock`."""

    connected: bool
    homed: bool
    fault: bool
    moving: bool
    trouble: bool
    """Whether `reason` tells of something that went wrong."""
    switches: Sequence[bool]
    probe: bool
    controller: str
    details: dict[str, int] = field(default_factory=dict)
    motors_on: bool = True
