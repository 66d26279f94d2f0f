"""The hardware side of the robot, on a simulated clock."""

import pytest
from support.controllers import Controlled

from triglide_ros.config.robot import load_robot
from triglide_ros.control.hardware import make_simulated_board
from triglide_ros.errors import InputError


def test_homing_waits_for_the_first_contact():
    bench = Controlled.simulating(load_robot())
    assert bench.outcome(bench.control.home()).success
    assert bench.control.latest.ready and bench.board.steps == list(bench.control.latest.counts)


def test_a_report_is_due_at_a_change_and_otherwise_only_now_and_then():
    bench = Controlled.simulating(load_robot())
    bench.outcome(bench.control.home())
    bench.reports.clear()
    bench.run(1.0)
    assert 2 <= len(bench.reports) <= 20
    bench.control.emergency_stop()
    assert bench.control.update().fault


def test_a_simulated_input_is_answered_once_it_has_been_read():
    bench = Controlled.simulating(load_robot("", {"inputs.part.pin": "A0"}))
    assert bench.outcome(bench.control.simulate_input("part", True)).message == "part is on"
    assert list(bench.control.latest.active_inputs) == ["part"]
    assert "there are: part" in bench.control.simulate_input("door", True).result().message


def test_grbl_has_no_simulated_board():
    robot = load_robot("", {"hardware.controller": "grbl", "limits.carriage_speed": 0.1})
    with pytest.raises(InputError, match="grbl has no simulated board"):
        make_simulated_board(robot)
