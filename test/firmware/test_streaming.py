"""Streams and their replacement, judged by the pins."""

import numpy as np
import pytest
from support.controllers import (
    dwell,
    finish,
    move,
    peak_acceleration,
    run_to,
    start_move,
)
from support.klipper import is_klipper

from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState


def lag_and_error(trace, plan, machine):
    """Return the delay [ms] that best fits a trace to a plan, and the worst error [steps] left."""
    planned, times = plan.steps(machine), np.arange(len(plan)) * SETPOINT_PERIOD * 1000

    def error(lag):
        at = np.arange(len(trace)) - lag
        expected = np.column_stack([np.interp(at, times, column) for column in planned.T])
        return np.abs(trace - expected).max()

    coarse = min(np.arange(0.0, 100.0), key=error)
    lag = min(coarse + np.arange(-1, 1, 0.004), key=error)
    return lag, error(lag)


def test_the_pins_follow_the_plan_within_a_step(bench, kind):
    since = len(bench.history) - 1
    plan = start_move(bench, (-0.1, -0.137, -0.0123456))
    seen = finish(bench)
    assert seen.stream_state is StreamState.DONE
    assert seen.stream_time == pytest.approx(plan.duration)
    assert bench.board.steps == list(seen.counts) == [-8000, -10960, -988]
    lag, error = lag_and_error(bench.trace(since), plan, bench.driver.settings)
    assert error <= 1.0
    assert lag < (80 if is_klipper(kind) else 60)


def test_progress_and_velocity_are_those_of_the_pins(bench):
    start_move(bench, (-0.06, -0.03, 0.0), speed=0.2)
    run_to(bench, 0.2)
    seen = bench.seen
    assert seen.velocities == pytest.approx([-0.2, -0.1, 0.0], abs=1e-3)
    by_the_pins = -bench.board.steps[0] / 80000 / 0.2 + 0.02
    assert seen.stream_time == pytest.approx(by_the_pins, abs=0.003)


def test_a_stream_arrives_in_chunks(bench):
    plan = move(bench.seen.positions, (-0.1, -0.05, -0.08), speed=0.1)
    bench.driver.submit(plan.chunk(0, 300))
    for first in range(300, len(plan), 37):
        run_to(bench, (first - 300) * SETPOINT_PERIOD)
        bench.driver.submit(plan.chunk(first, first + 37))
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == [-8000, -4000, -6400]


def test_moves_of_less_than_a_step_add_up_exactly(bench):
    heights = np.array(bench.seen.positions)
    for _ in range(25):
        plan = move(heights, -4e-6)
        heights = plan.positions[-1]
        bench.driver.submit(plan.chunk())
        assert finish(bench).stream_state is StreamState.DONE
        assert bench.board.steps == plan.final_counts(bench.driver.settings)
    assert bench.board.steps == [-8, -8, -8]


def test_the_tool_switches_in_step_with_the_motion(bench):
    plan = move(bench.seen.positions, -0.02, speed=0.1)
    plan.tool[40:] = True
    plan.tool[77:] = False
    bench.driver.submit(plan.chunk())
    for index, state in ((40, True), (77, False)):
        bench.run_until(lambda state=state: bench.board.tool == state)
        due = plan.steps(bench.driver.settings)[index, 0]
        assert due - 9 <= bench.board.steps[0] <= due + 1  # 8 steps pass in one time step


def test_a_stream_may_be_only_a_change_of_the_tool(bench):
    bench.driver.submit(dwell(bench.seen.positions, 0.0, tool=True).chunk())
    seen = finish(bench)
    assert (seen.stream_state, seen.tool, bench.board.tool) == (StreamState.DONE, True, True)


def replace_soon(bench, plan, revision, make):
    """Offer `make(first)` as a replacement, one `replace_lead` ahead; return it once settled."""
    seen = bench.seen
    first = int((seen.stream_time + seen.replace_lead) / SETPOINT_PERIOD) + 1
    other = make(first)
    bench.driver.submit(other.chunk(first, revision=revision))
    bench.run_until(lambda: revision in (bench.seen.revision, bench.seen.rejected_revision))
    return other if bench.seen.revision == revision else plan


