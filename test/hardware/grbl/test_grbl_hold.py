"""GRBL's feed hold and resume, and where the tool is shown while the board stands."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from support.controllers import (
    finish,
    move,
    run_to,
    start_move,
)
from support.grbl_bench import aborted
from support.supervised import Supervised

from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState
from triglide_ros.motion.program import Waypoint


def test_hold_and_resume(bench):
    assert not bench.driver.feed_hold(True).success
    start_move(bench, -0.3)
    run_to(bench, 0.2)
    assert bench.driver.feed_hold(True).success
    bench.run(0.2)
    held = bench.seen
    bench.run(3.0)
    assert bench.seen == held
    assert (held.stream_state, held.velocities) == (StreamState.RUNNING, [0.0] * 3)
    bench.driver.feed_hold(False)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == [-24000] * 3


@pytest.mark.parametrize("by", ["service", "button"])
def test_a_hold_in_a_cut_ends_the_move_and_its_beam(bench, by):
    plan = move(bench.seen.positions, -0.05, speed=0.02, tool=True)
    bench.driver.submit(replace(plan.chunk(), beam=plan.tool))
    run_to(bench, 0.2)
    assert bench.board.tool
    if by == "service":
        bench.driver.feed_hold(True)
    else:
        bench.driver.output.extend(b"!")
    bench.run(0.2)
    assert not bench.board.tool
    assert "beam" in aborted(bench) and bench.seen.homed


@pytest.mark.parametrize("after", [0.0, 0.02, 0.038])
def test_a_resume_while_it_still_brakes_is_not_lost(bench, after):
    start_move(bench, -0.2)
    run_to(bench, 0.2)
    bench.driver.feed_hold(True)
    bench.run(after)
    assert bench.driver.feed_hold(False).success
    bench.run(0.8)
    assert (bench.seen.stream_state, bench.board.steps) == (StreamState.DONE, [-16000] * 3)


def test_a_hold_overrules_a_resume_that_still_waits(bench):
    start_move(bench, -0.2)
    run_to(bench, 0.2)
    for hold in (True, False, True):
        bench.driver.feed_hold(hold)
    bench.run(0.8)
    assert bench.board.steps[0] > -6000


def delayed(milliseconds):
    """Return a wire on which the bytes take that long."""
    under_way = deque([b""] * milliseconds)
    return lambda data: under_way.append(data) or under_way.popleft()


def resumed_as_a_report_is_due(bench, later):
    """Hold a move, and resume it `later` [ms] than the driver asks for the status."""
    bench.to_host = delayed(6)
    plan = start_move(bench, -0.3, tool=True)
    run_to(bench, 0.2)
    bench.driver.feed_hold(True)
    bench.run(0.2)
    asked = []
    bench.to_board = lambda data: asked.append(b"?" in data) or data
    bench.run_until(lambda: sum(asked) == 2)
    period = len(asked) - 1 - asked.index(True)
    bench.run((period - 1 + later) / 1000)
    bench.driver.feed_hold(False)
    return plan


@pytest.mark.parametrize("later", [0, 1, 3])
def test_an_emergency_stop_just_after_a_resume_trusts_no_older_report(bench, later):
    resumed_as_a_report_is_due(bench, later)
    bench.run(0.002)
    bench.driver.emergency_stop()
    assert aborted(bench) == "emergency stop; call reset, then home"


@pytest.mark.parametrize("later", [0, 1, 3])
def test_a_stop_just_after_a_resume_is_an_ordinary_one(bench, later):
    plan = resumed_as_a_report_is_due(bench, later)
    bench.run(0.01)
    first = int((bench.seen.stream_time + bench.seen.replace_lead) / SETPOINT_PERIOD)
    bench.driver.submit(plan.stopped_at(first).chunk(first, revision=1))
    assert (finish(bench).stream_state, bench.board.tool) == (StreamState.DONE, True)


def test_a_hold_that_brakes_into_the_end_of_a_move_lets_it_arrive(bench):
    for wait in range(0, 36, 4):  # each phase of the reports
        plan = move(bench.seen.positions, -0.01, speed=0.02)
        bench.run(wait / 1000)
        bench.driver.submit(plan.chunk())
        final = plan.final_counts(bench.driver.settings)
        bench.run_until(lambda final=final: bench.board.steps[0] - final[0] < 15)
        bench.driver.feed_hold(True)
        assert (finish(bench).stream_state, bench.board.steps) == (StreamState.DONE, final)
        bench.driver.feed_hold(False)
        bench.run(0.2)


def test_a_hold_that_the_button_ended_unseen_is_forgotten(bench):
    start_move(bench, -0.01)
    bench.driver.feed_hold(True)
    bench.to_board = lambda data: data.replace(b"!", b"")
    assert finish(bench).stream_state is StreamState.DONE
    bench.run_until(lambda: bench.seen.ready, timeout=0.2)


def test_a_held_move_is_dropped_when_the_planner_is_gone(bench):
    start_move(bench, -0.3, tool=True)
    run_to(bench, 0.2)
    bench.driver.feed_hold(True)
    bench.run(0.2)
    bench.driver.lose_planner("gone")
    assert aborted(bench) == "gone"


def held_at_rest(bench):
    start_move(bench, -0.01, tool=True)
    finish(bench)
    bench.board.write(b"!")
    bench.run_until(lambda: not bench.seen.ready, timeout=0.1)


@pytest.mark.parametrize("by_button", [False, True])
def test_a_feed_hold_at_rest_keeps_the_tool_and_bars_moves_until_the_resume(bench, by_button):
    held_at_rest(bench)
    bench.run(3.0)
    assert "in a feed hold" in bench.outcome(bench.driver.home()).message
    start_move(bench, -0.01, tool=True)
    assert finish(bench).stream_state is StreamState.ABORTED
    if by_button:
        bench.board.write(b"~")
    else:
        assert bench.driver.feed_hold(False).success
    bench.run_until(lambda: bench.seen.ready, timeout=0.1)
    assert (bench.board.steps, bench.board.tool) == ([-800] * 3, True)
    start_move(bench, -0.01, tool=True)
    assert (finish(bench).stream_state, bench.board.steps) == (StreamState.DONE, [-1600] * 3)


def test_a_reset_ends_a_feed_hold_at_rest(bench):
    held_at_rest(bench)
    assert bench.outcome(bench.driver.reset()).success
    assert (bench.seen.ready, bench.board.tool) == (True, False)


def shown_errors(robot, seconds):
    """Run on, and return how far [m] the shown tool is from the true one, every 10 ms."""
    errors = []
    for _ in range(round(seconds / 0.01)):
        robot.bench.run(0.01)
        errors.append(np.linalg.norm(robot.supervisor.tool_state()[0] - robot.position))
    return np.array(errors)


@pytest.fixture
def descending():
    """The supervisor and its goal, with the tool at full speed."""
    robot = Supervised(kind="grbl", hardware__controller="grbl")
    goal = robot.submit(Waypoint((0.0, 0.0, 0.01)))
    run_to(robot.bench, 0.2)
    return robot, goal


def test_the_shown_tool_stands_through_a_feed_hold_and_moves_on_after_it(descending):
    robot, goal = descending
    robot.bench.driver.feed_hold(True)
    assert shown_errors(robot, 0.2).max() < 0.04
    assert shown_errors(robot, 1.0).max() < 0.0001
    assert robot.supervisor.tool_state()[1] == [0.0] * 3
    robot.bench.driver.feed_hold(False)
    assert shown_errors(robot, 0.7).max() < 0.025
    assert robot.outcome(goal).message == "arrived"


@pytest.mark.parametrize(("by_button", "wait"), [(False, 0.0), (False, 0.5), (True, 0.5)])
def test_a_stop_during_a_feed_hold_ends_the_move_where_it_stands(descending, by_button, wait):
    robot, goal = descending
    height = robot.position[2]
    if by_button:
        robot.bench.board.write(b"!")
    else:
        robot.bench.driver.feed_hold(True)
    robot.bench.run(wait)
    robot.bench.run_until(robot.supervisor.stop("stopped").done, timeout=0.5)
    assert "during a feed hold" in robot.outcome(goal).message
    robot.bench.board.write(b"~")
    robot.bench.run(0.3)
    assert height - robot.position[2] < 0.01
    assert robot.bench.board.holding
    assert robot.move(Waypoint((0.0, 0.0, 0.25))).message == "arrived"


def test_a_stop_after_a_feed_hold_is_an_ordinary_one(descending):
    robot, goal = descending
    robot.bench.driver.feed_hold(True)
    robot.bench.run(0.2)
    robot.bench.board.write(b"~")  # the board's own button
    robot.bench.run(0.1)
    robot.supervisor.stop("stopped")
    assert robot.outcome(goal).message == "stopped"


def test_the_shown_tool_keeps_up_through_a_dwell():
    robot = Supervised(kind="grbl", hardware__controller="grbl")
    goal = robot.submit(Waypoint((0.0, 0.0, 0.25), dwell=2.0), Waypoint((0.0, 0.0, 0.1)))
    assert shown_errors(robot, 3.0).max() < 0.015
    assert robot.outcome(goal).message == "arrived"
