"""Waypoints that switch named outputs and wait for inputs, judged by the pins."""

import random

import numpy as np
import pytest
from support.io import IO_KINDS, SAFE, record_edges, wired
from support.schedule import all_but
from support.supervised import at

from triglide_ros.motion import SetOutput, WaitFor, Waypoint
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.execution.source import State
from triglide_ros.motion.signals import MAX_SWITCHES, SWITCH_WINDOW

START, A, B, C = (-0.06, 0.0, 0.1), (0.0, 0.0, 0.1), (0.06, 0.0, 0.1), (0.06, 0.05, 0.1)


def valve(on=True, lead=0.0):
    return [SetOutput("valve", on, lead)]


def marked(position, lead, **options):
    """A waypoint that switches the valve with a lead, and the belt on arrival."""
    return Waypoint(position, outputs=[*valve(lead=lead), SetOutput("belt", True)], **options)


def rigged(kind="embedded"):
    rig = at(START, kind=kind, **wired(kind))
    rig.edges = record_edges(rig.bench)
    return rig


@pytest.fixture
def rig():
    return rigged()


def place(rig, edge):
    robot = rig.robot
    heights = np.array(edge[3]) / robot.steps_per_meter + robot.workspace.switch_heights
    return robot.geometry.forward(heights)


def switched(rig):
    return [edge[1:3] for edge in rig.edges]


def assert_lead(rig, lead, position, within=3e-5):
    assert switched(rig) == [("valve", True), ("belt", True)]
    assert rig.edges[1][0] - rig.edges[0][0] == pytest.approx(lead, abs=0.0031)
    assert place(rig, rig.edges[1]) == pytest.approx(position, abs=within)


def run_to(rig, x):
    rig.bench.run_until(lambda: rig.position[0] > x)


@pytest.mark.parametrize("kind", IO_KINDS)
def test_an_output_is_switched_on_arrival_and_another_its_lead_before(kind):
    rig = rigged(kind)
    assert rig.move(marked(A, 0.08), Waypoint(B)).code is Code.SUCCESSFUL
    assert_lead(rig, 0.08, A)


@pytest.mark.parametrize("scale", [1.0, 0.3])
def test_a_lead_is_real_time_at_any_speed_scale_and_in_a_blend(rig, scale):
    rig.supervisor.set_speed_scale(scale)
    rig.move(marked(A, 0.12, speed=0.1, blend_radius=0.01), Waypoint(B, 0.1))
    assert_lead(rig, 0.12, A, within=4e-4)
    rig.assert_smooth()


@pytest.mark.parametrize(("before", "after"), [(1.0, 0.25), (0.4, 1.0)])
def test_a_lead_follows_a_change_of_the_speed_scale(rig, before, after):
    rig.supervisor.set_speed_scale(before)
    goal = rig.submit(marked(B, 0.2, speed=0.1))
    run_to(rig, 0.025)
    rig.supervisor.set_speed_scale(after)
    rig.outcome(goal)
    assert_lead(rig, 0.2, B)


def test_the_start_waits_for_a_lead_that_is_longer_than_the_way(rig):
    rig.move(marked(A, 1.0))
    assert_lead(rig, 1.0, A)
    assert place(rig, rig.edges[0]) == pytest.approx(START, abs=3e-5)


@pytest.mark.parametrize("scale", [1.0, 0.5])
def test_a_pause_holds_a_lead_back_and_the_resume_gives_all_of_it(rig, scale):
    rig.supervisor.set_speed_scale(scale)
    goal = rig.submit(marked(A, 0.02, speed=0.05), Waypoint(B))
    run_to(rig, -0.02)
    rig.supervisor.pause()
    rig.rest()
    rig.bench.run(1.0)
    assert rig.edges == []
    rig.supervisor.resume()
    assert rig.outcome(goal).code is Code.SUCCESSFUL
    assert_lead(rig, 0.02, A)


@pytest.mark.parametrize("scale", [1.0, 0.5])
def test_a_pulse_that_came_before_a_pause_does_not_come_again(rig, scale):
    rig.supervisor.set_speed_scale(scale)
    goal = rig.submit(Waypoint(A, 0.05, outputs=[*valve(True, 0.6), *valve(False, 0.55)]))
    rig.bench.run_until(lambda: len(rig.edges) == 2)
    rig.supervisor.pause()
    rig.rest()
    assert rig.supervisor.state is State.PAUSED
    rig.supervisor.resume()
    assert rig.outcome(goal).code is Code.SUCCESSFUL
    assert switched(rig) == [("valve", True), ("valve", False)]


@pytest.mark.parametrize("scale", [1.0, 0.5])
def test_a_stop_switches_nothing_that_it_does_not_reach(rig, scale):
    rig.supervisor.set_speed_scale(scale)
    goal = rig.submit(marked(A, 0.1, speed=0.05), Waypoint(B))
    run_to(rig, -0.009)
    rig.supervisor.stop("stopped")
    assert rig.outcome(goal).code is Code.STOPPED
    rig.move(Waypoint(B))
    assert rig.edges == []


