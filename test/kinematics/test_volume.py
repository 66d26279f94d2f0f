"""The workspace's shape and figures, against sampling and finite differences."""

import math

import numpy as np
import pytest

from triglide_ros.config.robot import load_robot
from triglide_ros.kinematics import volume

UNEVEN = {
    "geometry.rod_length": [0.278, 0.285, 0.272],
    "geometry.switch_height": [0.54, 0.545, 0.535],
    "geometry.tower_offsets_deg": [2.0, -1.0, 0.0],
    "geometry.bed_tilt": [0.01, -0.02],
    "hardware.steps_per_meter": [80e3, 100e3, 160e3],
}
XY = np.array([[0.0, 0.0], [0.05, -0.08], [-0.1, 0.02]])


@pytest.fixture(params=[{}, UNEVEN], ids=["reference", "uneven"])
def robot(request):
    return load_robot(overrides=request.param)


def test_the_volume_is_what_random_points_find(robot):
    low, high = np.array([-0.13, -0.13, 0.0]), np.array([0.13, 0.13, 0.32])
    points = np.random.default_rng(0).uniform(low, high, (200_000, 3))
    sampled = robot.workspace.contains(points).mean() * np.prod(high - low)
    assert volume.reachable_volume(robot.workspace) == pytest.approx(sampled, rel=0.005)


def test_the_cylinder_fits_and_could_be_no_taller(robot):
    radius, bottom, top = volume.largest_cylinder(robot.workspace)
    xy = volume.polar_grid(radius, np.linspace(0, 1, 30), np.linspace(0, math.tau, 500))

    def holds(z):
        return robot.workspace.contains(np.dstack([0.9999 * xy, np.full(xy.shape[:2], z)])).all()

    assert holds(bottom + 1e-5) and holds(top - 1e-5)
    assert not holds(bottom - 1e-3) and not holds(top + 1e-3)


def test_the_outline_lies_on_the_surface(robot):
    excess = robot.workspace.excess(np.concatenate(volume.outline(robot.workspace)))
    assert excess.max(axis=0) == pytest.approx(0.0, abs=1e-9)


def test_at_top_speed_the_worst_direction_takes_a_carriage_to_its_limit(robot):
    directions = np.random.default_rng(0).normal(size=(20_000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for xy, speed in zip(XY, volume.top_speed(robot.geometry, XY, 0.35, 1.0), strict=True):
        start = np.array([*xy, 0.1])
        moved = robot.geometry.inverse(start + 1e-6 * speed * directions)
        fastest = np.abs(moved - robot.geometry.inverse(start)).max() / 1e-6
        assert fastest == pytest.approx(0.35, rel=1e-3)
    assert volume.top_speed(robot.geometry, XY, 0.35, 0.05).tolist() == [0.05] * 3


def test_resolution_is_the_longest_move_that_one_step_makes(robot):
    steps = np.diag(1 / np.array(robot.steps_per_meter))
    for xy, size in zip(
        XY, volume.resolution(robot.geometry, XY, robot.steps_per_meter), strict=True
    ):
        moved = robot.geometry.forward(robot.geometry.inverse([*xy, 0.1]) + steps) - [*xy, 0.1]
        assert size == pytest.approx(np.linalg.norm(moved, axis=1).max(), rel=1e-3)
