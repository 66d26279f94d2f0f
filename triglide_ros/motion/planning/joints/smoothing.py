"""A jerk-limited path near timed points whose author knew only speed and acceleration limits.

Between two points each carriage takes the motion with the least peak acceleration: a ramp, a
cruise if it meets the speed limit, and a ramp. The machine follows the average of that over the
smoothing window W, as it does for every plan. So it is within a W² / 24 of each point, and
from rest runs W / 2 late.
"""

import numpy as np

from triglide_ros.kinematics import Array, Geometry
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.carriage_path import CarriagePath, CarriageState
from triglide_ros.motion.planning.timing.profile import Profile

_INSTANT = 1e-7  # s


def smoothed(
    times: Array,
    heights: Array,
    velocities: Array | None,
    start: CarriageState,
    geometry: Geometry,
    limits: Limits,
) -> CarriagePath:
    """`heights` and `velocities` have shape (3, n). The first are those of `start`, at time 0.

    Points that no motion within the limits can pass give a path that breaks them.
    """
    window = 2.0 * limits.carriage_acceleration / (limits.carriage_jerk or np.inf)
    if start.is_moving and times[1] > window:  # it is on time so far, and must not fall behind
        times = np.append(0.0, times[1:] - 0.5 * window)
    h = heights.copy()
    v = _estimated_velocities(times, h) if velocities is None else velocities.copy()
    # The past has the start's acceleration throughout, so that its average is the start.
    h0, v0, a0 = start
    h[:, 0], v[:, 0] = h0 + window * (v0 / 2.0 + a0 * window / 12.0), v0 + a0 * window / 2.0
    past = window + 1e-3
    raws = []
    for tower in range(3):
        t, speeds = _ramps(times, h[tower], v[tower], limits.carriage_speed)
        t = np.concatenate([[-past], t, [t[-1] + window + 1.0]])
        speeds = np.concatenate([[speeds[0] - a0[tower] * past], speeds, [0.0]])
        covered = np.append(0.0, np.cumsum(0.5 * (speeds[:-1] + speeds[1:]) * np.diff(t)))
        raws.append(Profile(t, h[tower, 0] + covered - covered[1], speeds, window))

    knots = np.concatenate([raw.t[1:-1] for raw in raws])
    knots = np.sort(np.concatenate([knots, knots + window]))
    knots = knots[np.diff(knots, prepend=-1.0) > _INSTANT]
    half = 0.5 * np.diff(knots)
    x, speed, rate, jerk = np.stack([raw.sample(knots[:-1] + half) for raw in raws], axis=1)
    powers = np.array(
        [
            x - half * (speed - half * (rate / 2.0 - half * jerk / 6.0)),
            speed - half * (rate - half * jerk / 2.0),
            (rate - half * jerk) / 2.0,
            jerk / 6.0,
        ]
    )
    return CarriagePath(knots, powers, heights[:, -1], geometry)


def monotone_velocities(times: Array, heights: Array, velocities: Array) -> Array:
    """Return the velocities (3, n), lowered until no carriage has to swing past a point.

    The first and the last stay as they are.
    """
    means = np.diff(heights) / np.diff(times)
    before, after, limited = means[:, :-1], means[:, 1:], velocities.copy()
    most = 2.0 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0.0)
    limited[:, 1:-1] = np.sign(after) * np.clip(np.sign(after) * velocities[:, 1:-1], 0.0, most)
    return limited


def _estimated_velocities(times: Array, heights: Array) -> Array:
    """Return the slopes of parabolas through each three points; 0 at the ends and at a turn."""
    slopes = np.gradient(heights, times, axis=1)
    slopes[:, [0, -1]] = 0.0
    return monotone_velocities(times, heights, slopes)


def _ramps(times: Array, h: Array, v: Array, fastest: float) -> tuple[Array, Array]:
    """Return the times and velocities at the corners of one carriage's velocity graph."""
    span, mean = np.diff(times), np.diff(h) / np.diff(times)
    surplus = mean - 0.5 * (v[:-1] + v[1:])
    # Mirrored, so that the velocity bulges upwards in every cell.
    sign = np.where(surplus < 0.0, -1.0, 1.0)
    v0, v1, mean, surplus = sign * v[:-1], sign * v[1:], sign * mean, sign * surplus
    swing = 2.0 * surplus + np.hypot(2.0 * surplus, v1 - v0)  # the acceleration × the span
    peak = 0.5 * (v0 + v1 + swing)
    ceiling = np.maximum(fastest, np.maximum(v0, v1))
    cruises = (peak > ceiling) & (mean < ceiling - 1e-12)
    peak = np.where(cruises, ceiling, peak)
    missing = 0.5 * ((peak - v0) ** 2 + (peak - v1) ** 2)
    swing = np.maximum(np.where(cruises, missing / np.maximum(peak - mean, 1e-12), swing), 1e-12)
    rise, fall = span * (peak - v0) / swing, span * (peak - v1) / swing
    t = np.append(np.column_stack([times[:-1], times[:-1] + rise, times[1:] - fall]), times[-1])
    speeds = np.append(np.column_stack([v[:-1], sign * peak, sign * peak]), v[-1])
    is_given = np.arange(len(t)) % 3 == 0
    apart = (np.diff(t, prepend=-1.0) > _INSTANT) & (np.repeat(times, 3)[2:] - t > _INSTANT)
    return t[is_given | apart], speeds[is_given | apart]
