"""Machines that are not built as their robot file says, and measurements of them."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from triglide_ros.calibration.measurements import Distance, Height
from triglide_ros.calibration.pattern import probe_points

NOISE = 0.01e-3
RADIUS = 0.117  # what `calibrate --probe` takes on the reference machine


def misbuilt(nominal, rng, rods=1e-3):
    """Return a workspace whose every tower has errors of its own."""
    geometry = nominal.geometry

    def off(values, most):
        return tuple((values + rng.uniform(-most, most, 3)).tolist())

    built = replace(
        geometry,
        rod_lengths=off(geometry.rod_lengths, rods),
        frame_radii=off(geometry.frame_radii, 2e-3),
        tower_angles=off(geometry.tower_angles, math.radians(0.5)),
    )
    return replace(nominal, geometry=built, switch_heights=off(nominal.switch_heights, 2e-3))


def drops(workspace, position):
    return workspace.switch_heights - workspace.geometry.inverse(position)


def reached(true, believed, position):
    """Return where the tool really goes when a robot that is `believed` sends it to `position`."""
    return true.geometry.forward(true.switch_heights - drops(believed, position))


def on_bed(xy):
    return np.column_stack([xy, np.zeros(len(xy))])


def touches(true, rng, xy=None, noise=NOISE):
    """Return the probe's touches at `xy`, by default the 37 usual points."""
    points = on_bed(probe_points(RADIUS) if xy is None else xy)
    points[:, 2] = rng.normal(0.0, noise, len(points))
    return [Height(f"point {n}", each, 0.0) for n, each in enumerate(drops(true, points), 1)]


def spans(true, nominal, rng, noise=NOISE):
    """Return the 12 distances of a hexagon: its spokes and its sides."""
    centre, *corners = on_bed(probe_points(0.1, 7))
    pairs = [(centre, corner) for corner in corners]
    pairs += zip(corners, corners[1:] + corners[:1], strict=True)
    found = []
    for n, ends in enumerate(pairs, 1):
        length = np.linalg.norm(np.subtract(*reached(true, nominal, ends))) + rng.normal(0, noise)
        found.append(Distance(f"distance {n}", *drops(nominal, ends), length))
    return found


def scattered(rng, count=500, top=0.0):
    """Return points spread evenly over the probed disc, from the bed up to `top`."""
    radii, angles = RADIUS * np.sqrt(rng.random(count)), rng.uniform(0, math.tau, count)
    return np.column_stack(
        [radii * np.cos(angles), radii * np.sin(angles), top * rng.random(count)]
    )


def bed_error(true, believed, rng):
    """Return the RMS of the tool's true z when it is sent to z = 0."""
    return math.sqrt(np.mean(reached(true, believed, scattered(rng))[:, 2] ** 2))


def tool_error(true, believed, rng):
    """Return the RMS error in three dimensions, up to z = 0.2 m, less the best rigid motion."""
    wanted = scattered(rng, top=0.2)
    got = reached(true, believed, wanted)
    wanted, got = wanted - wanted.mean(axis=0), got - got.mean(axis=0)
    turn = Rotation.align_vectors(wanted, got)[0]
    return math.sqrt(np.mean(np.sum((turn.apply(got) - wanted) ** 2, axis=1)))