def test_a_brake_switches_what_it_still_passes(rig):
    goal = rig.submit(Waypoint(A, blend_radius=0.01, outputs=valve()), marked(B, 0.0))
    run_to(rig, -0.016)
    rig.supervisor.stop("stopped")
    rig.outcome(goal)
    assert 0.0 < rig.position[0] < 0.05 and switched(rig) == [("valve", True)]
    assert place(rig, rig.edges[0]) == pytest.approx(A, abs=1e-3)


@pytest.mark.parametrize("blend", [0.0, 0.02])
def test_a_queued_goal_s_lead_reaches_back_into_the_goal_before(rig, blend):
    rig.submit(Waypoint(B, 0.15, blend))
    run_to(rig, -0.01)
    assert rig.outcome(rig.queue(marked(C, 0.45))).code is Code.SUCCESSFUL
    assert_lead(rig, 0.45, C)
    assert place(rig, rig.edges[0])[1] < 1e-3
    rig.assert_smooth()


def test_a_queued_goal_that_is_canceled_takes_its_lead_back(rig):
    first, second = rig.submit(Waypoint(B, 0.1)), rig.queue(marked(C, 0.8))
    run_to(rig, -0.01)
    rig.supervisor.cancel(second)
    assert rig.outcome(first).code is Code.SUCCESSFUL
    assert rig.edges == []


def test_an_output_at_the_end_of_a_goal_survives_the_blend_into_the_next(rig):
    rig.submit(marked(B, 0.3, speed=0.15, blend_radius=0.02))
    rig.bench.run_until(lambda: rig.edges)
    assert rig.bench.outcome(rig.bench.driver.set_output("valve", False)).success
    rig.outcome(rig.queue(Waypoint(C, 0.15)))
    assert switched(rig) == [("valve", True), ("valve", False), ("belt", True)]
    assert 1e-3 < np.linalg.norm(place(rig, rig.edges[2]) - B) < 0.01


def test_a_lead_does_not_overtake_an_earlier_switch_of_its_output(rig):
    rig.move(Waypoint(A, outputs=valve(False)), Waypoint(B, outputs=valve(True, 2.0)))
    assert switched(rig) == [("valve", True)]
    assert place(rig, rig.edges[0]) == pytest.approx(A, abs=3e-5)


def test_a_repeated_waypoint_makes_a_pulse_as_long_as_its_dwell(rig):
    rig.move(Waypoint(A, outputs=valve(), dwell=0.05), Waypoint(A, outputs=valve(False)))
    assert rig.edges[1][0] - rig.edges[0][0] == pytest.approx(0.05, abs=0.0021)


def test_more_switches_than_a_controller_holds_are_refused_before_anything_moves(rig):
    flicker = [Waypoint(A, outputs=valve(n % 2 == 0), dwell=0.01) for n in range(20)]
    outcome = rig.move(*flicker)
    assert outcome.code is Code.INVALID_GOAL and "more than 16 times" in outcome.message
    assert rig.position == pytest.approx(START, abs=3e-5) and rig.edges == []


@pytest.mark.parametrize("kind", IO_KINDS)
def test_as_many_switches_as_a_plan_allows_are_all_made(kind):
    rig, dwell = rigged(kind), SWITCH_WINDOW / MAX_SWITCHES + 1e-6
    flicker = [Waypoint(START, outputs=valve(n % 2 == 0), dwell=dwell) for n in range(60)]
    assert rig.move(*flicker).code is Code.SUCCESSFUL and len(rig.edges) == 60


@pytest.mark.parametrize("seed", all_but(2, range(6)))
def test_every_switch_comes_once_and_in_order_whatever_the_operator_does(rig, seed):
    chance, goals, supervisor = random.Random(seed), [], rig.supervisor
    for _ in range(4):
        waypoints = [
            Waypoint(
                (side * chance.uniform(0.03, 0.06), chance.uniform(-0.05, 0.05), 0.1),
                blend_radius=chance.choice([0.0, 0.01]),
                outputs=valve(side > 0, chance.choice([0.0, 0.03, 0.1])),
            )
            for side in (1, -1)
        ]
        goals.append(rig.queue(*waypoints))
    while not goals[-1].outcome.done():
        if chance.random() < 0.3:
            supervisor.pause()
            rig.bench.run(chance.uniform(0.0, 0.3))
            if not goals[-1].outcome.done():
                supervisor.resume()
        else:
            supervisor.set_speed_scale(chance.choice([0.0, 0.4, 0.8, 1.0, 1.0]))
        rig.bench.run(chance.uniform(0.02, 0.3))
    assert [goal.outcome.result().code for goal in goals] == [Code.SUCCESSFUL] * 4
    assert switched(rig) == [("valve", True), ("valve", False)] * 4
    rig.assert_smooth()


