"""Changes of target in flight, the speed override, and joint trajectories that replace others."""

from contextlib import suppress

import numpy as np
import pytest
from support import motion
from support.schedule import all_but
from support.supervised import Supervised, at, speeds

from triglide_ros.errors import TriglideError
from triglide_ros.motion import Tool, Waypoint
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.execution.source import State

LEFT, RIGHT = np.array([-0.09, -0.07, 0.05]), np.array([0.09, 0.07, 0.05])


@pytest.fixture
def rig():
    return at(LEFT)


def test_a_goal_takes_over_in_flight_without_stopping(rig):
    old = rig.submit(Waypoint(RIGHT))
    rig.bench.run(0.3)
    ends = [(0.1, 0.04, 0.07), (0.0, 0.0, 0.1)]
    new = rig.submit(Waypoint(ends[0], tool=Tool.ON), Waypoint(ends[1]), in_flight=True)
    assert rig.outcome(old).code is Code.PREEMPTED
    rig.bench.run_until(lambda: rig.bench.board.tool)
    assert rig.position == pytest.approx(ends[0], abs=1e-4)
    assert rig.outcome(new).code is Code.SUCCESSFUL and new.counts == new.planned_counts
    assert speeds(rig.assert_smooth())[50:250].min() > 0.15


def test_an_arc_cannot_take_over_in_flight_and_a_bad_goal_disturbs_nothing(rig):
    old = rig.submit(Waypoint(RIGHT))
    rig.bench.run(0.2)
    arc = Waypoint((0.0, 0.01, 0.05), arc_axis=(0.0, 0.0, 1.0))
    assert rig.outcome(rig.submit(arc, in_flight=True)).code is Code.INVALID_GOAL
    assert rig.outcome(old).code is Code.SUCCESSFUL


def stream_targets(rig, position_at, seconds, rate=30):
    """Return the time and the true tool position as each target was sent."""
    began, seen = rig.bench.now, []
    for count in range(1, round(seconds * rate) + 1):
        seen.append((rig.bench.now - began, *rig.position))
        rig.control.follow(position_at(rig.bench.now - began))
        rig.bench.run(began + count / rate - rig.bench.now)
    return np.array(seen)


@pytest.mark.parametrize("rate", [15, 30, 100])
def test_a_moving_target_is_followed_at_its_own_speed_to_its_last_place(rig, rate):
    velocity = np.array([0.04, 0.03, 0.0])
    seen = stream_targets(rig, lambda t: LEFT + velocity * t, 1.5, rate)
    assert rig.supervisor.state is State.FOLLOWING
    rig.rest()
    positions = rig.assert_smooth()
    assert speeds(positions)[200:-60] == pytest.approx(0.05, rel=0.1)
    assert positions[-1] == pytest.approx(LEFT + velocity * seen[-1, 0], abs=1e-9)
    assert (positions @ velocity).max() <= positions[-1] @ velocity + 1e-12  # no overshoot


def test_targets_that_arrive_unevenly_are_followed_without_faltering(rig):
    velocity, chance, began = np.array([0.024, 0.018, 0.0]), np.random.default_rng(0), rig.bench.now
    for sent in np.arange(90) / 30:
        rig.bench.run(began + sent + chance.uniform(0.0, 0.03) - rig.bench.now)
        rig.control.follow(LEFT + velocity * sent, max(rig.bench.now - began - sent, 0.0))
    rig.rest()
    assert speeds(rig.assert_smooth())[600:-80] == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize("velocity", [(0.0, -0.2, 0.0), (0.0, 0.0, -0.1), (0.1, 0.1, 0.4)])
def test_the_tool_stops_at_the_edge_and_follows_the_target_back(rig, velocity):
    stream_targets(rig, lambda t: LEFT + np.array(velocity) * t, 1.5)
    assert rig.robot.workspace.excess(rig.position[None]).max() > -2e-4
    stream_targets(rig, lambda _: LEFT, 1.2)
    rig.rest()
    assert rig.assert_smooth()[-1] == pytest.approx(LEFT, abs=1e-9)


