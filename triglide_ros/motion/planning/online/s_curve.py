"""Jerk-limited motion along one axis, as phases of constant jerk.

The functions run for every streamed target, so they work on plain numbers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.motion.planning.timing.profile import Profile

Value = TypeVar("Value", float, Array)

Phase = tuple[float, float]
"""A duration and a jerk."""

_HALVINGS = 48


class Bounds(NamedTuple):
    speed: float
    acceleration: float
    jerk: float


def change_velocity(v: float, a: float, to: float, bounds: Bounds) -> list[Phase]:
    """Return the quickest way from velocity `v` and acceleration `a` to the steady velocity `to`.

    The acceleration ramps to a peak, holds it, and ramps to 0.
    """
    jerk = bounds.jerk
    sign = 1.0 if to >= v + a * abs(a) / (2.0 * jerk) else -1.0
    gain, a = sign * (to - v), sign * a
    peak = min(math.sqrt(max(jerk * gain + 0.5 * a * a, 0.0)), bounds.acceleration)
    rise, fall = abs(peak - a) / jerk, peak / jerk
    hold = max(gain - 0.5 * ((a + peak) * rise + peak * fall), 0.0) / peak if peak else 0.0
    return [(rise, sign * math.copysign(jerk, peak - a)), (hold, 0.0), (fall, -sign * jerk)]


def advance(x: Value, v: Value, a: Value, phase: tuple[Value, Value]) -> tuple[Value, Value, Value]:
    """Return position, velocity and acceleration after a phase."""
    t, jerk = phase
    return x + t * (v + t * (0.5 * a + t * jerk / 6.0)), v + t * (a + 0.5 * t * jerk), a + t * jerk


def duration(phases: list[Phase]) -> float:
    return sum(t for t, _ in phases)


def cover(
    distance: float, v: float, a: float, bounds: Bounds, at: float = 0.0, final: float = 0.0
) -> list[Phase]:
    """Return the way to be at `distance` with the velocity `final`: at the time `at`, or else soon.

    It changes to a cruising velocity, holds that, and changes to the final one. The distance
    covered is continuous in that velocity, which is found by halving.
    """

    def by_way_of(cruise: float) -> tuple[float, list[Phase]]:
        first = change_velocity(v, a, cruise, bounds)
        last = change_velocity(cruise, 0.0, final, bounds)
        state = (0.0, v, a)
        for phase in first:
            state = advance(*state, phase)
        ending = duration(last)
        cruising = max(at - duration(first) - ending, 0.0)
        covered = state[0] + cruise * cruising + 0.5 * (cruise + final) * ending
        return covered, [*first, (cruising, 0.0), *last]

    covered, phases = by_way_of(0.0)
    if abs(distance - covered) < 1e-13:
        return phases
    low, high = 0.0, math.copysign(bounds.speed, distance - covered)
    low_miss, (covered, phases) = distance - covered, by_way_of(high)
    if (longer := (distance - covered) / high) >= 0.0:
        phases[3] = (phases[3][0] + longer, 0.0)
        return phases
    high_miss = distance - covered
    for attempt in range(2 * _HALVINGS):  # a secant, and a halving in case that stalls
        share = 0.5 if attempt % 2 else low_miss / (low_miss - high_miss)
        middle = low + share * (high - low)
        covered, phases = by_way_of(middle)
        if abs(miss := distance - covered) < 1e-13:
            break
        if miss * low_miss > 0.0:
            low, low_miss = middle, miss
        else:
            high, high_miss = middle, miss
    return phases


@dataclass(frozen=True, eq=False)
class SCurve:
    """Cubics in time, the last of which goes on for ever.

    From each of `times` on, `table` gives the position, velocity, acceleration and jerk. Its shape
    is (4, n), or (4, 3, n) for a vector.
    """

    times: Array
    table: Array

    @classmethod
    def of(cls, start: float, state: Sequence[float], phases: Sequence[Phase] = ()) -> SCurve:
        """Return the curve from a position, velocity and acceleration at the time `start`."""
        times, rows, (x, v, a) = [start], [], state
        for phase in phases:
            if phase[0] > 1e-9:
                rows.append((x, v, a, phase[1]))
                times.append(times[-1] + phase[0])
            x, v, a = advance(x, v, a, phase)
        return cls(np.array(times), np.array([*rows, (x, v, a, 0.0)]).T)

    @classmethod
    def smoothing(cls, profile: Profile) -> SCurve:
        """Return a profile's smoothed position from time 0 on."""
        knots = np.sort(np.concatenate([profile.t, profile.t + profile.window]))
        knots = np.append(0.0, knots[(knots > 0.0) & (knots <= profile.t[-1])])
        knots = knots[np.diff(knots, prepend=-1.0) > 1e-7]
        half = 0.5 * np.diff(knots, append=knots[-1] + 1.0)
        x, v, a, jerk = profile.sample(knots + half)
        table = np.array([*advance(x, v, a, (-half, jerk)), jerk])
        table[0][..., -1], table[1:][..., -1] = profile.s[..., -1], 0.0
        return cls(knots, table)

    def at(self, times: Array, within: Array | None = None) -> Array:
        """Return the position and three derivatives, in the phases that hold the times `within`."""
        phase = np.searchsorted(self.times[1:], times if within is None else within, "right")
        x, v, a, jerk = self.table[..., phase]
        return np.array([*advance(x, v, a, (times - self.times[phase], jerk)), jerk])

    def state(self, time: float) -> tuple[float, float, float]:
        phase = int(self.times[1:].searchsorted(time, "right"))
        x, v, a, jerk = self.table[:, phase].tolist()
        return advance(x, v, a, (time - float(self.times[phase]), jerk))

    def along(self, direction: Array) -> SCurve:
        """Return the vector that is this curve times `direction`."""
        return SCurve(self.times, self.table[:, None] * direction[:, None])

    def then(self, time: float, phases: Sequence[Phase], since: float = -math.inf) -> SCurve:
        """Return this curve from about `since` to `time`, followed by the `phases`."""
        first = max(int(np.searchsorted(self.times, since)) - 1, 0)
        kept = slice(first, int(np.searchsorted(self.times, time)))
        onward = SCurve.of(time, self.state(time), phases)
        times = np.append(self.times[kept], onward.times)
        return SCurve(times, np.hstack([self.table[:, kept], onward.table]))
