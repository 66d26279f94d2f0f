"""Random programs, and measurements of a motion that trust nothing but its positions."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from triglide_ros.kinematics import WorkspaceError
from triglide_ros.motion.planning.planner import plan
from triglide_ros.motion.program import Program, Tool, Waypoint

# Start, waypoint, and toppra's duration [s] on the reference machine with no jerk limit.
SIX_PATHS = [
    ((0.0, 0.0, 0.1), Waypoint((0.0, -0.12, 0.1)), 0.4751),
    ((-0.1, 0.0, 0.05), Waypoint((0.1, 0.0, 0.05)), 0.5677),
    ((0.0, 0.11, 0.02), Waypoint((0.0, -0.11, 0.2)), 0.8078),
    ((0.0, 0.0, 0.02), Waypoint((0.0, 0.0, 0.25)), 0.7271),
    ((-0.09, -0.07, 0.02), Waypoint((0.09, 0.07, 0.02)), 0.6703),
    ((0.1, 0.0, 0.05), Waypoint((0.1, 0.0, 0.05), arc_axis=(0.0, 0.0, 1.0)), 1.1815),
]


class Shares(NamedTuple):
    """The largest share of each kind of limit that is used."""

    speed: float
    acceleration: float
    jerk: float


def without_jerk(limits):
    return dataclasses.replace(limits, carriage_jerk=0.0)


def times_of(motion, period=5e-4):
    """Return even sample times that begin and end at rest."""
    return np.arange(-3, math.ceil(motion.duration / period) + 4) * period


def shares(positions, period, geometry, limits):
    """Differentiate evenly spaced tool positions, and the carriages that they imply."""
    carriages = geometry.inverse(positions)
    peak = [np.abs(np.diff(carriages, n, axis=0)).max() / period**n for n in (1, 2, 3)]
    tool = [np.linalg.norm(np.diff(positions, n, axis=0), axis=1).max() / period**n for n in (1, 2)]
    dz, ddz = (np.abs(np.diff(positions[:, 2], n)).max() / period**n for n in (1, 2))
    return Shares(
        max(
            peak[0] / limits.carriage_speed,
            tool[0] / limits.tool_speed,
            dz / (limits.vertical_speed or math.inf),
        ),
        max(
            peak[1] / limits.carriage_acceleration,
            tool[1] / limits.tool_acceleration,
            ddz / (limits.vertical_acceleration or math.inf),
        ),
        peak[2] / (limits.carriage_jerk or math.inf),
    )


def assert_within_limits(positions, period, geometry, limits):
    used = shares(positions, period, geometry, limits)
    assert used.speed < 1.001 and used.acceleration < 1.01 and used.jerk < 1.05, used


def distance_to_segment(points, start, waypoint):
    """Return how far points are from a line, or from an arc or helix about a vertical axis."""
    start, end = np.asarray(start, dtype=float), np.asarray(waypoint.position, dtype=float)
    if not any(waypoint.arc_axis):
        way = end - start
        along = np.clip((points - start) @ way / max(way @ way, 1e-300), 0.0, 1.0)
        return np.linalg.norm(points - start - along[:, None] * way, axis=1)
    centre, sense = complex(*waypoint.arc_center[:2]), np.sign(waypoint.arc_axis[2])
    first = complex(*start[:2]) - centre
    sweep = (sense * np.angle((complex(*end[:2]) - centre) / first) - 1e-9) % math.tau + 1e-9
    around = points[:, 0] + 1j * points[:, 1] - centre
    angle = np.minimum(sense * np.angle(around / first) % math.tau, sweep)
    flat = np.abs(around - first * np.exp(1j * sense * angle))
    on_arc = np.hypot(flat, points[:, 2] - start[2] - (end[2] - start[2]) * angle / sweep)
    return np.minimum(on_arc, np.linalg.norm(points - start, axis=1))


def distance_off_path(points, start, waypoints):
    """Return how far the worst point is from the path, leaving out those within a blend radius."""
    nearest = np.full(len(points), np.inf)
    for waypoint in waypoints:
        nearest = np.minimum(nearest, distance_to_segment(points, start, waypoint))
        start = waypoint.position
        nearest[np.linalg.norm(points - start, axis=1) <= waypoint.blend_radius] = 0.0
    return nearest.max()


def distance_to_hull(points, corners):
    """Return how far the worst of the points is from the convex hull of the corners."""
    from scipy.optimize import nnls

    # Weights of at least 0, whose sum a heavy last row holds at 1.
    origin = np.mean(corners, axis=0)
    rows = np.vstack([(corners - origin).T, np.full(len(corners), 100.0)])
    return max(nnls(rows, np.append(point - origin, 100.0), maxiter=1000)[1] for point in points)


def random_point(rng, workspace):
    while True:
        point = rng.uniform((-0.13, -0.13, 0.0), (0.13, 0.13, 0.3))
        if workspace.contains(point):
            return point


def random_waypoint(rng, start, workspace):
    """Return a line or an arc, from microns to the whole workspace, with random extras."""
    scale = min(10.0 ** rng.uniform(-4.5, 0.7), 1.0)
    end = start + scale * (random_point(rng, workspace) - start)
    extras = {
        "speed": rng.choice([0.0, 0.0, 0.0, 0.3, max(0.002, scale * 0.15)]),
        "blend_radius": rng.choice([0.0, 10.0 ** rng.uniform(-5.0, -1.0), 0.02]),
        "tool": Tool(rng.choice([0, 0, 0, 1, 2])),
        "dwell": rng.choice([0.0] * 7 + [0.03]),
    }
    if rng.random() < 0.3:
        centre = start + scale * rng.uniform(0.03, 0.05, 3) * rng.choice([-1.0, 1.0], 3)
        turned = complex(*(start - centre)[:2]) * np.exp(1j * rng.uniform(0.1, 6.1))
        end[:2] = centre[0] + turned.real, centre[1] + turned.imag
        extras |= {"arc_center": tuple(centre), "arc_axis": (0.0, 0.0, rng.choice([-1.0, 1.0]))}
    return Waypoint(tuple(end), **extras)


def random_limits(rng, reference):
    """Return the reference limits half of the time, and else very different ones."""
    if rng.random() < 0.5:
        return reference
    return dataclasses.replace(
        reference,
        carriage_speed=rng.uniform(0.1, 1.0),
        carriage_acceleration=10.0 ** rng.uniform(-0.3, 1.3),
        carriage_jerk=rng.choice([0.0, 10.0 ** rng.uniform(1.3, 3.7)]),
        tool_speed=rng.uniform(0.2, 1.5),
        tool_acceleration=10.0 ** rng.uniform(-0.3, 1.4),
    )


def random_plan(rng, workspace, limits, most=8):
    """Return the start, the waypoints and the trajectory of a program that passes the gate."""
    while True:
        start, waypoints = random_point(rng, workspace), []
        for _ in range(rng.integers(1, most + 1)):
            here = np.array(waypoints[-1].position) if waypoints else start
            waypoints.append(random_waypoint(rng, here, workspace))
        try:
            return start, waypoints, plan(Program.of(waypoints), start, workspace, limits)
        except WorkspaceError:
            continue


def spiral(count, length=5e-4, radius=0.05):
    """Return the start and a program of `count` short chords, each blended as far as it can be."""
    angles = np.arange(1, count + 1) * length / radius
    radii = radius * (1.0 + 0.5 * np.sin(angles / 7.3))
    table = np.zeros((count, 14))
    table[:, 0], table[:, 1] = radii * np.cos(angles), radii * np.sin(angles)
    table[:, 2], table[:, 4] = np.linspace(0.05, 0.15, count), length
    return (radius, 0.0, 0.05), Program(table)
