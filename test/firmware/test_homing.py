"""Homing and probing, judged by the pins."""

import numpy as np
import pytest
from support.controllers import (
    connected,
    finish,
    homed,
    move,
    peak_acceleration,
    run_to,
    settings,
    start_move,
    unhomed,
)
from support.klipper import is_klipper

from triglide_ros.hardware.simulated.board import Switch
from triglide_ros.link.setpoints import StreamState

SHORT_RAILS = {"limits__carriage_min": 0.52}  # 1,600 steps of travel


def test_homing_goes_fast_backs_off_and_touches_slowly(kind):
    bench = connected(kind, steps=(-900, -1500, -2100), homing_touch_speed=0.005)
    assert bench.outcome(bench.driver.home()).success
    assert bench.board.steps == list(bench.seen.counts) == [0, 0, 0]
    assert bench.seen.ready
    assert bench.seen.positions == [0.54] * 3

    trace = bench.trace()
    assert len({int(np.argmax(column != column[0])) for column in trace.T}) == 1  # together
    assert trace.max() <= 0.0015 * 80000
    assert peak_acceleration(trace) <= 5.0
    for column in trace.T:
        arrivals = np.flatnonzero((column[1:] >= 0) & (column[:-1] < 0))
        assert len(arrivals) == 2
        assert column[arrivals[0] : arrivals[1]].min() == pytest.approx(-160, abs=1)
        speeds = (column[arrivals] - column[arrivals - 50]) / 0.05 / 80000
        assert speeds == pytest.approx([0.08, 0.005], rel=0.06)


def test_homing_slows_down_for_a_machine_that_brakes_gently(kind):
    bench = homed(kind, steps=(-1200,) * 3, limits__carriage_acceleration=0.5, homing_speed=0.3)
    assert bench.trace().max() <= 0.0015 * 80000
    assert is_klipper(kind) or bench.trace().max() > 0.001 * 80000  # Klipper's stops dead


def test_a_switch_pressed_before_homing_is_left_first(kind):
    bench = homed(kind, steps=(-200, 90, -200))
    second = bench.trace()[:, 1]
    assert second[np.argmax(second != 90)] == 89
    assert bench.board.steps == [0, 0, 0]


def test_the_host_sets_axis_order_direction_and_polarity(kind):
    bench = homed(
        kind,
        axes="zxy",
        invert_direction=(True, False, False),
        switch_active_high=(True, False, True),
        tool_active_high=False,
        steps_per_meter=(80000.0, 100000.0, 40000.0),
        limits__carriage_speed=0.2,
    )
    assert not bench.board.tool
    start_move(bench, (-0.003, -0.004, -0.005), speed=0.2, tool=True)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == list(bench.seen.counts) == [-240, -400, -200]
    assert bench.board.tool


def test_the_axis_order_decides_which_motor_moves(kind):
    bench = homed(kind, axes="zxy", wiring=settings(kind, axes="xyz"))
    start_move(bench, (-0.001, -0.002, -0.003))
    finish(bench)
    assert bench.board.steps == [-160, -240, -80]  # X is tower 2, Y tower 3 and Z tower 1


def test_a_dead_switch_is_named_within_bounded_travel(kind):
    bench = connected(kind, axes="zxy", **SHORT_RAILS)
    bench.board.switches[1] = Switch.DEAD
    outcome = bench.outcome(bench.driver.home())
    assert not outcome.success
    assert "the switch of tower 2 was not found" in outcome.message
    assert bench.seen.fault
    assert not bench.seen.homed
    assert np.ptp(bench.trace()[:, 1]) <= 1.1 * 1600 + 320

    bench.board.switches[1] = Switch.WORKING
    bench.board.steps[1] = -300
    assert "call reset" in bench.outcome(bench.driver.home()).message
    assert bench.outcome(bench.driver.reset()).success
    assert bench.outcome(bench.driver.home()).success


