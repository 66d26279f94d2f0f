"""A stall of the host or of the planner costs time, and nothing else. Judged by the pins."""

from dataclasses import replace

import numpy as np
import pytest
from support.controllers import (
    TOP_SPEED,
    Plan,
    finish,
    homed,
    move,
    peak_acceleration,
    run_to,
    start_move,
    trapezoid,
)
from support.io import record_edges, wired

from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState
from triglide_ros.link.timeouts import LONGEST_STALL, SILENCE


def helix(start, tool=False):
    """Return a plan that sinks by 4 cm in four turns, at nearly the limit of acceleration."""
    radius, turns = 0.008, 4
    duration, share = trapezoid(1.0, 0.94, 4.0)
    times = np.arange(round(duration / SETPOINT_PERIOD) + 2) * SETPOINT_PERIOD
    done, rate = (each[:, None] for each in share(times))
    angles = 2 * np.pi * (turns * done + np.arange(3) / 3)
    positions = start + radius * (np.sin(angles) - np.sin(angles[0])) - 0.04 * done
    return Plan(positions, (radius * np.cos(angles) * 2 * np.pi * turns - 0.04) * rate, tool)


def lowered(kind, **changes):
    bench = homed(kind, **changes)
    start_move(bench, -0.02)
    finish(bench)
    return bench


def stall(bench, seconds):
    bench.host_runs = False
    bench.run(seconds)
    bench.host_runs = True


def steps_off_the_path(trace, path):
    """Return how far [steps] a trace strays from the straight lines between the rows of a path."""
    starts, ways = path[:-1], np.diff(path, axis=0)
    offsets = np.unique(trace, axis=0)[:, None] - starts
    shares = np.clip((offsets * ways).sum(2) / np.maximum((ways**2).sum(1), 1e-12), 0, 1)
    return np.abs(offsets - shares[..., None] * ways).max(2).min(1).max()


def assert_rests_on_its_path(bench, plan, since):
    """Return the setpoint. Two steps are 0.025 mm."""
    seen, path = finish(bench), plan.steps(bench.driver.settings)
    assert (seen.stream_state, seen.ready, seen.reason) == (StreamState.STALLED, True, "")
    setpoint = round(seen.stream_time / SETPOINT_PERIOD)
    assert seen.stream_time == pytest.approx(setpoint * SETPOINT_PERIOD)
    assert bench.board.steps == list(seen.counts) == np.rint(path[setpoint]).tolist()
    assert steps_off_the_path(bench.trace(since), path) <= 2.0
    assert peak_acceleration(bench.trace(since)) <= 5.0
    assert seen.details["stalls"] == 1
    return setpoint


@pytest.mark.parametrize(("at", "seconds"), [(0.05, 0.55), (0.33, 0.7), (0.51, LONGEST_STALL)])
def test_a_stall_of_the_host_brakes_on_the_path(kind, at, seconds):
    bench = lowered(kind)
    plan, since = helix(bench.seen.positions), len(bench.history)
    bench.driver.submit(plan.chunk())
    run_to(bench, at)
    stall(bench, seconds)
    setpoint = assert_rests_on_its_path(bench, plan, since)
    onward = move(plan.positions[setpoint], -0.001)
    bench.driver.submit(replace(onward.chunk(), based_on=bench.now))
    assert finish(bench).stream_state is StreamState.DONE


@pytest.mark.parametrize("sent", [60, 317])
def test_a_stall_of_the_planner_brakes_on_the_path(kind, sent):
    bench = lowered(kind)
    plan, since = helix(bench.seen.positions), len(bench.history)
    bench.driver.submit(plan.chunk(0, sent))
    assert sent - 25 < assert_rests_on_its_path(bench, plan, since) < sent
    bench.driver.submit(plan.chunk(sent))  # too late
    bench.run(0.1)
    assert bench.seen.stream_state is StreamState.STALLED
    assert bench.board.steps == list(bench.seen.counts)


@pytest.mark.parametrize("delay", [0.0, 0.001, 0.004, 0.012, 0.03])
def test_a_stall_with_a_replacement_on_its_way_tells_which_track_was_played(kind, delay):
    bench = lowered(kind)
    plan, since = move(bench.seen.positions, (-0.2, -0.1, 0.0), speed=0.1), len(bench.history)
    bench.driver.submit(plan.chunk())
    run_to(bench, 0.2)
    first = round((0.21 + bench.seen.replace_lead) / SETPOINT_PERIOD)
    aside = move(np.zeros(3), (0, 0, -0.1), speed=0.1)
    other = Plan(plan.positions, plan.velocities)
    other.stream = plan.stream
    other.positions[first : first + len(aside)] += aside.positions
    other.velocities[first : first + len(aside)] += aside.velocities
    bench.driver.submit(other.chunk(first, first + 300, revision=1))
    bench.run(delay)
    stall(bench, 0.6)
    seen = finish(bench)
    assert seen.revision + seen.rejected_revision == 1
    assert_rests_on_its_path(bench, other if seen.revision else plan, since)
    onward = start_move(bench, (0.02, -0.02, 0.01), speed=0.05)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == onward.final_counts(bench.driver.settings)