def test_a_replacement_takes_over_without_a_seam(bench):
    since = len(bench.history) - 1
    plan = start_move(bench, (-0.2, -0.1, -0.15))
    run_to(bench, 0.12)
    stopped = replace_soon(bench, plan, 1, plan.stopped_at)
    seen = finish(bench)
    assert (seen.stream_state, seen.revision) == (StreamState.DONE, 1)
    assert bench.board.steps == stopped.final_counts(bench.driver.settings)
    assert lag_and_error(bench.trace(since), stopped, bench.driver.settings)[1] <= 1.0


def test_fifty_replacements_a_second_are_all_taken(bench):
    since = len(bench.history) - 1
    plan = start_move(bench, (-0.25, -0.1, -0.15))
    for revision in range(1, 26):
        run_to(bench, 0.02 * revision)
        replace_soon(bench, plan, revision, lambda _: plan)
        assert bench.seen.revision == revision
    assert finish(bench).stream_state is StreamState.DONE
    assert lag_and_error(bench.trace(since), plan, bench.driver.settings)[1] <= 1.0


def test_a_replacement_may_start_anywhere_in_the_queue(bench):
    plan = start_move(bench, (-0.2, -0.07, -0.11), speed=0.15, tool=True)
    for revision, depth in enumerate((170, 120, 95, 85, 40, 160), 1):
        run_to(bench, 0.101 * revision)
        first = int(bench.seen.stream_time / SETPOINT_PERIOD) + depth
        bench.driver.submit(plan.chunk(first, revision=revision))
    assert (finish(bench).stream_state, bench.seen.revision) == (StreamState.DONE, 6)
    assert bench.board.steps == [-16000, -5600, -8800]


def test_a_replacement_may_undo_a_stop(bench):
    plan = start_move(bench, -0.08)
    run_to(bench, 0.08)
    stopped = replace_soon(bench, plan, 1, lambda first: plan.stopped_at(first + 20))
    assert len(stopped) < len(plan)
    replace_soon(bench, stopped, 2, lambda _: plan)
    assert finish(bench).revision == 2
    assert bench.board.steps == [-6400] * 3


def test_a_late_replacement_leaves_the_old_motion_undisturbed(bench):
    since = len(bench.history) - 1
    plan = start_move(bench, (-0.2, -0.1, -0.15))
    run_to(bench, 0.1)
    bench.driver.submit(plan.stopped_at(62).chunk(62, revision=1))
    bench.host_runs = False  # the frame is held up on its way
    bench.run(0.04)
    bench.host_runs = True
    seen = finish(bench)
    assert (seen.stream_state, seen.revision, seen.rejected_revision) == (StreamState.DONE, 0, 1)
    assert lag_and_error(bench.trace(since), plan, bench.driver.settings)[1] <= 1.0


def test_a_replacement_beyond_the_queue_needs_no_answer(bench):
    plan = start_move(bench, -0.06, speed=0.1)
    stopped = plan.stopped_at(250)
    bench.driver.submit(stopped.chunk(250, revision=1))
    assert bench.seen.revision == 1
    finish(bench)
    assert bench.board.steps == stopped.final_counts(bench.driver.settings)


def test_bad_setpoints_in_mid_stream_brake_the_carriages(bench):
    plan = move(bench.seen.positions, -0.2)
    bench.driver.submit(plan.chunk(0, 200))
    run_to(bench, 0.1)
    plan.positions[210, 1] = np.nan
    bench.driver.submit(plan.chunk(200))
    seen = finish(bench)
    assert seen.stream_state is StreamState.ABORTED
    assert seen.reason == "setpoints refused: setpoint 210: carriage 2 is not finite"
    assert seen.ready
    assert bench.board.steps == list(seen.counts)
    assert peak_acceleration(bench.trace()) <= 5.0


def test_a_second_stream_during_a_move_brakes_it(bench):
    start_move(bench, -0.2)
    run_to(bench, 0.1)
    second = start_move(bench, 0.001)
    seen = finish(bench)
    assert (seen.stream, seen.stream_state) == (second.stream, StreamState.ABORTED)
    assert not any(seen.velocities)
    assert -5000 < bench.board.steps[0] == seen.counts[0]
    assert peak_acceleration(bench.trace()) <= 5.0
