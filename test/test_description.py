import io

import numpy as np
import pytest
from support.robots import points_inside, random_robot

from triglide_ros.description import robot_description
from triglide_ros.kinematics.joints import Joints


@pytest.mark.parametrize("seed", range(7))
def test_rod_tips_meet_their_sockets_across_the_workspace(reference, seed):
    yourdfpy = pytest.importorskip("yourdfpy", reason="yourdfpy is not installed")
    rng = np.random.default_rng(seed)
    robot = random_robot(rng, tf_prefix="left_" * (seed % 2)) if seed else reference
    model = yourdfpy.URDF.load(io.BytesIO(robot_description(robot).encode()), load_meshes=False)
    joints = Joints(robot.geometry, robot.prefix)
    assert sorted(joints.names) == sorted(model.actuated_joint_names)

    def place(link):
        return model.get_transform(robot.prefix + link, f"{robot.prefix}base_link")[:3, 3]

    for point in [robot.workspace.home_position, *points_inside(rng, robot.workspace, 25)]:
        values, _ = joints.state(point, (0.0, 0.0, 0.0))
        model.update_cfg(dict(zip(joints.names, values, strict=True)))
        for rod in ("1a", "1b", "2a", "2b", "3a", "3b"):
            assert np.linalg.norm(place(f"rod_{rod}_tip") - place(f"socket_{rod}")) < 1e-9
        assert np.linalg.norm(place("tool0") - point) < 1e-9
        heights = [place(f"carriage_{tower}_link")[2] for tower in "123"]
        assert heights == pytest.approx(robot.geometry.inverse(point), abs=1e-9)
        for name, value in zip(joints.names, values, strict=True):
            limit = model.joint_map[name].limit
            assert limit.lower - 1e-9 <= value <= limit.upper + 1e-9, name


@pytest.mark.parametrize("seed", range(6))
def test_every_joint_velocity_is_the_derivative_of_its_position(seed):
    rng = np.random.default_rng(seed)
    robot = random_robot(rng)
    joints, step = Joints(robot.geometry), 1e-6
    for point in points_inside(rng, robot.workspace, 20):
        velocity = rng.uniform(-1.0, 1.0, 3)
        ahead, behind = (joints.state(point + s * step * velocity, velocity)[0] for s in (1, -1))
        slopes = (np.array(ahead) - behind) / (2 * step)
        assert joints.state(point, velocity)[1] == pytest.approx(slopes, abs=1e-6)
