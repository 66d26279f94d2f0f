import itertools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from triglide_ros.kinematics import Geometry
from triglide_ros.kinematics.statics import GRAVITY, Masses, carriage_forces, worst_force

MASSES = Masses(tool=0.7, carriage=0.15, rotor=0.2)
UNEQUAL = Geometry((0.28, 0.27, 0.29), (0.17, 0.18, 0.175), 0.035, (1.6, 3.6, 5.8), (0.01, -0.02))
STEP = 1e-4


def carriage_motion(geometry, position, velocity, acceleration):
    """Return the carriages' velocities and accelerations, by finite differences alone."""
    before, now, after = (
        geometry.inverse(position + velocity * t + acceleration * t * t / 2)
        for t in (-STEP, 0, STEP)
    )
    return (after - before) / (2 * STEP), (after - 2 * now + before) / STEP**2


def random_states(count):
    rng = np.random.default_rng(5)
    return (rng.uniform(-size, size, (count, 3)) for size in (0.07, 0.5, 10.0))


def test_at_rest_on_the_axis_each_carriage_holds_a_third_of_the_tool(reference):
    still = np.zeros(3)
    forces = carriage_forces(reference.geometry, MASSES, still, still, still)
    assert forces == approx([(0.7 / 3 + 0.15) * GRAVITY] * 3)


def test_the_belts_power_is_the_rate_of_change_of_energy():
    position, velocity, acceleration = random_states(200)
    rates, accelerations = carriage_motion(UNEQUAL, position, velocity, acceleration)

    def energy(t):
        at, moving = position + velocity * t + acceleration * t * t / 2, velocity + acceleration * t
        tool = 0.7 * (np.sum(moving**2, axis=1) / 2 + GRAVITY * at[:, 2])
        kinetic = 0.35 * UNEQUAL.inverse_velocity(at, moving) ** 2 / 2
        return tool + np.sum(kinetic + 0.15 * GRAVITY * UNEQUAL.inverse(at), axis=1)

    forces = carriage_forces(UNEQUAL, MASSES, position, acceleration, accelerations)
    change = (energy(STEP) - energy(-STEP)) / (2 * STEP)
    assert np.sum(forces * rates, axis=1) == approx(change, abs=1e-4)


def test_forces_agree_with_a_finite_difference_jacobian_of_the_forward_kinematics():
    position, _, acceleration = random_states(50)
    forces = carriage_forces(UNEQUAL, Masses(0.7, 0.0), position, acceleration, np.zeros((50, 3)))
    heights, on_tool = UNEQUAL.inverse(position), 0.7 * np.add(acceleration, (0, 0, GRAVITY))
    for tower, nudge in enumerate(1e-6 * np.eye(3)):
        moved = (UNEQUAL.forward(heights + nudge) - UNEQUAL.forward(heights - nudge)) / 2e-6
        assert forces[:, tower] == approx(np.sum(on_tool * moved, axis=1), abs=1e-6)


@pytest.mark.parametrize("unequal", [False, True])
@pytest.mark.parametrize("tool_acceleration", [100.0, 1.0])
def test_no_motion_within_the_limits_exceeds_the_worst_force_and_one_comes_close(
    reference, unequal, tool_acceleration
):
    workspace = replace(reference.workspace, geometry=UNEQUAL) if unequal else reference.workspace
    geometry, rng = workspace.geometry, np.random.default_rng(1)
    position = rng.uniform((-0.13, -0.13, 0.05), (0.13, 0.13, 0.05), (60000, 3))
    position = position[workspace.contains(position)]
    corners = np.array(list(itertools.product((-1, 1), repeat=3)))
    inverse = np.linalg.inv(geometry.jacobian(position))
    rates = np.clip(rng.uniform(-0.6, 0.6, position.shape), -0.35, 0.35)
    velocity = np.einsum("nij,nj->ni", inverse, rates)
    if tool_acceleration > 5:
        swing = carriage_motion(geometry, position, velocity, 0.0)[1]
        acceleration = np.einsum("nij,nj->ni", inverse, 5 * rng.choice(corners, len(rates)) - swing)
    else:
        acceleration = rng.normal(size=position.shape)
        acceleration /= np.linalg.norm(acceleration, axis=1, keepdims=True)
    accelerations = carriage_motion(geometry, position, velocity, acceleration)[1]
    allowed = (np.linalg.norm(velocity, axis=1) <= 1) & (np.abs(accelerations).max(axis=1) < 5.0001)
    forces = carriage_forces(geometry, MASSES, position, acceleration, accelerations)[allowed]
    worst = worst_force(workspace, MASSES, (0.35, 1.0), (5.0, tool_acceleration)).force
    assert 0.95 * worst < np.abs(forces).max() <= worst * 1.0001
