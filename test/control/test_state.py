"""What the robot says that it is doing, and whether its remedies work."""

import pytest

from triglide_ros.config import load_robot
from triglide_ros.errors import RobotError
from triglide_ros.motion import WaitFor, Waypoint
from triglide_ros.motion.files import read_program
from triglide_ros.testing import SimulatedRobot

A, B = (0.0, 0.0, 0.1), (0.05, 0.0, 0.1)
CELL = {"inputs.door.pin": "A3", "inputs.door.action": "hold", "inputs.part.pin": "A4"}


@pytest.fixture
def robot():
    with SimulatedRobot(load_robot(overrides=CELL)) as robot:
        robot.home()
        robot.move_to(A)
        yield robot


def brief(robot):
    state = robot.state()
    return state.activity, state.ready, state.remedy


def test_each_remedy_leads_to_the_next_until_a_move_is_accepted(robot):
    robot.set_hold(True)
    robot.emergency_stop()
    for expected, remedy in (
        (("fault", False, "reset"), robot.reset),
        (("held", False, "release"), lambda: robot.set_hold(False)),
        (("idle", False, "home"), robot.home),
    ):
        assert brief(robot) == expected and expected[2] in robot.state().message
        with pytest.raises(RobotError):
            robot.move_to(B)
        remedy()
    assert brief(robot) == ("idle", True, "") and robot.state().message == "ready"
    robot.move_to(B)


def test_a_door_has_no_button_and_leaves_the_move_paused(robot):
    move = robot.queue([Waypoint(B, 0.05)])
    robot.sleep(0.3)
    assert brief(robot) == ("moving", True, "")
    robot.simulate_input("door", True)
    assert brief(robot) == ("braking", False, "")
    robot.sleep(0.5)
    assert brief(robot) == ("held", False, "") and "door" in robot.state().message
    assert robot.state().held
    robot.simulate_input("door", False)
    assert brief(robot) == ("paused", True, "resume")
    robot.resume()
    move.result()


def test_it_names_a_programs_pause_and_its_wait(robot, tmp_path):
    (tmp_path / "waits.gcode").write_text("G21\nM0\nG1 X10 F6000\n")
    robot.queue(read_program(tmp_path / "waits.gcode", A, robot.configuration().workspace))
    robot.queue([Waypoint(B, wait=WaitFor("part", True, 60))])
    robot.sleep(0.5)
    assert brief(robot) == ("paused", True, "resume")
    assert robot.state().waiting_at.startswith("line 2: M0")
    robot.resume()
    robot.sleep(2.0)
    assert brief(robot) == ("waiting", True, "")
    assert robot.state().message == "waiting for the input part to be on"
    assert robot.state().waiting_at == "waypoint 1"


def test_a_speed_scale_of_0_is_not_mended_by_resume(robot):
    robot.set_speed_scale(0.0)
    robot.queue([Waypoint(B)])
    assert brief(robot) == ("paused", True, "speed")
    robot.set_speed_scale(0.5)
    robot.sleep(0.1)
    assert brief(robot) == ("moving", True, "") and robot.state().speed_scale == 0.5


def test_homing_probing_and_a_silent_hardware_node(robot):
    hardware = robot.simulation.hardware
    for order, activity in (
        (lambda: hardware.probe(0.005, 0.01), "probing"),
        (hardware.home, "homing"),
    ):
        answer = order()
        assert brief(robot) == (activity, False, "")
        while not answer.done():
            robot.sleep(0.1)
    robot.simulation.carries_reports = False
    robot.sleep(3.1)
    assert brief(robot) == ("offline", False, "restart")
    assert robot.state().silent_nodes == ("hardware",)
