"""How much of the bed each probed point stands for."""

import math

import numpy as np

from triglide_ros.kinematics import Array

_LEAST_POINTS = 13  # fewer show too little of the bed's shape to trade one part against another
_LEAST_SHARE, _MOST_SHARE = 0.5, 2.0  # so that no point is ignored, and no lone one rules
_SAMPLES = 1000
_GOLDEN_ANGLE = math.pi * (3.0 - math.sqrt(5.0))


def area_shares(xy: Array) -> Array:
    """Return the area of the probed disc that is nearest to each of the points (n, 2) [m].

    The average point has 1. Touches of one spot divide its area between them.
    """
    if len(xy) < _LEAST_POINTS:
        return np.ones(len(xy))
    points = xy[:, 0] + 1j * xy[:, 1]
    points -= points.mean()
    # A sunflower's seeds cover a disc evenly.
    turns = np.arange(_SAMPLES) + 0.5
    samples = np.abs(points).max() * np.sqrt(turns / _SAMPLES) * np.exp(1j * _GOLDEN_ANGLE * turns)
    nearness = (np.abs(samples[:, None] - points) + 1e-6) ** -8.0
    shares = (nearness / nearness.sum(axis=1, keepdims=True)).mean(axis=0) * len(points)
    return np.clip(shares, _LEAST_SHARE, _MOST_SHARE)