def waiting(rig, *waypoints, **options):
    goal = rig.submit(*waypoints, **options)
    rig.bench.run_until(lambda: rig.supervisor.state is State.WAITING)
    return goal


def test_a_wait_holds_the_tool_and_the_queue_until_the_input_comes(rig):
    gate = Waypoint(A, blend_radius=0.02, outputs=valve(), wait=WaitFor("vacuum"))
    goal, follower = rig.submit(gate, Waypoint(B, blend_radius=0.01)), rig.queue(Waypoint(C))
    rig.bench.run(2.0)
    assert rig.supervisor.state is State.WAITING and rig.supervisor.goal is goal
    assert rig.position == pytest.approx(A, abs=3e-5) and rig.bench.board.outputs["valve"]
    assert goal.progress == pytest.approx(0.5, abs=0.05)
    rig.bench.board.inputs["vacuum"] = True
    rig.bench.run_until(lambda: rig.position[0] > 1e-4, timeout=0.1)
    assert rig.outcome(goal).code is rig.outcome(follower).code is Code.SUCCESSFUL
    assert rig.assert_smooth()[-1] == pytest.approx(C)


def test_waits_follow_each_other_and_may_end_a_goal(rig):
    inputs = rig.bench.board.inputs
    inputs["barrier"] = True
    here = [Waypoint(A, wait=WaitFor("barrier", value)) for value in (True, False)]
    goal = rig.submit(*here, Waypoint(B, blend_radius=0.01, wait=WaitFor("vacuum")))
    follower = rig.queue(Waypoint(C))
    for position, name in ((A, "barrier"), (B, "vacuum")):
        rig.bench.run(1.5)
        assert rig.position == pytest.approx(position, abs=3e-5) and not goal.outcome.done()
        inputs[name] = not inputs[name]
    assert rig.outcome(goal).code is rig.outcome(follower).code is Code.SUCCESSFUL


def test_a_timeout_ends_the_goal_and_those_behind_it_and_a_pause_does_not_count(rig):
    goal = waiting(rig, Waypoint(A, wait=WaitFor("vacuum", True, 0.5)), marked(B, 5.0))
    follower, began = rig.queue(Waypoint(C)), rig.bench.now
    rig.supervisor.pause()
    rig.bench.board.inputs["vacuum"] = True
    rig.bench.run(1.0)
    rig.bench.board.inputs["vacuum"] = False
    rig.bench.run(0.1)
    rig.supervisor.resume()
    outcome = rig.outcome(goal)
    assert rig.bench.now - began == pytest.approx(1.6, abs=0.02)
    assert outcome.code is Code.TIMED_OUT
    assert outcome.message == "waypoint 1: the input vacuum was not on within 0.5 s"
    assert rig.outcome(follower).code is Code.CANCELED
    assert goal.counts == goal.planned_counts and rig.bench.board.outputs == SAFE
    assert rig.move(Waypoint(B)).code is Code.SUCCESSFUL


@pytest.mark.parametrize(
    ("end", "code"),
    [
        (lambda rig, goal: rig.supervisor.stop("stopped"), Code.STOPPED),
        (lambda rig, goal: rig.supervisor.cancel(goal), Code.CANCELED),
        (lambda rig, goal: rig.submit(Waypoint(A)), Code.PREEMPTED),
        (lambda rig, goal: rig.submit(Waypoint(A), in_flight=True), Code.PREEMPTED),
        (lambda rig, goal: rig.bench.driver.emergency_stop(), Code.HARDWARE_FAULT),
    ],
)
def test_a_wait_ends_as_a_move_does(rig, end, code):
    goal = waiting(rig, Waypoint(A, wait=WaitFor("vacuum")), Waypoint(B))
    end(rig, goal)
    rig.bench.run(0.1)
    assert goal.outcome.result(0).code is code
    rig.bench.board.inputs["vacuum"] = True
    rig.bench.run(0.5)
    assert rig.position == pytest.approx(A, abs=3e-5)


def test_a_goal_that_takes_over_in_flight_switches_and_waits(rig):
    rig.submit(Waypoint(B, 0.05))
    run_to(rig, -0.05)
    goal = waiting(rig, marked(A, 0.05, wait=WaitFor("vacuum")), Waypoint(C), in_flight=True)
    assert_lead(rig, 0.05, A)
    rig.bench.board.inputs["vacuum"] = True
    assert rig.outcome(goal).code is Code.SUCCESSFUL


def test_what_lies_behind_a_wait_is_checked_before_anything_moves(rig):
    outcome = rig.move(Waypoint(A, wait=WaitFor("vacuum")), Waypoint(B), Waypoint((0, 0, -0.01)))
    assert outcome.code is Code.OUTSIDE_WORKSPACE and outcome.message.startswith("waypoint 3")
    assert rig.position == pytest.approx(START, abs=3e-5)