def test_bad_targets_and_those_during_a_goal_or_through_a_stop_are_refused(rig):
    for target, age, reason in ((RIGHT * np.nan, 0.0, "not finite"), (RIGHT, 0.3, "0.30 s old")):
        with pytest.raises(TriglideError, match=reason):
            rig.control.follow(target, age)
    rig.control.follow(RIGHT)
    rig.bench.run(0.15)
    rig.supervisor.stop("stop")
    for goal in (None, Waypoint(LEFT, 0.01)):
        for _ in range(8):
            with pytest.raises(TriglideError, match="pause, then send again"):
                rig.control.follow(RIGHT)
            rig.bench.run(0.05)
        assert rig.position[0] < 0.0
        rig.submit(goal or Waypoint(LEFT, 0.01))
        rig.bench.run(0.3)


def test_grbl_cannot_follow_and_says_so():
    rig = Supervised(kind="grbl", hardware__controller="grbl")
    with pytest.raises(TriglideError, match="too long to follow"):
        rig.control.follow(LEFT)


def test_half_the_speed_takes_twice_as_long_on_the_same_path(rig):
    lengths = []
    for scale in (1.0, 0.5):
        rig.supervisor.set_speed_scale(scale)
        rig.move(Waypoint(RIGHT), Waypoint(LEFT))
        positions = rig.assert_smooth()
        lengths.append(len(speeds(positions)))
        assert motion.distance_off_path(positions, LEFT, [Waypoint(RIGHT)]) < 1e-9
    assert lengths[1] == pytest.approx(2 * lengths[0], abs=4)


@pytest.mark.parametrize("after", [0.02, 0.25, 0.6, 0.68])
def test_a_scale_of_zero_holds_and_the_goal_goes_on_afterwards(rig, after):
    goal = rig.submit(Waypoint(RIGHT, tool=Tool.ON), Waypoint(LEFT))
    rig.bench.run(after)
    rig.supervisor.set_speed_scale(0.0)
    rig.rest()
    held = list(rig.bench.board.steps)
    rig.bench.run(0.3)
    assert rig.bench.board.steps == held and rig.supervisor.state is State.PAUSED
    rig.supervisor.set_speed_scale(0.3)
    rig.bench.run(0.3)
    rig.supervisor.set_speed_scale(1.0)
    assert rig.outcome(goal).code is Code.SUCCESSFUL and rig.bench.board.tool
    assert motion.distance_off_path(rig.assert_smooth(), LEFT, [Waypoint(RIGHT)]) < 1e-9


def test_the_scale_acts_on_a_cruise_a_jog_and_a_chase_within_100_ms(rig):
    def speed():
        return np.linalg.norm(rig.supervisor.tool_state()[1])

    for start in (
        lambda: rig.submit(Waypoint(RIGHT, 0.1)),
        lambda: rig.control.jog(np.array([0.1, 0.0, 0.0])),
        lambda: rig.control.follow(LEFT + np.array([0.0, 0.0, 0.2])),
    ):
        rig.move(Waypoint(LEFT))
        rig.bench.run(0.25)
        start()
        rig.bench.run(0.07)
        if rig.supervisor.state is State.JOGGING:
            start()
        rig.bench.run(0.06)
        before = speed()
        rig.supervisor.set_speed_scale(0.5)
        rig.bench.run(0.1)
        assert 0.0 < speed() < 0.6 * before
        rig.supervisor.set_speed_scale(1.0)
        rig.supervisor.stop("stop")
        rig.rest()
    rig.assert_smooth()


def test_a_slow_robot_stops_as_quickly_as_a_fast_one(rig):
    rig.supervisor.set_speed_scale(0.05)
    goal = rig.submit(Waypoint(RIGHT))
    rig.bench.run(2.0)
    rig.bench.run_until(rig.supervisor.stop("stop").done, timeout=0.1)
    assert rig.outcome(goal).code is Code.STOPPED
    rig.assert_smooth()


def heights(rig):
    return rig.robot.geometry.inverse(LEFT)


def test_one_point_that_is_sent_again_and_again_arrives(rig):
    for _ in range(40):
        goal = rig.submit_points([0.8], [heights(rig) + 0.04])
        rig.bench.run(0.1)
    assert rig.position == pytest.approx(LEFT + np.array([0.0, 0.0, 0.04]), abs=1e-4)
    assert rig.outcome(goal).code is Code.SUCCESSFUL
    rig.assert_smooth()


def wave(rig, times):
    turn = 2.0 * times[:, None]
    reach = np.array([0.06, 0.05, 0.055])
    return heights(rig) + reach * (1.0 - np.cos(turn)), 2.0 * reach * np.sin(turn)