def test_a_stuck_switch_is_named_and_nothing_rises(kind):
    bench = connected(kind)
    bench.board.switches[2] = Switch.STUCK
    bench.run(0.01)
    outcome = bench.outcome(bench.driver.home())
    assert "the switch of tower 3 does not let go" in outcome.message
    moved = bench.trace() - bench.trace()[0]
    assert moved.max() == 0
    assert moved.min(axis=0).tolist() == [0, 0, -320]


def test_wrong_switch_polarity_is_a_fault_and_not_a_home(kind):
    bench = connected(kind, wiring=settings(kind, switch_active_high=(False, True, False)))
    outcome = bench.outcome(bench.driver.home())
    assert "tower 1 and tower 3" in outcome.message
    assert "switch_active_high" in outcome.message


def test_a_spike_on_a_switch_wire_does_not_set_the_zero(kind):
    bench = connected(kind)
    answer = bench.driver.home()
    while not answer.done():
        bench.board.switches[0] = Switch.STUCK if bench.board.steps[0] < -20 else Switch.WORKING
        bench.step()
        bench.board.switches[0] = Switch.WORKING
        bench.run(0.01)
    assert answer.result().success
    assert bench.board.steps == [0, 0, 0]


def test_a_switch_hit_during_a_move_stops_it(bench):
    start_move(bench, -0.02)
    finish(bench)
    bench.board.steps[1] += 800  # a slipped belt
    start_move(bench, 0.02)
    seen = finish(bench)
    assert seen.stream_state is StreamState.ABORTED
    assert "the switch of tower 2 was hit" in seen.reason
    assert seen.fault
    assert not seen.homed
    assert bench.board.steps[1] <= 0.0015 * 80000


def test_a_move_may_end_on_the_switches(bench):
    for by in (-0.01, 0.01):
        start_move(bench, by)
        assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == [0, 0, 0]
    bench.run(0.06)
    assert bench.seen.switches == [True] * 3


def test_nothing_moves_unhomed(kind):
    bench = connected(kind)
    start_move(bench, -0.01)
    assert bench.seen.stream_state is StreamState.ABORTED
    assert bench.seen.reason == unhomed(kind)
    assert "not homed" in bench.outcome(bench.driver.probe(0.01, 0.01)).message
    bench.run(0.1)
    assert np.ptp(bench.trace(), axis=0).max() == 0


def test_homing_is_refused_during_a_move(bench):
    plan = move(bench.seen.positions, -0.01)
    bench.driver.submit(plan.chunk())
    run_to(bench, 0.02)
    assert bench.outcome(bench.driver.home()).message == "cannot home: a move is running"
    assert finish(bench).stream_state is StreamState.DONE


def test_probing_reports_the_counts_at_the_trigger_and_returns(bench):
    start_move(bench, (-0.003, -0.004, -0.005))
    finish(bench)
    bench.board.probe = lambda steps: steps[0] <= -333
    outcome = bench.outcome(bench.driver.probe(0.004, 0.01))
    assert outcome.success
    assert outcome.counts == [-333, -413, -493]
    assert bench.trace()[:, 0].min() >= -333 - 8
    assert bench.board.steps == list(bench.seen.counts) == [-240, -320, -400]
    assert bench.seen.ready


def test_a_probe_that_never_triggers_goes_no_further_than_asked(bench):
    since = len(bench.history)
    outcome = bench.outcome(bench.driver.probe(0.003, 0.05))
    assert (outcome.success, outcome.message) == (
        False,
        "the probe did not trigger within the distance",
    )
    assert bench.trace(since).min() == -240
    assert bench.seen.ready


def test_a_probe_that_is_triggered_already_does_not_move(bench):
    bench.board.probe = lambda _: True
    bench.run(0.01)
    since = len(bench.history)
    assert "triggered already" in bench.outcome(bench.driver.probe(0.003, 0.01)).message
    assert not bench.trace(since).any()
