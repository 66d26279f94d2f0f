"""Queued goals, through the supervisor, the real driver and a simulated controller."""

import numpy as np
import pytest
from support import motion
from support.supervised import at, speeds

from triglide_ros.motion import Program, Tool, Waypoint, pick_and_place
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.execution.queue import MAX_GOALS
from triglide_ros.motion.execution.source import State
from triglide_ros.motion.planning import plan

START = (-0.08, -0.04, 0.05)
CORNERS = [(0.06, -0.04, 0.05), (0.06, 0.05, 0.05), (-0.06, 0.05, 0.08), (-0.06, -0.03, 0.05)]
ROUND = [Waypoint(corner, blend_radius=0.015) for corner in CORNERS]


@pytest.fixture
def rig():
    return at(START)


def codes(rig, goals):
    return [rig.outcome(goal).code for goal in goals]


def as_one(rig, waypoints):
    return plan(Program.of(waypoints), START, rig.robot.workspace, rig.robot.limits).duration


def test_blended_goals_run_as_one_program_and_each_ends_in_its_turn(rig):
    goals = [rig.queue(waypoint) for waypoint in ROUND]
    for goal, corner in zip(goals, CORNERS, strict=True):
        assert rig.outcome(goal).code is Code.SUCCESSFUL and goal.progress == 1.0
        assert np.linalg.norm(rig.position - corner) < 0.015
    positions = rig.assert_smooth()
    assert speeds(positions)[50:-50].min() > 0.1
    assert len(speeds(positions)) * 0.002 == pytest.approx(as_one(rig, ROUND), rel=0.02)
    assert motion.distance_off_path(positions, START, ROUND) < 1e-9
    assert goals[-1].counts == goals[-1].planned_counts == list(rig.bench.board.steps)


def test_arches_switch_the_tool_where_one_program_would(rig):
    arches = [pick_and_place((-0.07, 0.01 * n, 0.01), (0.07, 0.0, 0.01)) for n in range(3)]
    switched = []

    def note(relay=rig.bench.observe):
        relay()
        if rig.bench.board.tool != bool(len(switched) % 2):
            switched.append(rig.position)

    rig.bench.observe = note
    assert set(codes(rig, [rig.queue(*arch) for arch in arches])) == {Code.SUCCESSFUL}
    everything = [waypoint for arch in arches for waypoint in arch]
    expected = [waypoint.position for waypoint in everything if waypoint.tool]
    assert np.abs(np.subtract(switched, expected)).max() < 1e-4
    assert len(speeds(rig.assert_smooth())) * 0.002 < 1.02 * as_one(rig, everything)


def test_without_a_blend_the_tool_stops_exactly_and_goes_on_at_once(rig):
    exact = [Waypoint(corner) for corner in CORNERS]
    assert set(codes(rig, [rig.queue(waypoint) for waypoint in exact])) == {Code.SUCCESSFUL}
    positions = rig.assert_smooth()
    assert motion.distance_off_path(positions, START, exact) < 1e-9
    assert len(speeds(positions)) * 0.002 < 1.01 * as_one(rig, exact)


@pytest.mark.parametrize("after", np.arange(0.2, 0.55, 0.035))
def test_a_goal_that_comes_late_still_runs_within_the_limits(rig, after):
    first = rig.queue(ROUND[0])
    rig.bench.run(after)
    assert codes(rig, [first, rig.queue(Waypoint(CORNERS[1]))]) == [Code.SUCCESSFUL] * 2
    assert motion.distance_off_path(rig.assert_smooth(), START, ROUND[:2]) < 1e-9


def test_a_chain_of_short_goals_does_not_stop(rig):
    angles = np.linspace(0.0, 2.0, 40)[1:]
    points = START + 0.06 * np.column_stack([np.sin(angles), 1 - np.cos(angles), 0 * angles])
    goals = [rig.queue(Waypoint(point, 0.05, 0.01)) for point in points]
    assert set(codes(rig, goals)) == {Code.SUCCESSFUL}
    assert speeds(rig.assert_smooth())[80:-50].min() > 0.03


def test_a_bad_goal_is_refused_at_once_and_disturbs_nothing(rig):
    high = Waypoint((-0.06, 0.1, 0.267))
    good = [rig.queue(high)]
    bad = [rig.queue(Waypoint((0.06, 0.1, 0.267))), rig.queue(Waypoint((0.5, 0.0, 0.0)))]
    good.append(rig.queue(Waypoint(START)))
    assert codes(rig, bad) == [Code.OUTSIDE_WORKSPACE] * 2 and good[0].progress < 0.1
    assert codes(rig, good) == [Code.SUCCESSFUL] * 2
    rig.assert_smooth()


@pytest.mark.parametrize("paused", [False, True])
def test_cancelling_one_drops_those_after_it_and_the_one_before_ends_on_its_waypoint(rig, paused):
    goals = [rig.queue(waypoint) for waypoint in ROUND]
    rig.bench.run(0.15)
    if paused:
        rig.bench.run_until(rig.supervisor.pause().done)
    rig.supervisor.cancel(goals[1])
    assert codes(rig, goals[1:]) == [Code.CANCELED] * 3 and not goals[0].outcome.done()
    assert rig.outcome(goals[3]).message == "a goal before it was canceled"
    if paused:
        rig.supervisor.resume()
    assert rig.outcome(goals[0]).code is Code.SUCCESSFUL
    assert rig.assert_smooth()[-1] == pytest.approx(CORNERS[0], abs=1e-9)


@pytest.mark.parametrize(
    ("event", "code"),
    [
        (lambda rig: rig.supervisor.stop("stop"), Code.STOPPED),
        (lambda rig: rig.submit(Waypoint(START)), Code.PREEMPTED),
        (lambda rig: rig.submit(Waypoint(START), in_flight=True), Code.PREEMPTED),
        (lambda rig: rig.bench.driver.emergency_stop(), Code.HARDWARE_FAULT),
    ],
)
def test_a_stop_a_takeover_and_a_fault_drop_the_queue(rig, event, code):
    goals = [rig.queue(Waypoint(corner, tool=Tool(n // 3))) for n, corner in enumerate(CORNERS)]
    assert rig.outcome(goals[0]).code is Code.SUCCESSFUL
    event(rig)
    assert codes(rig, goals[1:]) == [code] * 3
    rig.rest()
    assert rig.supervisor.state is State.IDLE and not rig.bench.board.tool


@pytest.mark.parametrize("after", [0.1, 0.42, 0.47, 1.0])
def test_a_pause_holds_the_queue_on_its_path(rig, after):
    goals = [rig.queue(waypoint) for waypoint in ROUND]
    rig.bench.run(after)
    rig.bench.run_until(rig.supervisor.pause().done)
    held = list(rig.bench.board.steps)
    rig.bench.run(0.3)
    assert rig.bench.board.steps == held and rig.supervisor.state is State.PAUSED
    rig.supervisor.resume()
    assert set(codes(rig, goals)) == {Code.SUCCESSFUL}
    assert motion.distance_off_path(rig.assert_smooth(), START, ROUND) < 1e-9


def test_the_queue_has_a_limit(rig):
    goals = [rig.queue(Waypoint(CORNERS[n % 2])) for n in range(MAX_GOALS + 1)]
    assert "the queue is full" in goals[-1].outcome.result(0).message
    assert not any(goal.outcome.done() for goal in goals[:-1])
