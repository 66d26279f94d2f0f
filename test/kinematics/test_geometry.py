import json
import math
from pathlib import Path

import numpy as np
import pytest
from support.robots import points_inside, random_robot

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Geometry, UnreachableError

CASES = json.loads(Path(__file__).with_name("reference_cases.json").read_text())


def close(actual, expected, tolerance=1e-12):
    return (
        np.shape(actual) == np.shape(expected)
        and np.abs(actual - np.array(expected)).max() < tolerance
    )


@pytest.mark.parametrize("case", CASES)
def test_reference_cases_hold_in_both_directions(case):
    sizes = (case[name] for name in ("rod_length", "frame_radius", "effector_radius"))
    geometry = Geometry.symmetric(*sizes, rotation=math.radians(case["rotation_deg"]))
    position, velocity = case["position"], case["velocity"]
    carriages, rates = case["carriage_positions"], case["carriage_velocities"]
    assert close(geometry.inverse(position), carriages)
    assert close(geometry.forward(carriages), position)
    assert close(geometry.inverse_velocity(position, velocity), rates)
    assert close(geometry.forward_velocity(carriages, rates), velocity)
    assert close(geometry.inverse_state(position, velocity), [carriages, rates])


@pytest.mark.parametrize("seed", range(40))
def test_forward_undoes_inverse_and_velocities_match_differences(seed):
    rng = np.random.default_rng(seed)
    robot = random_robot(rng)
    geometry, points = robot.geometry, points_inside(rng, robot.workspace, 200)
    velocities, step = rng.uniform(-1.0, 1.0, points.shape), 1e-6
    carriages, rates = geometry.inverse(points), geometry.inverse_velocity(points, velocities)
    assert close(geometry.forward(carriages), points)
    ahead, behind = (geometry.inverse(points + sign * step * velocities) for sign in (1, -1))
    assert close((ahead - behind) / (2 * step), rates, 1e-7)
    ahead, behind = (geometry.forward(carriages + sign * step * rates) for sign in (1, -1))
    assert close((ahead - behind) / (2 * step), geometry.forward_velocity(carriages, rates), 1e-7)
    assert close(geometry.inverse(points[0]), carriages[0], 1e-15)
    assert close(geometry.forward(carriages[0]), points[0])
    assert close(geometry.inverse_state(points[0], velocities[0]), [carriages[0], rates[0]])


@pytest.mark.parametrize(
    ("method", "values", "reason"),
    [
        ("inverse", (0.5, 0.0, 0.0), "tower 1 is 0.5192 m from the tool, beyond its 0.278 m rods"),
        ("inverse", (0.0, 0.14 - 0.278 + 1e-13, 0.1), "tower 1 .* singular"),
        ("inverse", (0.0, 0.0, math.nan), "not finite"),
        ("inverse", (math.inf, 0.0, 0.0), "not finite"),
        ("inverse", (1e300, 1e300, 0.0), "tower 1"),
        ("forward", (0.0, 0.0, 0.6), "tower 3: its carriage at 0.6 m is too far"),
        ("forward", (0.3, 0.3, 0.03), "tower 3"),
        ("forward", (0.3, math.nan, 0.3), "tower 2: carriage height nan is not finite"),
        ("forward", (-1e308, 1e308, 0.3), "tower"),
    ],
)
def test_no_solution_is_an_error_that_names_the_place(reference, method, values, reason):
    solve = getattr(reference.geometry, method)
    with pytest.raises(UnreachableError, match=reason):
        solve(values)
    many = np.tile((0.0, 0.0, 0.1), (9000, 1))
    many[8500] = values
    with pytest.raises(UnreachableError, match=f"point 8500: .*{reason}"):
        solve(many)


def test_velocities_that_are_not_finite_are_refused(reference):
    with pytest.raises(UnreachableError, match="nan for tower 2"):
        reference.geometry.forward_velocity((0.3, 0.3, 0.3), (0.0, math.nan, 0.0))
    with pytest.raises(UnreachableError, match="inf for z"):
        reference.geometry.inverse_state((0.0, 0.0, 0.1), (0.0, 0.0, math.inf))


@pytest.mark.parametrize("values", [(1.0, 2.0), np.zeros((2, 2, 3)), "abc", 1.0])
def test_a_wrong_shape_is_refused(reference, values):
    with pytest.raises(InputError, match="shape"):
        reference.geometry.inverse(values)


@pytest.mark.parametrize(
    ("sizes", "reason"),
    [((0.1, 0.175, 0.035), "does not reach"), ((0.278, 0.03, 0.035), "less than frame_radius")],
)
def test_an_impossible_machine_is_refused(sizes, reason):
    with pytest.raises(InputError, match=reason):
        Geometry.symmetric(*sizes)
