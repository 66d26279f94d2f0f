"""Follows a Cartesian velocity. Each plan ends at rest, so a silent sender is a braking robot."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array, Geometry, Workspace
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.curve import with_carriages
from triglide_ros.motion.planning.events import Switches
from triglide_ros.motion.planning.gate import TooFastError, check_timed
from triglide_ros.motion.planning.online.retarget import CLEARANCE
from triglide_ros.motion.planning.online.s_curve import SCurve
from triglide_ros.motion.planning.online.sum_path import SumPath
from triglide_ros.motion.planning.timing.profile import Profile
from triglide_ros.motion.planning.trajectory import Samples, Trajectory

TIMEOUT = 0.2
"""Seconds after a command at which the tool brakes, unless another has come."""

_FRACTIONS = (0.85, 0.55, 0.3, 0.1)  # of the acceleration limits
_HALVINGS = 7


@dataclass(frozen=True, eq=False)
class Jog:
    """The tool's motion as a smoothed profile of its position."""

    geometry: Geometry
    profile: Profile
    switches: Switches = field(default_factory=Switches)
    trajectory: Trajectory | None = None
    """The same motion, once it has passed the gate."""

    @classmethod
    def at_rest(cls, position: Array, geometry: Geometry, limits: Limits) -> Jog:
        times = np.array([-2.0 * limits.smoothing - 1.0, 0.0])
        still = np.repeat(position[:, None], 2, axis=1)
        return cls(geometry, Profile(times, still, np.zeros((3, 2)), limits.smoothing))

    @property
    def duration(self) -> float:
        return float(self.profile.t[-1])

    def sample(self, times: Array) -> Samples:
        tool = SCurve.smoothing(self.profile).at(times)
        carriages = with_carriages(self.geometry, tool).carriages
        return Samples(*(values.T for values in (*tool[:3], *carriages[:3])))


def steer(
    jog: Jog,
    time: float,
    velocity: Array,
    hold: float,
    workspace: Workspace,
    limits: Limits,
    speed_scale: float = 1.0,
) -> Jog | None:
    """Return what replaces `jog` from `time` on: `velocity` [m/s] for `hold` seconds, then rest.

    The velocity is scaled down as far as the limits and the workspace's edge demand, and
    then by `speed_scale`.
    None means that nothing better than `jog` itself was found.
    """
    candidates = _Candidates(jog, time, hold, workspace, limits)
    if velocity.any():
        direction = velocity / np.abs(velocity).max()
        fastest = 1.0 / limits.share(1, direction, candidates.jacobian @ direction)
        velocity = direction * min(np.abs(velocity).max(), 0.995 * fastest)
    velocity = velocity * speed_scale
    best = candidates.attempt(velocity)
    if best or not velocity.any():
        return best
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        scale = 0.5 * (low + high)
        if found := candidates.attempt(scale * velocity):
            best, low = found, scale
        else:
            high = scale
    return best or candidates.attempt(np.zeros(3))


class _Candidates:
    """Builds the ways to continue one jog from one instant, and passes them through the gate."""

    def __init__(
        self, jog: Jog, time: float, hold: float, workspace: Workspace, limits: Limits
    ) -> None:
        self._jog, self._time, self._hold = jog, time, hold
        self._workspace, self._limits = workspace, limits
        self._position, self._velocity = jog.profile.raw(time)
        self.jacobian = workspace.geometry.jacobian(self._position)
        # Where the jog is already nearer to an edge, or on its way there, it may be as near again.
        nearest = self._excess(np.array([self._position, jog.profile.s[:, -1]])).max(axis=1)
        self._nearest = np.maximum(nearest, -CLEARANCE) + 1e-10
        self._nearest[nearest > CLEARANCE] = np.inf  # the gate knows the way back in

    def attempt(self, velocity: Array) -> Jog | None:
        geometry = self._workspace.geometry
        with suppress(TriglideError):
            for fraction in _FRACTIONS:
                profile = self._profile(velocity, fraction)
                if (self._excess(profile.s[None, :, -1])[:, 0] > self._nearest).any():
                    break
                path = SumPath(geometry, 0.0, np.zeros(3), [], [SCurve.smoothing(profile)])
                try:
                    motion = check_timed(path, self._workspace, self._limits)
                    return Jog(geometry, profile, trajectory=motion)
                except TooFastError as error:
                    if error.unit == "m/s":  # a gentler ramp would not help
                        break
        return None

    def _excess(self, points: Array) -> Array:
        return np.vstack([self._workspace.excess(points), self._workspace.keep_out.depths(points)])

    def _profile(self, velocity: Array, fraction: float) -> Profile:
        change = velocity - self._velocity
        ramp = self._ramp_time(change, self.jacobian, fraction)
        hold = self._hold if velocity.any() else ramp
        if ramp > hold:
            velocity, ramp = self._velocity + change * (hold / ramp), hold
        cruising = self._position + 0.5 * (self._velocity + velocity) * ramp
        braking = cruising + velocity * (hold - ramp)
        stop = self._ramp_time(velocity, self._workspace.geometry.jacobian(braking), fraction)
        rest, still = braking + 0.5 * velocity * stop, np.zeros(3)
        return self._jog.profile.until(
            self._time,
            np.array([0.0, ramp, hold, hold + stop, hold + stop + self._limits.smoothing + 1e-6]),
            np.array([self._position, cruising, braking, rest, rest]).T,
            np.array([self._velocity, velocity, velocity, still, still]).T,
        )

    def _ramp_time(self, change: Array, jacobian: Array, fraction: float) -> float:
        return max(self._limits.ramp_time(change, jacobian @ change) / fraction, 1e-5)
