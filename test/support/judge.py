"""Judges a run by its pins, against the regions that its orders have allowed. It plans nothing."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import nnls

HULL = 5e-4
ON_PATH = 6e-5  # m: the steps' coarseness, at its worst
PERIOD = 0.002


def forward(robot, heights):
    """Return the tool's positions: the lower meeting point of three spheres, by trilateration."""
    geometry = robot.geometry
    radii = np.subtract(geometry.frame_radii, geometry.effector_radius)
    towers = radii[:, None] * np.column_stack(
        [np.cos(geometry.tower_angles), np.sin(geometry.tower_angles)]
    )
    one, two, three = (
        np.column_stack([np.broadcast_to(xy, (len(heights), 2)), z])
        for xy, z in zip(towers, np.transpose(heights), strict=True)
    )
    r1, r2, r3 = np.square(geometry.rod_lengths)
    d = np.linalg.norm(two - one, axis=1, keepdims=True)
    ex = (two - one) / d
    i = np.sum(ex * (three - one), axis=1, keepdims=True)
    j = np.linalg.norm(three - one - i * ex, axis=1, keepdims=True)
    ey = (three - one - i * ex) / j
    x = (r1 - r2 + d * d) / (2 * d)
    y = (r1 - r3 + i * i + j * j - 2 * i * x) / (2 * j)
    up = np.cross(ex, ey)
    return one + x * ex + y * ey - np.sqrt(r1 - x * x - y * y) * up * np.sign(up[:, 2:])


def to_segment(points, start, end):
    way = np.subtract(end, start)
    along = np.clip((points - start) @ way / max(way @ way, 1e-300), 0.0, 1.0)
    return np.linalg.norm(points - start - along[:, None] * way, axis=1)


def tube(start, end, radius=ON_PATH):
    return lambda points, _: to_segment(points, np.array(start), end) <= radius


def hull(corners, margin=HULL):
    origin = np.mean(corners, axis=0)
    rows = np.vstack([(corners - origin).T, np.full(len(corners), 100.0)])
    low, high = np.min(corners, axis=0) - margin, np.max(corners, axis=0) + margin

    def contains(points, _):
        inside = ((points >= low) & (points <= high)).all(axis=1)
        for row in np.flatnonzero(inside):
            inside[row] = (
                nnls(rows, np.append(points[row] - origin, 100.0), maxiter=2000)[1] <= margin
            )
        return inside

    return contains


def between(heights, margin=1.5e-4):
    low, high = np.min(heights, axis=0) - margin, np.max(heights, axis=0) + margin
    return lambda _, found: ((found >= low) & (found <= high)).all(axis=1)


def braking_part(setpoints, limits):
    """Return the first of the carriages' setpoints, as far as a brake on them could go."""
    if len(setpoints) < 3:
        return setpoints
    soon = setpoints[
        : math.ceil(limits.smoothing / PERIOD) + 3
    ]  # it cannot stop speeding up at once
    speed = np.abs(soon[2:] - soon[:-2]).max() / (2 * PERIOD)
    weakest = min(limits.carriage_acceleration, limits.vertical_acceleration or math.inf)
    seconds, ramps = speed / weakest, 1.5 * limits.smoothing
    travelled = np.cumsum(np.abs(np.diff(setpoints, axis=0)).max(axis=1))
    far_enough = max(travelled.searchsorted(speed * (0.7 * seconds + ramps)), ramps / PERIOD)
    return setpoints[: math.ceil(min(far_enough, (seconds + ramps) / PERIOD)) + 2]


@dataclass(eq=False)
class Permit:
    """What one order allows: from each region's own time, until the order has ended."""

    name: str
    goal: object = None
    regions: list = field(default_factory=list)
    until: float = math.inf

    def allow(self, now, region):
        self.regions.append((now, region))


def first_stray(times, positions, heights, permits):
    """Return the first time at which the tool moves outside every region, or None."""
    moved = np.append(False, np.diff(heights, axis=0).any(axis=1))
    unexplained = moved & (np.arange(len(times)) % 3 == 0)
    for permit in permits:
        for since, contains in permit.regions:
            rows = np.flatnonzero(unexplained & (times >= since) & (times <= permit.until))
            unexplained[rows] = ~contains(positions[rows], heights[rows])
    return times[unexplained.argmax()] if unexplained.any() else None


def limit_shares(heights, robot, window=16):
    """Return the carriages' highest speed and acceleration over their limits, less the rounding."""
    step, seconds = 1.0 / min(robot.steps_per_meter), window / 1000
    first = heights[window:] - heights[:-window]
    speed = (np.abs(first).max() - 2 * step) / seconds
    rate = (np.abs(first[window:] - first[:-window]).max() - 4 * step) / seconds**2
    return speed / robot.limits.carriage_speed, rate / robot.limits.carriage_acceleration
