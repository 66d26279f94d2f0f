"""A stall costs time and nothing else, judged at the pins."""

import numpy as np
import pytest
from support import judge
from support.conveyor import Conveyor
from support.robots import FLSUN_SR
from support.schedule import all_but
from support.supervised import at

from triglide_ros.motion import Tool, Waypoint
from triglide_ros.motion.execution.outcome import Code

LEFT, RIGHT = (-0.08, 0.0, 0.03), (0.08, 0.04, 0.03)
boards = pytest.mark.parametrize("kind", ["embedded", "klipper"])


def cutting(kind, tool):
    rig = at(LEFT, kind=kind)
    began, goal = rig.bench.now, rig.submit(Waypoint(LEFT, tool=tool), Waypoint(RIGHT, 0.1))
    rig.bench.run(0.4)
    return rig, began, goal


@boards
@pytest.mark.parametrize("seconds", all_but(1, [2.0, 0.4, 1.0]))
def test_a_cut_goes_on_where_it_was_with_the_beam_off_meanwhile(kind, seconds):
    rig, began, goal = cutting(kind, Tool.BEAM)
    rig.user.stall(seconds)
    assert rig.outcome(goal).code is Code.SUCCESSFUL and rig.supervisor.stalls == 1
    pins = rig.user.pins(began)
    assert judge.to_segment(pins.positions, np.array(LEFT), RIGHT).max() < 5e-5
    burnt = pins.positions[pins.tool, 0]
    assert np.diff([LEFT[0], *burnt, RIGHT[0]]).max() < 2e-4
    assert np.unique(burnt, return_counts=True)[1].max() < 30  # ms in one place
    assert list(goal.counts) == list(rig.bench.board.steps)


@boards
def test_a_goal_fails_once_its_spindle_has_been_switched_off(kind):
    rig, _, goal = cutting(kind, Tool.ON)
    rig.user.stall(1.5)
    outcome = rig.outcome(goal)
    assert outcome.code is Code.HARDWARE_FAULT and "safe state" in outcome.message
    stood = rig.position
    rig.bench.run(0.5)
    assert (rig.position == stood).all() and not rig.bench.board.tool


@boards
def test_after_a_longer_silence_the_robot_stays_stopped(kind):
    rig, _, goal = cutting(kind, Tool.BEAM)
    rig.user.stall(3.5)
    stood = rig.position
    assert rig.outcome(goal).code is Code.HARDWARE_FAULT
    rig.bench.run(0.5)
    assert (rig.position == stood).all() and not rig.bench.board.tool


@pytest.mark.parametrize("order", ["jog", "follow"])
def test_a_stale_jog_or_target_is_not_resumed(order):
    rig = at((0.0, 0.0, 0.03))
    rig.user.set_speed_scale(0.2)
    rig.user.jog((0.0, 0.0, 0.3)) if order == "jog" else rig.user.follow((0.0, 0.0, 0.25))
    rig.bench.run(0.1)
    rig.user.stall(1.0)
    stood = rig.position
    rig.bench.run(0.5)
    assert rig.is_idle and (rig.position == stood).all() and 0.031 < stood[2] < 0.1


@pytest.mark.parametrize("height", all_but(2, [0.035, 0.04, 0.038, 0.03]))
def test_a_pick_that_stands_on_the_belt_lifts_and_is_missed(height):
    cell = Conveyor(0.06, **FLSUN_SR)
    goal = cell.pick((-0.1, -0.02, 0.02))
    cell.rig.bench.run_until(lambda: cell.rig.position[2] < height)
    cell.rig.user.stall(0.4)
    assert cell.rig.position[2] < 0.025
    outcome = cell.rig.outcome(goal)
    assert (outcome.code, outcome.message) == (Code.MISSED, "the computer stalled")
    cell.rig.rest()
    assert cell.pins.positions[:, 2].min() > 0.01998 and cell.rig.position[2] > 0.0449
    assert not cell.rig.bench.board.tool
