"""The simulated robot that users test their own programs on."""

import inspect
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import yourdfpy

from triglide_ros.config import load_robot
from triglide_ros.description import robot_description
from triglide_ros.errors import RobotError
from triglide_ros.kinematics.joints import Joints
from triglide_ros.motion import Waypoint
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.files import read_program
from triglide_ros.testing import SimulatedRobot


@pytest.fixture
def robot():
    with SimulatedRobot() as robot:
        robot.home()
        robot.move_to((0.0, 0.0, 0.1))
        yield robot


@pytest.fixture
def with_pauses(robot, tmp_path):
    file = tmp_path / "two.gcode"
    file.write_text("G21\nM0\nG1 X10 F6000\nM0\nG1 X20\n")
    return read_program(file, (0.0, 0.0, 0.1), robot.configuration().workspace)


def test_it_has_every_method_of_the_client_with_its_arguments():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from triglide_ros.client import Client

    def arguments(method):
        return [(p.name, p.kind) for p in inspect.signature(method).parameters.values()]

    for name, method in inspect.getmembers(Client, inspect.isfunction):
        if not name.startswith("_"):
            assert arguments(getattr(SimulatedRobot, name)) == arguments(method), name


def test_the_manuals_example_runs_without_ros():
    page = (Path(__file__).parents[1] / "docs" / "testing.md").read_text()
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    blocked = "import sys; sys.modules.update(rclpy=None, triglide_interfaces=None)\n"
    command = [sys.executable, "-c", blocked + example]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ran.stdout.replace("-0.0", "0.0").strip() == example.rpartition("# ")[2].strip(), (
        ran.stderr
    )


def test_it_tells_its_state_as_the_client_does():
    with SimulatedRobot() as robot:
        assert robot.status().connected and not robot.status().homed and robot.port() == ""
        with pytest.raises(RobotError, match="not homed") as error:
            robot.move_to((0.0, 0.0, 0.1))
        assert error.value.code == Code.NOT_READY
        robot.home()
        robot.emergency_stop()
        assert robot.status().fault and robot.shaft_report().governing == "twist"


def test_progress_is_reported_and_another_thread_can_stop_a_move(robot):
    started, progress = threading.Event(), []
    stopper = threading.Thread(target=lambda: started.wait(60) and robot.stop())
    stopper.start()
    with pytest.raises(RobotError, match="stopped"):
        robot.move([Waypoint((0.1, 0.0, 0.1), 1e-4)], lambda p: (progress.append(p), started.set()))
    stopper.join()
    assert progress == sorted(progress) and 0.0 < robot.position()[0] < 0.1


def test_a_programs_pauses_are_waits_of_one_goal(robot, with_pauses):
    stops = []

    def on_pause(reason):
        robot.sleep(0.5)
        stops.append((reason[:10], round(1000 * robot.position()[0], 3)))
        robot.resume()

    assert robot.move(with_pauses, on_pause=on_pause).position[0] == pytest.approx(0.02, abs=3e-5)
    assert stops == [("line 2: M0", 0.0), ("line 4: M0", 10.0)]


def test_a_queued_program_waits_at_its_pause_with_those_behind_it(robot, with_pauses):
    moves = robot.queue(with_pauses), robot.queue([Waypoint((0.0, 0.05, 0.1))])
    for x in (0.0, 0.01):
        robot.sleep(1.0)
        assert robot.position() == pytest.approx((x, 0.0, 0.1))
        robot.resume()
    assert moves[1].result().position == pytest.approx((0.0, 0.05, 0.1), abs=3e-5)


def test_an_error_in_on_pause_ends_the_goal(robot, with_pauses):
    with pytest.raises(ZeroDivisionError):
        robot.move(with_pauses, on_pause=lambda _: 1 / 0)
    with pytest.raises(RobotError, match="no move is paused"):
        robot.resume()


def test_a_goal_in_tool0_is_relative_to_where_the_tool_is_now(robot):
    robot.move_to((-0.08, 0.0, 0.02))
    arrival = robot.move_to((0.0, 0.0, 0.01), frame="tool0")
    assert arrival.position == pytest.approx((-0.08, 0.0, 0.03), abs=3e-5)


def test_the_robots_own_frames_are_those_of_its_urdf_at_any_recent_time(tmp_path):
    machine = load_robot(overrides={"tf_prefix": "left_", "geometry.bed_tilt": (0.01, -0.02)})
    (tmp_path / "robot.urdf").write_text(robot_description(machine))
    urdf, joints = (
        yourdfpy.URDF.load(str(tmp_path / "robot.urdf")),
        Joints(machine.geometry, "left_"),
    )
    with SimulatedRobot(machine) as robot:
        robot.home()
        robot.move([Waypoint((0.0, 0.0, 0.1)), Waypoint((0.05, -0.03, 0.08), dwell=0.1)])
        then = robot.now() - 0.02
        robot.move_to((0.0, 0.0, 0.1))
        urdf.update_cfg(
            dict(zip(joints.names, joints.state((0.05, -0.03, 0.08), (0, 0, 0))[0], strict=True))
        )
        for link in urdf.link_map:
            frame, pose = robot.simulation.motion.frames.find(link, then), urdf.get_transform(link)
            assert np.column_stack([frame.rotation, frame.origin]) == pytest.approx(
                pose[:3], abs=1e-9
            ), link
