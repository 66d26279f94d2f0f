"""Where to probe the bed."""

import math

import numpy as np

from triglide_ros.kinematics import Array

POINT_COUNTS = {7: (6,), 13: (6, 6), 19: (6, 12), 37: (6, 12, 18), 61: (6, 12, 18, 24)}
"""For each number of points, how many lie on each ring about the centre."""


def probe_points(radius: float, count: int = 37, first_angle: float = math.pi / 2) -> Array:
    """Return x and y [m], shape (count, 2): the centre, then ring by ring out to `radius`."""
    rings, points = POINT_COUNTS[count], [np.zeros((1, 2))]
    for ring, size in enumerate(rings, start=1):
        angles = first_angle + np.arange(size) * math.tau / size
        points.append(
            radius * ring / len(rings) * np.column_stack([np.cos(angles), np.sin(angles)])
        )
    return np.concatenate(points)
