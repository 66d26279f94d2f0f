"""One pick from a moving belt, judged by the pins against the belt's true position."""

import numpy as np
import pytest
from support.conveyor import PLACE, Conveyor
from support.supervised import speeds

from triglide_ros.motion import Waypoint
from triglide_ros.motion.execution.outcome import Code

PART = (-0.1, -0.02, 0.02)


def finish(cell, goal, code=Code.SUCCESSFUL):
    outcome = cell.rig.outcome(goal)
    assert outcome.code is code, outcome.message
    cell.rig.rest()
    cell.rig.assert_smooth()
    return outcome.message


def until_low(cell, height=0.03):
    cell.rig.bench.run_until(lambda: cell.rig.position[2] < height)


@pytest.mark.parametrize("speed", [0.0, 0.05, 0.15])
def test_it_comes_straight_down_on_the_part_and_stays_on_it(speed):
    cell = Conveyor(speed)
    goal = cell.pick(PART if speed else (0.0, -0.02, 0.02))
    finish(cell, goal)
    assert cell.grip_error(goal) <= 2e-4
    _, on_belt, is_on = cell.tool()
    descent = on_belt[: is_on.argmax()]
    assert np.abs(descent[descent[:, 2] < 0.03, :2] - goal.on_belt[:2]).max() < 5e-4
    assert cell.rig.position == pytest.approx(np.add(PLACE, (0, 0, 0.025)), abs=1e-4)
    assert not is_on[-1]


def test_it_waits_for_a_part_upstream_and_meets_it_as_it_comes_into_reach():
    cell = Conveyor(0.1)
    goal = cell.pick((-0.4, -0.02, 0.02))
    cell.rig.bench.run(1.0)
    assert cell.has_stood_still
    cell.rig.bench.run_until(lambda: cell.rig.bench.board.tool)
    assert cell.rig.position[0] < -0.08
    finish(cell, goal)
    assert cell.grip_error(goal) <= 2e-4


@pytest.mark.parametrize("after", [0.1, 0.35, 0.55])
@pytest.mark.parametrize(("speed", "to"), [(0.05, 0.13), (0.12, 0.0)])
def test_it_follows_a_belt_that_speeds_up_or_stops(speed, to, after):
    cell = Conveyor(speed)
    goal = cell.pick(PART)
    cell.rig.bench.run(after)
    cell.change_speed(to)
    finish(cell, goal)
    assert cell.grip_error(goal) <= 1.5e-3


@pytest.mark.parametrize(
    ("part", "place", "reason"),
    [
        ((0.07, -0.02, 0.02), PLACE, "reach|from the z axis"),
        ((-0.1, -0.2, 0.02), PLACE, "never comes within reach"),
        (PART, (0.0, 0.2, 0.02), "the place"),
    ],
)
def test_a_pick_that_cannot_be_finished_is_refused_before_anything_moves(part, place, reason):
    cell = Conveyor(0.1)
    outcome = cell.rig.outcome(cell.pick(part, place))
    with pytest.raises(Exception, match=reason):
        raise outcome.error
    assert outcome.code is Code.OUTSIDE_WORKSPACE
    assert cell.has_stood_still


@pytest.mark.parametrize("height", [0.0449, 0.03, 0.0201])
@pytest.mark.parametrize("mishap", ["jumped", "silent"])
def test_without_its_encoder_the_tool_lifts_clear(mishap, height):
    cell = Conveyor(0.1, pick__grip_time=0.5)
    goal = cell.pick(PART)
    until_low(cell, height)
    cell.belt.is_read, cell.belt.offset = mishap != "silent", 0.05
    assert mishap in finish(cell, goal, Code.MISSED)
    assert cell.rig.position[2] >= 0.0449 and not cell.rig.bench.board.tool


def test_a_belt_that_would_carry_the_tool_out_makes_it_lift_clear():
    cell = Conveyor(0.02, pick__grip_time=2.0)
    goal = cell.pick((0.03, -0.02, 0.02))
    until_low(cell, 0.0201)
    cell.change_speed(0.1)
    assert "out of the workspace" in finish(cell, goal, Code.MISSED)
    assert cell.rig.position[2] >= 0.0449 and goal.source.gripped


def test_queued_picks_follow_each_other_and_a_move_without_a_rest():
    cell = Conveyor(0.04)
    goals = [cell.pick((x, -0.02, 0.02)) for x in (-0.03, -0.08, -0.13)]
    last = cell.rig.queue(Waypoint((0.0, 0.0, 0.1)))
    assert cell.rig.outcome(last).code is Code.SUCCESSFUL
    assert [goal.outcome.result().code for goal in goals] == [Code.SUCCESSFUL] * 3
    standing = (speeds(cell.rig.assert_smooth()) == 0.0).sum() * 0.002
    assert standing < 3 * 0.1 + 0.03
    for goal, grip in zip(goals, cell.grips(), strict=True):
        assert np.linalg.norm(grip - goal.on_belt, axis=1).max() <= 2e-4


@pytest.mark.parametrize("after", [0.02, 0.25, 0.5, 0.7, 0.9, 1.2])
def test_a_pause_never_leaves_the_tool_on_the_belt(after):
    cell = Conveyor(0.03)
    goal = cell.pick((-0.06, -0.02, 0.02))
    cell.rig.bench.run(after)
    cell.rig.supervisor.pause()
    cell.rig.rest()
    assert cell.rig.position[2] > 0.03 or cell.rig.position[1] > 0.06  # or over the place
    cell.rig.bench.run(0.5)
    cell.rig.supervisor.resume()
    finish(cell, goal)
    assert len(cell.grips()) == 1 and cell.grip_error(goal) <= 2e-4


def test_a_slowed_robot_still_meets_the_part_and_can_start_from_home():
    cell = Conveyor(0.02, start=(0.0, 0.0, 0.299))
    cell.rig.supervisor.set_speed_scale(0.5)
    goal = cell.pick(PART)
    finish(cell, goal)
    assert cell.grip_error(goal) <= 2e-4


def test_a_stop_brakes_a_pick_and_drops_those_behind_it():
    cell = Conveyor(0.1)
    goals = [cell.pick(PART), cell.pick((-0.3, 0.0, 0.02))]
    cell.rig.bench.run(0.3)
    cell.rig.supervisor.stop("enough")
    finish(cell, goals[0], Code.STOPPED)
    assert goals[1].outcome.result().code is Code.STOPPED and not cell.grips()


def test_the_picker_takes_every_part_once_and_fills_its_tray():
    cell = Conveyor(0.04, picker__tray_counts=(3, 2), picker__tray_pitch=(0.015, 0.015))
    picker, parts = cell.run_picker(spacing=0.07, count=8)
    assert picker.parts.counts == (8, 6, 2, 0, 0)
    assert picker.tray.next_free is None
    taken = [np.linalg.norm(parts - grip[0], axis=1) for grip in cell.grips()]
    assert len({int(each.argmin()) for each in taken}) == 6 and max(map(min, taken)) < 5e-4
    cell.rig.assert_smooth()


@pytest.mark.parametrize("after", [0.24, 0.25, 0.26])
def test_a_belt_that_speeds_up_just_as_the_tool_sets_out_is_caught(after):
    cell = Conveyor(0.05)
    goal = cell.pick((-0.115, -0.02, 0.02))
    cell.rig.bench.run(after)
    cell.change_speed(0.15)
    assert cell.rig.outcome(goal).code is Code.SUCCESSFUL
    assert cell.grip_error(goal) < 0.003
