"""The gate's checks that a motion which is not a program's own path stays where it was asked to."""

from itertools import pairwise

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array
from triglide_ros.motion.planning.carriage_path import CarriagePath
from triglide_ros.motion.planning.curve import Mask, dot, norm

HULL_TOLERANCE = 0.0005
"""How far [m] the tool may be from the convex hull of its braking path and its targets."""

OVERSHOOT_TOLERANCE = 5e-5
"""How far [m] a carriage may be beyond the neighbouring points of a joint trajectory."""

_CHECKED_TOLERANCE = 0.7 * HULL_TOLERANCE  # the rest is for what lies between the samples


class OffPathError(TriglideError):
    """A motion would keep the limits, but stray from where it was asked to go."""


def check_hull(points: Array, braking: Array, targets: Array) -> None:
    """Raise OffPathError unless `points` are near the convex hull of the others, all (n, 3).

    It measures the distance to some triangles within that hull, so it errs on the safe side.
    """
    here, rest, last = braking[0], braking[-1], targets[-1]
    triangles = [(here, rest, last)]
    triangles += [(one, two, last) for one, two in pairwise(braking)]
    triangles += [(here, one, two) for one, two in pairwise(targets)]
    corners = np.transpose(triangles, (1, 2, 0))[..., None]
    worst = float(_distances(points.T[:, None], corners).min(axis=0).max())
    if worst > _CHECKED_TOLERANCE:
        raise OffPathError(f"the tool would stray by {1000 * worst:.1f} mm")


def _distances(points: Array, corners: Array) -> Array:
    """Return the distances from points (3, 1, n) to triangles (3 corners, 3, m, 1)."""
    normal = np.cross(corners[1] - corners[0], corners[2] - corners[0], axis=0)
    area = norm(normal)
    is_over, nearest = area > 1e-14, np.full(1, np.inf)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        edge, offset = end - start, points - start
        along = np.clip(dot(offset, edge) / np.maximum(dot(edge, edge), 1e-30), 0.0, 1.0)
        nearest = np.minimum(nearest, norm(offset - along * edge))
        is_over = is_over & (dot(offset, np.cross(normal, edge, axis=0)) >= 0.0)
    return np.where(is_over, np.abs(dot(offset, normal)) / np.maximum(area, 1e-30), nearest)


def overshoots(path: CarriagePath, times: Array, low: Array, high: Array) -> Mask:
    """Return where each carriage leaves its range between two `times`, shape (3, n − 1)."""
    lowest, highest = path.ranges(times)
    return np.maximum(highest - high, low - lowest) > OVERSHOOT_TOLERANCE


def check_between(path: CarriagePath, times: Array, low: Array, high: Array, lag: float) -> None:
    """Raise OffPathError unless the carriages keep their ranges, `lag` [s] behind the `times`."""
    if len(found := np.argwhere(overshoots(path, times + lag, low, high).T)):
        stretch = int(path.piece_at(times[found[0, :1]] + lag)[0]) - 1
        raise OffPathError(
            f"{path.place(stretch)}: within the limits, carriage {found[0, 1] + 1} cannot get there"
            " in time without overshooting"
        )
