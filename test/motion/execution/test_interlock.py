"""After a stop or a pause, the robot does not move for what was already on its way."""

import numpy as np
import pytest
from support.supervised import at

from triglide_ros.motion import Waypoint
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.execution.source import State

START, BACK = (0.0, 0.0, 0.1), Waypoint((-0.08, 0.0, 0.1))


@pytest.fixture
def rig():
    return at(START)


def to(rig, x, seconds, **options):
    return rig.submit_points([seconds], [rig.robot.geometry.inverse((x, 0.0, 0.1))], **options)


def test_a_pause_holds_a_goal_that_is_queued_after_it(rig):
    rig.submit(Waypoint((0.02, 0.0, 0.1)))
    rig.bench.run(0.11)
    rig.supervisor.pause()
    late = rig.queue(BACK)
    rig.bench.run(0.6)
    assert rig.supervisor.state is State.PAUSED and rig.position[0] > 0.0
    rig.supervisor.resume()
    assert rig.outcome(late).code is Code.SUCCESSFUL


@pytest.mark.parametrize("code", [Code.STOPPED, Code.CANCELED])
def test_a_goal_that_is_queued_during_the_braking_is_dropped(rig, code):
    first = rig.submit(Waypoint((0.08, 0.0, 0.1)))
    rig.bench.run(0.15)
    rig.supervisor.stop("enough") if code is Code.STOPPED else rig.supervisor.cancel(first)
    rig.bench.run(0.02)
    assert rig.outcome(rig.queue(BACK)).code is code
    rig.rest()
    assert rig.position[0] > 0.0 and rig.outcome(rig.queue(BACK)).code is Code.SUCCESSFUL


def test_a_target_goes_stale_while_the_speed_is_zero(rig):
    rig.supervisor.set_speed_scale(0.0)
    rig.control.follow(np.array([0.05, 0.0, 0.1]))
    rig.bench.run(0.5)
    rig.supervisor.set_speed_scale(1.0)
    rig.bench.run(0.3)
    assert rig.position == pytest.approx(START, abs=1e-4)


def test_a_change_of_speed_does_not_move_a_start_stamp(rig):
    rig.supervisor.set_speed_scale(0.1)
    goal = to(rig, 0.02, 0.3, start_time=rig.bench.now + 1.0)
    rig.bench.run(0.1)
    rig.supervisor.set_speed_scale(1.0)
    rig.bench.run(0.85)
    assert rig.position == pytest.approx(START, abs=2e-5)
    rig.bench.run(0.5)
    assert goal.outcome.result(0).code is Code.SUCCESSFUL


def test_a_stop_locks_a_stream_of_trajectories_out_until_it_pauses(rig):
    for step in range(9):
        goal = to(rig, 0.01 * step, 0.5)
        rig.bench.run(0.1)
        if step == 4:
            rig.supervisor.stop("enough")
    assert goal.outcome.result(0).code is Code.NOT_READY and rig.position[0] < 0.03
    rig.bench.run(0.3)
    assert rig.outcome(to(rig, 0.05, 0.5)).code is Code.SUCCESSFUL


def test_a_refused_takeover_leaves_the_queue_alone(rig):
    goals = [rig.queue(Waypoint((0.08, 0.0, 0.1)))]
    rig.bench.run(0.1)
    goals += [rig.queue(BACK), rig.queue(Waypoint(START))]
    assert rig.outcome(to(rig, -0.08, 0.05)).code is Code.INVALID_GOAL
    assert [rig.outcome(goal).code for goal in goals] == [Code.SUCCESSFUL] * 3
