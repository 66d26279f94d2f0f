"""While the robot is held nothing moves, and releasing it starts nothing."""

import numpy as np
import pytest
from support.conveyor import Conveyor
from support.io import wired
from support.supervised import at

from triglide_ros.errors import RobotError
from triglide_ros.motion import Waypoint
from triglide_ros.motion.execution.outcome import Code

START, END = (-0.08, 0.0, 0.1), (0.08, 0.0, 0.1)
DOOR = wired(inputs__barrier__action="hold")


def hold(robot, by, on):
    robot.set_hold(on) if by == "service" else robot.simulate_input("barrier", on)


@pytest.mark.parametrize("after", [0.0, 0.002, 0.005, 0.2])
@pytest.mark.parametrize("by", ["service", "door"])
def test_a_hold_brakes_on_the_path_and_only_resume_goes_on(by, after):
    rig = at(START, **DOOR)
    robot, began = rig.user, rig.bench.now
    move = robot.queue([Waypoint(END)])
    robot.sleep(after)
    hold(robot, by, True)
    robot.sleep(0.2)
    held = robot.now()
    with pytest.raises(RobotError, match="held"):
        robot.resume()
    hold(robot, by, False)
    robot.sleep(0.5)
    assert not np.ptp(robot.pins(held).steps, axis=0).any() and rig.position[0] < 0.04
    robot.resume()
    assert move.result().position == pytest.approx(END, abs=3e-5)
    assert np.abs(robot.pins(began).positions[:, 1:] - START[1:]).max() < 3e-5


@pytest.mark.parametrize("by", ["service", "door"])
def test_nothing_moves_a_robot_that_is_held_at_rest(by):
    rig = at(START, belt__speed=0.0, **DOOR)
    robot, began = rig.user, rig.bench.now
    hold(robot, by, True)
    for order in (
        lambda: robot.move_to(END),
        lambda: robot.queue([Waypoint(END)]).result(),
        lambda: robot.pick_from_belt((0.0, 0.0, 0.02), robot.now(), END),
        lambda: robot.move_carriage(1, -0.001),
        robot.home,
    ):
        with pytest.raises(RobotError, match="held"):
            order()
    assert rig.outcome(rig.submit_points([1.0], [[0.4] * 3])).code is Code.NOT_READY
    for count in range(20):  # the senders keep on through the release
        if count == 10:
            hold(robot, by, False)
        robot.jog((0.05, 0.0, 0.0))
        robot.follow(END)
        robot.sleep(0.05)
    assert not np.ptp(robot.pins(began).steps, axis=0).any()
    assert robot.move_to(END).position == pytest.approx(END, abs=3e-5)


def test_a_goal_that_is_slow_to_check_does_not_start_when_the_door_is_shut():
    rig = at(START, **DOOR)
    robot, began = rig.user, rig.bench.now
    robot.simulate_input("barrier", True)
    rig.simulation.workers.delay = 1.0
    move = robot.queue([Waypoint(END)])
    robot.sleep(0.5)
    robot.simulate_input("barrier", False)
    with pytest.raises(RobotError, match="held while the input barrier is on"):
        move.result()
    robot.sleep(2.0)
    assert not np.ptp(robot.pins(began).steps, axis=0).any()


def test_a_hold_does_not_wait_for_a_grip_and_resume_lifts_clear():
    cell = Conveyor(0.03, pick__grip_time=1.0)
    robot, goal = cell.rig.user, cell.pick((-0.06, -0.02, 0.02))
    cell.rig.bench.run_until(lambda: cell.rig.bench.board.tool)
    began = robot.now()
    robot.set_hold(True)
    assert robot.now() - began < 0.15
    robot.set_hold(False)
    robot.resume()
    assert cell.rig.outcome(goal).code is Code.MISSED and not cell.rig.bench.board.tool
    assert cell.rig.position[2] > 0.0449 and cell.pins.positions[:, 2].min() > 0.01998


def test_the_picker_does_not_start_when_the_door_is_shut():
    cell = Conveyor(0.0, **DOOR)
    robot = cell.rig.user
    robot.simulate_input("barrier", True)
    robot.sleep(0.05)
    robot.detect([(0.0, -0.02, 0.02)])
    robot.simulate_input("barrier", False)
    robot.sleep(1.0)
    assert cell.has_stood_still
    cell.rig.simulation.picker.enable(True)
    robot.sleep(3.0)
    assert robot.pick_counts().picked == 1
