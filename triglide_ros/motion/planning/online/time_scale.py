"""Runs a planned motion slower than planned, on the same path.

The motion q(τ) is played at the plan's time τ(t), whose rate k = τ̇ is from 0 to 1. Then

    velocity = q′k      acceleration = q″k² + q′k̇      jerk = q‴k³ + 3q″kk̇ + q′k̈

A steady k keeps every limit that the plan does. A change of k has to fit into what the plan
leaves of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.curve import in_time
from triglide_ros.motion.planning.gate import HANDOVER_SLACK
from triglide_ros.motion.planning.online import s_curve
from triglide_ros.motion.planning.online.s_curve import Bounds, Phase, SCurve
from triglide_ros.motion.planning.trajectory import Samples

_FRACTIONS = (0.95, 0.55, 0.25)
_RETRY = 0.01  # s
_SAMPLES = 1200
_MEMORY = 2.0  # s of past changes that are kept
_FIRST_STAGE = 0.002


@dataclass(frozen=True, eq=False)
class TimeScale:
    """τ(t): the plan's time that is played at each of the stream's times."""

    curve: SCurve

    @classmethod
    def steady(cls, scale: float) -> TimeScale:
        return cls(SCurve.of(0.0, (0.0, scale, 0.0)))

    @cached_property
    def final(self) -> float:
        """The scale from `settled_at` on."""
        return float(self.curve.table[1, -1])

    @cached_property
    def settled_at(self) -> float:
        return float(self.curve.times[-1])

    def plan_time(self, time: float) -> float:
        return self.curve.state(time)[0]

    def time_of(self, tau: float) -> float:
        """Return when the plan's time `tau` is reached; infinity if it is held before that."""
        knots, taus = self.curve.times, self.curve.table[0]
        ahead = tau - float(taus[-1])
        if ahead > 0.0:
            return self.settled_at + ahead / self.final if self.final else math.inf
        if len(knots) == 1:
            return self.settled_at
        row = max(int(np.searchsorted(taus, tau)) - 1, 0)
        times = np.linspace(knots[row], knots[row + 1], 256)
        return float(np.interp(tau, self.curve.at(times)[0], times))

    def changed(self, time: float, phases: list[Phase], scale: float) -> TimeScale:
        """Return this up to `time`, then the `phases`, and then the steady `scale`."""
        curve = self.curve.then(time, phases, since=time - _MEMORY)
        curve.table[1:, -1] = scale, 0.0, 0.0
        return TimeScale(curve)


def rescale(
    sample: Callable[[Array], Samples], old: TimeScale, time: float, scale: float, limits: Limits
) -> TimeScale:
    """Return `old` up to `time`, and then the quickest change to `scale` that is found to fit.

    While the plan leaves no room for that, the scale changes in small stages, which always fit.
    """
    ahead = _Ahead(sample, old.plan_time(time), limits)
    while True:
        tau, k, rate = old.curve.state(time)
        if tau > ahead.middle:
            ahead = _Ahead(sample, tau, limits)
        for fraction in _FRACTIONS:
            phases = s_curve.change_velocity(k, rate, scale, ahead.bounds(tau, fraction))
            if ahead.allows(new := old.changed(time, phases, scale), time):
                return new
        if time >= old.settled_at:
            old = _one_stage(old, time, scale, limits)
            if old.final == scale:
                return old
        time = min(time + max(_RETRY, 0.2 * (old.settled_at - time)), old.settled_at)


def _one_stage(old: TimeScale, time: float, scale: float, limits: Limits) -> TimeScale:
    """Halve or double 1 − k, slowly enough for a plan that is at every limit all the while."""
    k = old.final
    if scale < k:
        to = max(k - max(1.0 - k, _FIRST_STAGE), scale)
    else:
        to = min(k + max(0.5 * (1.0 - k), _FIRST_STAGE), scale)
    highest, (_, acceleration_slack, jerk_slack) = max(k, to), HANDOVER_SLACK
    spare_jerk = (jerk_slack - highest**3) * (limits.carriage_jerk or 1e6)
    rate = min(
        (0.998 * acceleration_slack - highest**2) / limits.longest_ramp,
        spare_jerk / (6.0 * limits.carriage_acceleration),
    )
    bounds = Bounds(1.0, rate, spare_jerk / (2.0 * limits.carriage_speed))
    return old.changed(time, s_curve.change_velocity(k, 0.0, to, bounds), to)


class _Ahead:
    """The plan's derivatives over the next moments, from its time `start` on."""

    def __init__(self, sample: Callable[[Array], Samples], start: float, limits: Limits) -> None:
        self._ramp = limits.carriage_speed / limits.usable_acceleration + limits.smoothing + 0.01
        self._limits, self._start, self._step = limits, start, 6.0 * self._ramp / _SAMPLES
        self.middle = start + 2.0 * self._ramp
        found = sample(start + self._step * np.arange(_SAMPLES + 1))
        # Of the tool and of the carriages, shape (2, 3, n).
        self._velocities = np.array([found.velocity.T, found.carriage_velocities.T])
        self._accelerations = np.array([found.acceleration.T, found.carriage_accelerations.T])
        self._jerks = np.diff(self._accelerations) / self._step

    def bounds(self, tau: float, fraction: float) -> Bounds:
        """Return the k̇ and k̈ that would take `fraction` of the limits, were the plan cruising."""
        limits, first = self._limits, int((tau - self._start) / self._step)
        tool, carriages = self._velocities[..., first : first + _SAMPLES // 12]
        speed = max(float(np.abs(carriages).max()), 0.05 * limits.carriage_speed)
        ramp = max(limits.ramp_time(tool, carriages), speed / limits.usable_acceleration)
        return Bounds(1.0, fraction / ramp, fraction * (limits.carriage_jerk or 1e6) / speed)

    def allows(self, scale: TimeScale, time: float) -> bool:
        count = min(int((scale.settled_at - time) / self._step) + 3, _SAMPLES)
        tau, k, dk, ddk = scale.curve.at(np.linspace(time, scale.settled_at, count))
        place = (tau - self._start) / self._step
        if place[-1] >= _SAMPLES or k.min() < -1e-9 or k.max() > 1.0 + 1e-9:
            return False
        cell = np.maximum(place, 0.0).astype(int)
        first, second = (
            values[..., cell] + (place - cell) * (values[..., cell + 1] - values[..., cell])
            for values in (self._velocities, self._accelerations)
        )
        derivatives = np.array([first, first, second, self._jerks[..., cell]])
        _, acceleration, jerk = in_time(derivatives, k, dk, ddk)
        _, acceleration_slack, jerk_slack = HANDOVER_SLACK
        return (
            self._limits.share(2, *acceleration) <= 0.998 * acceleration_slack
            and self._limits.share(3, *jerk) <= jerk_slack
        )
