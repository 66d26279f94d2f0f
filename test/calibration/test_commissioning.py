"""Commissioning, by an owner who looks at a simulated machine that is wired wrongly."""

import itertools

import numpy as np
import pytest
from support.controllers import finish, make_board, settings, start_move
from support.owner import WatchingOwner
from support.schedule import all_but

from triglide_ros.calibration.commissioning import commission
from triglide_ros.errors import TriglideError
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.settings import AXIS_ORDERS
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.board import Switch

FLAGS = list(itertools.product([False, True], repeat=3))


class OnBench:
    def __init__(self, board, owner):
        self.board, self.owner, self.bench, self.highest = board, owner, None, -np.inf

    def configure(self, believed):
        self.bench = bench = Bench(make_driver(believed), self.board)
        bench.run_until(lambda: bench.seen.connected)
        bench.run(0.1)

    def _done(self, answer):
        outcome = self.bench.outcome(answer)
        if not outcome.success:
            raise TriglideError(outcome.message)

    def set_motors(self, on):
        self._done(self.bench.driver.set_motors(on))

    def nudge(self, tower, distance):
        self._done(self.bench.driver.move_carriage(tower, distance))
        self.highest = max(self.highest, *self.board.steps)

    def switches(self):
        self.bench.run(0.1)
        return list(self.bench.seen.switches)

    def next_switches(self, before):
        if any(before):
            self.owner.let_go()
        return now if (now := self.switches()) != before else None


def run(truth, believed=None, kind="embedded", owner_kind=WatchingOwner):
    board = make_board(kind, truth)
    owner = owner_kind(board)
    machine = OnBench(board, owner)
    return commission(believed or settings(), machine, owner), machine


def wirings():
    """Every axis order, and with them every pattern of directions and of polarities."""
    for number, directions in enumerate(FLAGS):
        yield AXIS_ORDERS[number % 6], directions, FLAGS[(3 * number + 5) % 8]


@pytest.mark.parametrize(("axes", "directions", "polarities"), all_but(2, wirings()))
def test_a_wrong_wiring_is_found_and_the_machine_then_homes(axes, directions, polarities):
    truth = settings(axes=axes, invert_direction=directions, switch_active_high=polarities)
    believed = settings(axes="yzx", invert_direction=(True, False, False))
    found, machine = run(truth, believed)
    assert found == truth
    assert machine.highest < -0.09 * 80000
    bench = machine.bench
    assert bench.outcome(bench.driver.home()).success
    start_move(bench, (-0.001, -0.002, -0.003))
    finish(bench)
    assert bench.board.steps == [-80, -160, -240]


def test_the_scale_is_found_in_spite_of_a_coarse_ruler():
    truth = settings(steps_per_meter=(100000.0, 40000.0, 160000.0), limits__carriage_speed=0.25)
    assert run(truth)[0] == truth


def test_an_unusual_scale_is_taken_from_the_ruler_with_a_warning():
    found, machine = run(settings(steps_per_meter=(80000.0, 80000.0, 65000.0)))
    assert found.steps_per_meter == pytest.approx((80000.0, 80000.0, 65000.0), rel=0.02)
    assert any("no usual pulley" in text for text in machine.owner.told)


def test_a_switch_that_is_not_connected_is_named():
    class Unheard(WatchingOwner):
        def press(self, tower):
            self.board.switches[tower - 1] = Switch.DEAD if tower == 2 else Switch.STUCK

    with pytest.raises(TriglideError, match="switch of tower 2 was not seen"):
        run(settings(), owner_kind=Unheard)


def test_a_motor_on_another_axis_than_its_switch_needs_rewiring():
    class Crossed(WatchingOwner):
        def press(self, tower):
            super().press({1: 2, 2: 1}.get(tower, tower))

    with pytest.raises(TriglideError, match="plug tower 1's motor into Y"):
        run(settings(), owner_kind=Crossed)
