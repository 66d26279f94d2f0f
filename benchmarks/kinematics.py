"""Times the kinematics against versions with no checks."""

import math
import sys

import numpy as np
from measuring import against, best_times, report

from triglide_ros.config.robot import load_robot

GEOMETRY = load_robot().geometry
TOWERS, ROD = GEOMETRY.towers, GEOMETRY.rod_lengths[0]
(X1, Y1), (X2, Y2), (X3, Y3) = TOWER_LIST = TOWERS.tolist()


def bare_inverse(x, y, z):
    return [z + math.sqrt(ROD**2 - (tx - x) ** 2 - (ty - y) ** 2) for tx, ty in TOWER_LIST]


def bare_forward(h1, h2, h3):
    x2, y2, z2, x3, y3, z3 = X2 - X1, Y2 - Y1, h2 - h1, X3 - X1, Y3 - Y1, h3 - h1
    determinant = x2 * y3 - x3 * y2
    p2, p3 = (x2 * x2 + y2 * y2 + z2 * z2) / 2, (x3 * x3 + y3 * y3 + z3 * z3) / 2
    x0, y0 = (p2 * y3 - p3 * y2) / determinant, (p3 * x2 - p2 * x3) / determinant
    kx, ky = (z3 * y2 - z2 * y3) / determinant, (z2 * x3 - z3 * x2) / determinant
    a, b, c = 1 + kx * kx + ky * ky, x0 * kx + y0 * ky, x0 * x0 + y0 * y0 - ROD * ROD
    z = (-b - math.sqrt(b * b - a * c)) / a
    return X1 + x0 + kx * z, Y1 + y0 + ky * z, h1 + z


def broadcast_inverse(points):
    return points[:, 2:] + np.sqrt(ROD**2 - ((TOWERS - points[:, None, :2]) ** 2).sum(axis=-1))


def main():
    point = (0.05, -0.03, 0.1)
    heights = tuple(bare_inverse(*point))
    many = np.random.default_rng(0).uniform((-0.08, -0.08, 0), (0.08, 0.08, 0.2), (1_000_000, 3))
    assert np.allclose(bare_forward(*heights), point)
    assert np.allclose(GEOMETRY.inverse(many), broadcast_inverse(many))
    inverse = best_times(lambda: GEOMETRY.inverse(point), lambda: bare_inverse(*point))
    forward = best_times(lambda: GEOMETRY.forward(heights), lambda: bare_forward(*heights))
    ours, theirs = best_times(lambda: GEOMETRY.inverse(many), lambda: broadcast_inverse(many))
    detail = f"{ours * 1e3:.1f} ms against {theirs * 1e3:.1f} ms"
    met = [
        against("inverse, one point / bare math", *inverse, "µs", at_most=4),
        against("forward, one point / bare math", *forward, "µs", at_most=4),
        report(
            "inverse, 1e6 points: times as fast as a broadcast",
            theirs / ours,
            at_least=1.5,
            detail=detail,
        ),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