def test_outputs_switch_where_they_should_in_the_tail_and_none_beyond_it(kind):
    bench = lowered(kind, **wired(kind))
    plan = move(bench.seen.positions, -0.2)
    plan.changes = [(at, "valve", at % 20 == 0) for at in range(160, 200, 10)]
    edges = record_edges(bench)
    bench.driver.submit(plan.chunk(0, 189))
    setpoint = round(finish(bench).stream_time / SETPOINT_PERIOD)
    assert 180 <= setpoint < 189
    assert [on for _, _, on, _ in edges] == [True, False, True]
    for (_, _, _, steps), (at, _, _) in zip(edges, plan.changes, strict=False):
        assert abs(steps[0] - plan.steps(bench.driver.settings)[at, 0]) <= TOP_SPEED * 240


def test_a_beam_is_on_until_the_tool_rests_and_no_longer(kind):
    bench = lowered(kind)
    plan, since = helix(bench.seen.positions, tool=True), len(bench.history)
    bench.driver.submit(replace(plan.chunk(), beam=plan.tool))
    run_to(bench, 0.2)
    bench.host_runs = False
    bench.run_until(lambda: not bench.board.tool, timeout=0.6)
    off_at = len(bench.history)
    stall(bench, 1.5)
    assert np.ptp(bench.trace(off_at - 1), axis=0).max() <= 1
    assert np.ptp(bench.trace(off_at - 20), axis=0).max() > 1
    assert_rests_on_its_path(bench, plan, since)
    assert not bench.board.tool


def test_a_gripper_holds_through_a_short_stall_for_as_long_as_the_planner_lives(kind):
    bench = lowered(kind)
    plan, since = helix(bench.seen.positions, tool=True), len(bench.history)
    bench.driver.submit(plan.chunk())
    run_to(bench, 0.2)
    bench.observe = lambda: bench.board.tool or pytest.fail("the part was dropped")
    stall(bench, 0.7)
    bench.driver.on_planner_heard(0.0)
    assert_rests_on_its_path(bench, plan, since)
    for _ in range(6):
        bench.driver.on_planner_heard(0.0)
        bench.run(0.2)
    bench.observe = None
    bench.run(0.9)
    assert (bench.seen.stream_state, bench.board.tool) == (StreamState.ABORTED, False)


def test_a_stall_that_has_made_an_output_safe_ends_the_move(kind):
    bench = lowered(kind)
    plan = helix(bench.seen.positions, tool=True)
    bench.driver.submit(plan.chunk())
    run_to(bench, 0.2)
    before = bench.now
    stall(bench, bench.driver.settings.link_timeout + 0.04)
    assert not bench.board.tool
    seen = finish(bench)
    assert (seen.stream_state, seen.ready) == (StreamState.ABORTED, True)
    assert "went to its safe state" in seen.reason
    bench.driver.submit(replace(move(seen.positions, -0.01).chunk(), based_on=before))
    assert (bench.seen.stream_state, bench.seen.reason) == (StreamState.ABORTED, seen.reason)


def test_a_planner_that_wakes_too_late_cannot_go_on_from_an_old_report(kind):
    bench = lowered(kind)
    bench.driver.submit(helix(bench.seen.positions).chunk(0, 100))
    seen = finish(bench)
    bench.run(LONGEST_STALL - 0.2)
    assert bench.seen.stream_state is StreamState.STALLED
    bench.run_until(lambda: bench.seen.stream_state is StreamState.ABORTED, SILENCE - 2.0)
    bench.driver.submit(replace(move(seen.positions, -0.01).chunk(), based_on=bench.now - 0.1))
    assert bench.seen.stream_state is StreamState.ABORTED


def test_withdrawing_a_stalled_stream_makes_the_outputs_safe(kind):
    bench = lowered(kind)
    plan = helix(bench.seen.positions, tool=True)
    bench.driver.submit(plan.chunk(0, 100))
    assert (finish(bench).stream_state, bench.board.tool) == (StreamState.STALLED, True)
    bench.driver.submit(plan.chunk(100, 100))
    bench.run(0.15)
    assert (bench.seen.stream_state, bench.board.tool) == (StreamState.ABORTED, False)


def test_a_machine_that_brakes_too_slowly_for_a_tail_still_keeps_moving(kind):
    bench = lowered(kind, limits__carriage_acceleration=0.25)
    plan, since = move(bench.seen.positions, -0.3, speed=0.25, acceleration=0.25), bench.now
    bench.driver.submit(plan.chunk(0, 320))
    for first in range(320, len(plan), 50):
        run_to(bench, (first - 270) * SETPOINT_PERIOD)
        bench.driver.submit(plan.chunk(first, first + 50))
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.now - since < plan.duration + 0.2
