"""What a user's program can expect of the robot's logic, on the simulated clock."""

import pytest

from triglide_ros.config import load_robot
from triglide_ros.errors import RobotError
from triglide_ros.motion import SetOutput, WaitFor, Waypoint
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.testing import SimulatedRobot

START, ASIDE, FAR = (0.0, 0.0, 0.1), (0.05, 0.0, 0.1), (0.0, 0.0, 0.25)
CELL = {
    "outputs.valve.pin": "A0",
    "outputs.belt_motor.pin": "A1",
    "inputs.vacuum.pin": "A3",
    "inputs.barrier.pin": "A4",
    "belt.speed": 0.02,
    "frames.tray.origin": [0.01, 0.0, 0.05],
    "frames.tray.rpy_deg": [0.0, 0.0, 90.0],
}


@pytest.fixture
def robot():
    with SimulatedRobot(load_robot(overrides=CELL)) as robot:
        robot.home()
        robot.move_to(START)
        yield robot


def test_a_move_takes_over_in_flight(robot):
    old = robot.queue([Waypoint(FAR, 0.02)])
    robot.sleep(0.3)
    assert robot.position()[2] > 0.101
    arrival = robot.move([Waypoint((0.03, 0.0, 0.15))], in_flight=True)
    assert arrival.position == pytest.approx((0.03, 0.0, 0.15), abs=2e-5)
    with pytest.raises(RobotError) as ended:
        old.result()
    assert ended.value.code == Code.PREEMPTED


def test_a_timeout_and_an_unknown_name_are_clear(robot):
    with pytest.raises(RobotError, match="waypoint 1: the input barrier was not on within") as late:
        robot.move([Waypoint(START, wait=WaitFor("barrier", timeout=0.1)), Waypoint(ASIDE)])
    assert late.value.code == Code.TIMED_OUT
    with pytest.raises(RobotError, match="waypoint 2: no output is called 'vacuum'"):
        robot.move([Waypoint(ASIDE), Waypoint(ASIDE, outputs=[SetOutput("vacuum", True)])])
    with pytest.raises(RobotError, match="no output is called 'horn'; there are: belt_motor, "):
        robot.set_output("horn", True)
    with pytest.raises(RobotError, match="no input is called 'valve'"):
        robot.simulate_input("valve", True)
    assert robot.position() == pytest.approx(START)


def test_the_robot_moves_in_a_taught_frame_and_picks_from_the_belt(robot):
    arrival = robot.move_to((0.02, 0.03, 0.0), frame="tray")
    assert arrival.position == pytest.approx((-0.02, 0.02, 0.05), abs=1e-4)
    with pytest.raises(RobotError, match="base_link or tray, not table"):
        robot.move_to(START, frame="table")
    now = robot.now()
    with pytest.raises(RobotError, match="never comes within reach"):
        robot.pick_from_belt((0.0, 0.3, 0.02), now, (0.0, 0.05, 0.02))
    arrival = robot.pick_from_belt((-0.09, 0.0, 0.02), now, (0, 0, 0), place_frame="tray")
    assert arrival.position == pytest.approx((0.01, 0.0, 0.075), abs=1e-4)
    assert arrival.counts == arrival.planned_counts
