"""Nudging, motor power, and homing with a wrong direction, judged by the pins."""

import math

import numpy as np
import pytest
from support.controllers import START, connected, finish, run_to, settings, start_move

from triglide_ros.hardware.simulated.board import Switch
from triglide_ros.hardware.workspace_guard import nudge_within
from triglide_ros.link.setpoints import StreamState

OVERTRAVEL = 0.0015 * 80000


def nudge(bench, tower, distance):
    return bench.outcome(bench.driver.move_carriage(tower, distance))


def test_one_unhomed_carriage_moves_slowly_and_exactly(kind):
    bench = connected(kind, axes="zxy")
    assert nudge(bench, 2, -0.003).message == "carriage 2 moved by -3.00 mm"
    assert nudge(bench, 3, 0.001).success
    assert np.subtract(bench.board.steps, START).tolist() == [0, -240, 80]
    trace = bench.trace()
    assert np.abs(trace[100:] - trace[:-100]).max() <= 0.01 * 80000 * 0.1 + 1
    assert bench.seen.reason == "not homed"


def test_a_nudge_stops_at_the_switch_and_then_goes_no_higher(kind):
    bench = connected(kind)
    outcome = nudge(bench, 1, 0.01)
    assert not outcome.success and outcome.message.endswith("at its switch")
    top = bench.board.steps[0]
    assert 0 <= top <= 10
    assert "can only go down" in nudge(bench, 1, 0.001).message
    assert bench.trace()[:, 0].max() == top
    assert nudge(bench, 1, -0.005).success
    assert bench.board.steps[0] == top - 400


def test_a_carriage_that_rises_for_down_stops_at_its_switch(kind):
    bench = connected(kind, wiring=settings(kind, invert_direction=(True, False, False)))
    assert "hardware.invert_direction" in nudge(bench, 1, -0.01).message
    assert bench.board.steps[0] <= 10


def test_a_switch_that_does_not_let_go_ends_a_nudge(kind):
    bench = connected(kind)
    bench.board.switches[1] = Switch.STUCK
    bench.run(0.15)
    assert "does not let go" in nudge(bench, 2, -0.01).message
    assert bench.board.steps[1] == START[1] - 320


@pytest.mark.parametrize(
    ("tower", "distance", "reason"),
    [(0, 0.001, "1, 2 or 3"), (1, -0.0101, "at most 10 mm"), (1, math.nan, "at most 10 mm")],
)
def test_a_bad_nudge_moves_nothing(tower, distance, reason):
    bench = connected("embedded")
    assert reason in nudge(bench, tower, distance).message
    bench.run(0.05)
    assert not np.ptp(bench.trace(), axis=0).any()


def test_a_homed_nudge_keeps_the_count_and_the_workspace(bench, reference):
    def within(tower, distance):
        return bench.outcome(nudge_within(bench.driver, reference.workspace, tower, distance))

    assert "above its switch" in within(1, 0.001).message
    assert within(1, -0.005).success
    assert bench.board.steps == list(bench.seen.counts) == [-400, 0, 0]
    assert within(1, 0.005).success
    start_move(bench, -0.001)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == list(bench.seen.counts) == [-80] * 3


def test_a_nudge_below_the_floor_is_refused(reference):
    bench = connected("embedded")
    bench.outcome(bench.driver.home())
    start_move(bench, -0.299)
    finish(bench)
    refused = bench.outcome(nudge_within(bench.driver, reference.workspace, 2, -0.01))
    assert "below the floor" in refused.message and len(set(bench.board.steps)) == 1


def test_an_emergency_stop_ends_a_nudge(kind):
    bench = connected(kind)
    answer = bench.driver.move_carriage(1, -0.01)
    bench.run_until(lambda: bench.board.steps[0] < START[0] - 40)
    assert bench.outcome(bench.driver.emergency_stop()).success
    assert not answer.result(0).success and bench.board.steps[0] > START[0] - 80


def test_the_motors_go_off_only_at_rest_and_that_unhomes(bench):
    start_move(bench, -0.01)
    run_to(bench, 0.02)
    assert "a move is running" in bench.outcome(bench.driver.set_motors(False)).message
    assert finish(bench).stream_state is StreamState.DONE and bench.board.holding
    outcome = bench.outcome(bench.driver.set_motors(False))
    assert outcome.success and "effector may fall" in outcome.message
    assert (bench.board.holding, bench.seen.motors_on, bench.seen.homed) == (False,) * 3
    assert bench.outcome(bench.driver.set_motors(True)).success
    assert bench.board.holding and not bench.seen.homed


def test_homing_and_nudging_switch_the_motors_on(kind):
    bench = connected(kind)
    bench.outcome(bench.driver.set_motors(False))
    assert nudge(bench, 1, -0.001).success
    assert bench.board.holding and bench.board.steps[0] == START[0] - 80
    bench.outcome(bench.driver.set_motors(False))
    assert bench.outcome(bench.driver.home()).success
    assert bench.board.holding and bench.board.steps == [0, 0, 0]


def test_the_motors_go_off_after_an_emergency_stop(kind):
    bench = connected(kind)
    bench.outcome(bench.driver.emergency_stop())
    assert bench.outcome(bench.driver.set_motors(False)).success
    assert not bench.board.holding and bench.seen.fault


# A sixth of the reference machine's size, which saves simulated time.
SMALL = {
    "geometry__rod_length": 0.278 / 6,
    "geometry__frame_radius": 0.175 / 6,
    "geometry__effector_radius": 0.035 / 6,
}


def test_homing_with_a_wrong_direction_goes_no_further_than_the_rods_reach(kind):
    wiring = settings(kind, invert_direction=(False, True, False), **SMALL)
    bench = connected(kind, steps=(-400,) * 3, wiring=wiring, **SMALL)
    outcome = bench.outcome(bench.driver.home())
    assert not outcome.success and "tower 2" in outcome.message
    assert "invert_direction" in outcome.message
    assert bench.seen.fault and "tower 2" in bench.seen.reason and bench.board.holding
    assert -bench.board.steps[1] - 800 == pytest.approx(0.2757 / 6 * 80000, abs=OVERTRAVEL * 1.5)
    assert bench.outcome(bench.driver.reset()).success


def test_homing_works_with_a_carriage_as_low_as_the_rods_allow(kind):
    bench = connected(kind, steps=(-100, -100, -100 - int(0.27 / 6 * 80000)), **SMALL)
    assert bench.outcome(bench.driver.home()).success
    assert bench.board.steps == [0, 0, 0]
