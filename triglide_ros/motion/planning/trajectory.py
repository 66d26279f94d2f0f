"""A timed motion, as everything after the planner sees it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from triglide_ros.kinematics import Array, Geometry
from triglide_ros.motion.planning.curve import (
    Curve,
    Derivatives,
    Indices,
    in_time,
    with_carriages,
)
from triglide_ros.motion.planning.events import NO_EVENTS, TOOL, OutputEvent, OutputEvents, Switches
from triglide_ros.motion.planning.timing.limit_usage import piece_ahead
from triglide_ros.motion.planning.timing.profile import Profile

_BLOCK = 1 << 14


class Samples(NamedTuple):
    """The tool [m] and the carriages [m] with their time derivatives, each of shape (n, 3)."""

    position: Array
    velocity: Array
    acceleration: Array
    carriages: Array
    carriage_velocities: Array
    carriage_accelerations: Array


@dataclass(frozen=True, eq=False, init=False)
class Trajectory:
    """A curve with the progress along it. It starts at time 0 and is at rest from `duration` on."""

    curve: Curve
    profile: Profile
    duration: float
    events: OutputEvents
    slack: tuple[float, ...]
    """The shares of the speed, acceleration and jerk limits that the gate has allowed it."""

    def __init__(
        self,
        curve: Curve,
        profile: Profile,
        duration: float,
        switches: Switches | None = None,
        cues: OutputEvents | None = None,
        *,
        events: OutputEvents = NO_EVENTS,
        slack: tuple[float, ...] = (1.0, 1.0, 1.0),
    ) -> None:
        """`switches` and `cues` give the events of the tool and of the named outputs apart."""
        if switches is not None:
            of_tool = [OutputEvent(TOOL, on) for on in switches.states.tolist()]
            events = OutputEvents(switches.times, of_tool)
        if cues is not None:
            events += cues
        vars(self).update(curve=curve, profile=profile, duration=duration, events=events)
        vars(self).update(slack=slack)

    @classmethod
    def standing(cls, position: Array, geometry: Geometry, window: float) -> Trajectory:
        profile = Profile.through(np.zeros(1), np.zeros(1), window)
        return cls(FixedPoint(geometry, position), profile, 0.0)

    @cached_property
    def switches(self) -> Switches:
        """When the tool is switched, and to what."""
        return self.events.switches(TOOL)

    def retimed(self, profile: Profile, duration: float, events: OutputEvents) -> Trajectory:
        """Return another motion along the same curve."""
        return Trajectory(self.curve, profile, duration, events=events, slack=self.slack)

    def after(self, time: float, events: OutputEvents = NO_EVENTS) -> Trajectory:
        """Return the motion from `time` [s] on, with other events."""
        time = min(time, self.duration)
        profile = replace(self.profile, t=self.profile.t - time)
        return self.retimed(profile, self.duration - time, events)

    @cached_property
    def end(self) -> Array:
        """Where the tool comes to rest [m]."""
        return self.sample(np.array([self.duration])).position[0]

    def sample(self, times: Array | Sequence[float]) -> Samples:
        """Return the motion at `times` [s]."""
        times = np.clip(np.asarray(times, dtype=float), 0.0, self.duration)
        result = np.empty((6, len(times), 3))
        for first in range(0, len(times), _BLOCK):
            block = slice(first, first + _BLOCK)
            s, speed, rate, jerk = self.profile.sample(times[block])
            found = self.curve.derive(s, piece_ahead(self.curve, s, rate))
            moving = times[block] < self.duration
            for offset, derivatives in ((0, found.tool), (3, found.carriages)):
                velocity, acceleration, _ = in_time(
                    derivatives, speed * moving, rate * moving, jerk
                )
                result[offset : offset + 3, block] = derivatives[0].T, velocity.T, acceleration.T
        return Samples(*result)


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """The curve of a tool that stays where it is."""

    geometry: Geometry
    position: Array

    def piece_at(self, s: Array) -> Indices:
        return np.zeros(len(s), dtype=np.intp)

    def derive(self, s: Array, piece: Indices) -> Derivatives:
        tool = np.zeros((4, 3, len(s)))
        tool[0] = self.position[:, None]
        return with_carriages(self.geometry, tool)

    def feed(self, piece: Indices) -> Array:
        return np.full(len(piece), np.inf)
