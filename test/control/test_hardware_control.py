"""The hardware side of the robot, on a simulated clock."""

import pytest

from triglide_ros.config.robot import hardware_settings, load_robot
from triglide_ros.control.hardware import HardwareControl, make_simulated_board
from triglide_ros.errors import InputError
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench


class Controlled(Bench):
    def __init__(self, robot):
        super().__init__(make_driver(hardware_settings(robot)), make_simulated_board(robot, 1))
        self.control = HardwareControl(robot, self.driver, lambda: self.now, self.board)
        self.reports = []

    def step(self):
        super().step()
        if seen := self.control.update():
            self.reports.append(seen)


def test_homing_waits_for_the_first_contact():
    bench = Controlled(load_robot(""))
    assert bench.outcome(bench.control.home()).success
    assert bench.control.latest.ready and bench.board.steps == list(bench.control.latest.counts)


def test_a_report_is_due_at_a_change_and_otherwise_only_now_and_then():
    bench = Controlled(load_robot(""))
    bench.outcome(bench.control.home())
    bench.reports.clear()
    bench.run(1.0)
    assert 2 <= len(bench.reports) <= 20
    bench.control.emergency_stop()
    assert bench.control.update().fault


def test_a_simulated_input_is_answered_once_it_has_been_read():
    bench = Controlled(load_robot("", {"inputs.part.pin": "A0"}))
    assert bench.outcome(bench.control.simulate_input("part", True)).message == "part is on"
    assert list(bench.control.latest.active_inputs) == ["part"]
    assert "there are: part" in bench.control.simulate_input("door", True).result().message


def test_grbl_has_no_simulated_board():
    robot = load_robot("", {"hardware.controller": "grbl", "limits.carriage_speed": 0.1})
    with pytest.raises(InputError, match="grbl has no simulated board"):
        make_simulated_board(robot)
