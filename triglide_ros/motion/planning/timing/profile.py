"""Progress along a path in time: stretches of constant acceleration, smoothed to limit jerk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.motion.planning.curve import Indices

_SPAN = 8.0  # seconds evaluated from one origin, which keeps the integrals exact to rounding


@dataclass(frozen=True, eq=False)
class Profile:
    """The *raw* progress has position `s` and speed `v` at the times `t`, and is quadratic between.

    The machine follows its average over the last `window` seconds. So it trails the raw progress,
    comes to rest `window` later, and never depends on the raw progress still to come: that can be
    replaced at any instant without a jolt. `s` and `v` may have a leading axis, for vectors.
    """

    t: Array
    s: Array
    v: Array
    window: float

    @classmethod
    def through(cls, s: Array, v: Array, window: float, waits: Array | float = 0.0) -> Profile:
        """Return the profile with speeds `v` at the nodes `s`, from time 0.

        Where it is at rest it waits until the average has caught up, and then for `waits` [s].
        """
        rests = np.flatnonzero(v == 0.0)
        pauses = np.where(rests > 0, window, 0.0) + waits
        steps = np.diff(s)
        steps /= 0.5 * (v[:-1] + v[1:])
        steps = np.insert(steps, rests, pauses)
        t = np.empty(len(steps) + 2)
        t[:2] = -2.0 * window - 1.0, 0.0
        np.cumsum(steps, out=t[2:])
        del steps
        doubled = np.append(0, rests)
        positions, speeds = np.insert(s, doubled, s[doubled]), np.insert(v, doubled, v[doubled])
        positions[0] += v[0] * t[0]
        return cls(t, positions, speeds, window)

    def stretch_at(self, times: Array | float) -> Indices:
        """Return the index of the last knot at or before each time."""
        return np.searchsorted(self.t[1:-1], times, "right")

    def raw(self, time: float) -> tuple[Array, Array]:
        """Return the raw position and speed at one instant."""
        first = int(self.stretch_at(time))
        t, s, v = (values[..., first : first + 2] for values in (self.t, self.s, self.v))
        position, speed, _, _ = _Stretches(t, s, v).at(np.array([min(time, t[1])]))
        return s[..., 0] + position[..., 0], speed[..., 0]

    def until(self, time: float, t: Array, s: Array, v: Array) -> Profile:
        """Return this profile's recent past, continued at `time` by knots timed from there.

        The result's time 0 is `time`.
        """
        first = int(self.stretch_at(time - 2.0 * self.window - 1e-3))
        past = slice(first, max(int(np.searchsorted(self.t, time)), first + 1))
        return Profile(
            np.concatenate([self.t[past] - time, t]),
            np.concatenate([self.s[..., past], s], axis=-1),
            np.concatenate([self.v[..., past], v], axis=-1),
            self.window,
        )

    def sample(self, times: Array) -> Array:
        """Return the smoothed position, speed, acceleration and jerk, shape (4, ..., n)."""
        result = np.empty((4, *self.s.shape[:-1], len(times)))
        if not len(times):
            return result
        times = np.minimum(times, self.t[-1])
        if times.max() - times.min() <= _SPAN:
            result = self._sample_near(times)
        else:
            order = np.argsort(times, kind="stable")
            for part in np.split(order, np.flatnonzero(np.diff(times[order] // _SPAN)) + 1):
                result[..., part] = self._sample_near(times[part])
        # To the last bit, so that the end rounds to the same step whoever asks for it.
        result[0][..., times == self.t[-1]] = self.s[..., -1:]
        return result

    def time_at(self, positions: Array) -> Array:
        """Return when the smoothed progress first reaches each position."""
        after = np.clip(np.searchsorted(self.s, positions), 1, len(self.t) - 1)
        early, late = self.t[after - 1], self.t[after] + self.window
        for _ in range(32):
            middle = 0.5 * (early + late)
            short = self.sample(middle)[0] < positions
            early, late = np.where(short, middle, early), np.where(short, late, middle)
        return late

    def raw_time_at(self, position: float) -> float:
        """Return when the raw progress leaves `position`."""
        before = min(int(np.searchsorted(self.s, position + 1e-13, "right")), len(self.s) - 1) - 1
        way = position - self.s[before]
        if way <= 1e-13:
            return float(self.t[before])
        cell = slice(before, before + 2)
        speed = np.sqrt(np.interp(position, self.s[cell], self.v[cell] ** 2))
        return float(self.t[before] + 2.0 * way / (self.v[before] + speed))

    def _sample_near(self, times: Array) -> Array:
        window = self.window
        near = slice(self.stretch_at(times.min() - window), self.stretch_at(times.max()) + 2)
        t, s, v = self.t[near], self.s[..., near], self.v[..., near]
        origin = times.min()
        stretches = _Stretches(t - origin, s, v)
        if window == 0.0:
            position, speed, rate, _ = stretches.at(times - origin)
            return np.array([s[..., :1] + position, speed, rate, np.zeros_like(rate)])
        change = (stretches.at(times - origin) - stretches.at(times - origin - window)) / window
        return np.array([s[..., :1] + change[3], change[0], change[1], change[2]])


class _Stretches:
    """A few knots of a raw profile, with positions measured from the first."""

    def __init__(self, t: Array, s: Array, v: Array) -> None:
        self.t, self.s, self.v = t, s - s[..., :1], v
        lasting = np.diff(t)
        self.rate = np.diff(v) / np.maximum(lasting, 1e-300)
        areas = lasting * (self.s[..., :-1] + lasting * (2.0 * v[..., :-1] + v[..., 1:]) / 6.0)
        self.area = np.cumsum(areas, axis=-1) - areas

    def at(self, times: Array) -> Array:
        """Return position, speed, acceleration, and the position's integral over time."""
        index = np.searchsorted(self.t[1:-1], times, "right")
        since = times - self.t[index]
        s, v, rate = self.s[..., index], self.v[..., index], self.rate[..., index]
        gain = rate * since
        area = self.area[..., index] + since * (s + since * (0.5 * v + gain / 6.0))
        return np.array([s + since * (v + 0.5 * gain), v + gain, rate, area])