@pytest.mark.parametrize("ahead", [None, 0.0, 0.15])
@pytest.mark.parametrize("first", [0.0, 0.05])
def test_a_receding_horizon_runs_on_and_is_braked_when_it_ceases(rig, ahead, first):
    times, goals = np.arange(first, 0.41, 0.05), []
    for count in range(8):
        start = None if ahead is None else rig.bench.now + ahead
        goals.append(rig.submit_points(times, *wave(rig, times + 0.1 * count), start_time=start))
        rig.bench.run(0.1)
    assert [rig.outcome(goal).code for goal in goals] == [Code.PREEMPTED] * 7 + [Code.SUCCESSFUL]
    positions = rig.assert_smooth()
    assert np.abs(np.diff(speeds(positions)[:-30])).max() / 0.002 < 0.3  # the wave's own is 0.21
    last = wave(rig, np.array([1.1]))[0][0]
    assert 0.0 < (rig.robot.geometry.inverse(positions[-1]) - last).min() < 0.003


@pytest.mark.parametrize("moving", [False, True])
def test_a_trajectory_starts_at_its_stamp(rig, moving):
    old = rig.submit(Waypoint(LEFT - np.array([0.0, 0.0, 0.04]), 0.01)) if moving else None
    rig.bench.run(0.1)
    start = rig.bench.now + 1.0
    goal = rig.submit_points([0.4], [heights(rig) + 0.03], start_time=start)
    rig.bench.run(0.97)
    assert rig.position[2] <= LEFT[2] + 1e-5 and not (old and old.outcome.done())
    assert rig.outcome(goal).code is Code.SUCCESSFUL
    assert rig.bench.now - start == pytest.approx(0.4, abs=0.04)
    rig.assert_smooth()


@pytest.mark.parametrize("seed", all_but(2, range(10)))
def test_any_order_of_events_keeps_the_limits_and_answers_every_goal_once(rig, seed):
    rng, supervisor, goals, answers = np.random.default_rng(seed), rig.supervisor, [], []
    rig.simulation.latency, workspace = rng.choice([0.001, 0.015]), rig.robot.workspace

    def somewhere():
        return rig.position + rng.choice([0.1, 1.0]) * (
            motion.random_point(rng, workspace) - rig.position
        )

    def keep(goal):
        goal.outcome.add_done_callback(lambda _: answers.append(goal))
        goals.append(goal)

    def send(**options):
        blends = rng.choice([0.0, 0.003, 0.03, 0.03], rng.integers(1, 4))
        keep(rig.submit(*(Waypoint(somewhere(), 0.0, blend) for blend in blends), **options))

    orders = {
        lambda: send(queued=True): 8,
        send: 1,
        lambda: send(in_flight=True): 2,
        lambda: keep(rig.submit_points([1.0], [rig.robot.geometry.inverse(somewhere())])): 1,
        lambda: goals and supervisor.cancel(goals[-rng.integers(1, min(len(goals), 3) + 1)]): 2,
        lambda: supervisor.stop("stop"): 1,
        supervisor.pause: 1,
        supervisor.resume: 3,
        lambda: supervisor.set_speed_scale(rng.choice([0.0, 1.0, 1.0, 0.99, rng.random()])): 4,
        lambda: rig.control.follow(somewhere() + rng.choice([0.0, 0.1])): 2,
        lambda: rig.control.jog(rng.uniform(-0.3, 0.3, 3)): 1,
    }
    weights = np.array(list(orders.values())) / sum(orders.values())
    for choice in rng.choice(len(orders), 60, p=weights):
        with suppress(TriglideError):
            list(orders)[choice]()
        rig.bench.run(rng.choice([0.0, 0.004, 0.02, 0.1, 0.3]))
    supervisor.set_speed_scale(1.0)
    with suppress(TriglideError):
        supervisor.resume()
    rig.bench.run_until(lambda: supervisor.state is State.IDLE and len(answers) >= len(goals))
    rig.rest()
    assert sorted(map(id, answers)) == sorted(map(id, goals))
    for outcome in (goal.outcome.result(0) for goal in goals):
        assert outcome.code is not Code.HARDWARE_FAULT and "planning failed" not in outcome.message
    rig.assert_smooth()
