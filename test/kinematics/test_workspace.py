import numpy as np
import pytest
from support.robots import random_robot

from triglide_ros.config.robot import load_robot
from triglide_ros.kinematics import UnreachableError, WorkspaceError


def test_a_point_outside_the_usual_cone_is_inside(reference):
    assert reference.workspace.contains((0.0, -0.12, 0.29))
    assert reference.geometry.inverse((0.0, -0.12, 0.29)).max() == pytest.approx(0.5351, abs=5e-5)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ((0.01, 0.0, 0.299), "carriage 3 would reach 0.5440 m, above its switch at 0.5400 m"),
        ((0.0, -0.125, 0.0), "carriage 1 would reach 0.0840 m, below carriage_min at 0.1000 m"),
        ((0.0, 0.0, -1e-6), "z would reach -0.0000010 m, below the floor at 0.0000000 m"),
        ((0.0, 0.135, 0.1), "would reach 0.1350 m, beyond the radius of 0.1300 m"),
        ((0.0, -0.1295, 0.1), "rods of tower 1 would sink to 14.20°"),
    ],
)
def test_each_limit_is_named_with_its_value(reference, point, message):
    with pytest.raises(WorkspaceError) as refusal:
        reference.workspace.check(point)
    assert message in str(refusal.value)
    assert not reference.workspace.contains(point)


def test_home_follows_unequal_switches():
    robot = load_robot(overrides={"geometry.switch_height": [0.536, 0.540, 0.543]})
    assert robot.workspace.home_position == pytest.approx((0.002993, -0.006269, 0.299609), abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_check_of_a_pose_agrees_with_the_full_one(seed):
    rng = np.random.default_rng(seed)
    workspace = random_robot(rng).workspace
    verdicts = set()
    for point in rng.uniform((-1.1, -1.1, -0.2), (1.1, 1.1, 2.5), (400, 3)) * workspace.radius:
        try:
            workspace.check_pose(point, workspace.geometry.inverse(point))
            inside = True
        except (UnreachableError, WorkspaceError):
            inside = False
        assert inside == workspace.contains(point)
        verdicts.add(inside)
    assert verdicts == {True, False}
