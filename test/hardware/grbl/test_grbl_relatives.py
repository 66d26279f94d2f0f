"""GRBL on a Mega, grblHAL and FluidNC; and nudging and motor power, which all of them have."""

import numpy as np
import pytest
from support.controllers import START, finish, run_to, settings, start_move
from support.grbl_bench import opened
from support.grbl_relatives import FluidNc, GrblHal, GrblOnMega

from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.link.setpoints import StreamState


def on(kind, found=None):
    machine = settings(controller="grbl")
    return Bench(make_driver(machine), kind(machine, START, found))


def connect(bench, timeout=2.0):
    bench.run_until(lambda: bench.seen.connected, timeout)
    return bench


def home(bench):
    outcome = connect(bench).outcome(bench.driver.home())
    assert outcome.success, outcome.message
    return bench


def test_a_mega_is_left_alone_until_its_boot_loader_has_ended():
    connect(on(GrblOnMega), timeout=1.2)


def test_a_mega_that_another_program_left_in_its_boot_loader_is_fetched_out():
    bench = on(GrblOnMega)
    bench.board.write(b"?")
    connect(bench, timeout=2.5)


@pytest.mark.parametrize("doing", ["nothing", "a move", "homing"])
def test_a_mega_that_is_reset_gets_its_motors_back(doing):
    bench = home(on(GrblOnMega))
    if doing == "a move":
        start_move(bench, -0.3)
    elif doing == "homing":
        bench.driver.home()
    bench.run(0.2)
    bench.board.reset()
    bench.run_until(lambda: bench.board.holding, timeout=1.2)
    bench.run(0.5)
    assert bench.seen.connected and not bench.seen.homed


def test_grblhal_has_to_report_its_switches_and_its_probe():
    bench = on(GrblHal, {10: 1})
    bench.run(0.5)
    assert "$10=1 must be 145" in bench.seen.reason
    home(on(GrblHal, {10: 145}))


@pytest.mark.parametrize("doing", ["a move", "homing"])
def test_the_wired_stop_of_grblhal_is_named_for_as_long_as_it_is_down(doing):
    bench = home(on(GrblHal))
    if doing == "a move":
        start_move(bench, -0.3)
        run_to(bench, 0.2)
    else:
        bench.driver.home()
        bench.run(0.2)
    bench.board.press_stop()
    bench.run(6.0)
    seen = bench.seen
    assert (seen.connected, seen.fault, seen.moving) == (True, True, False)
    assert "wired emergency stop is down" in seen.reason
    refused = bench.outcome(bench.driver.reset())
    assert not refused.success and "wired emergency stop" in refused.message
    bench.board.stop_is_down = False
    bench.run(1.0)
    assert bench.seen.fault  # letting go of the button starts nothing
    assert bench.outcome(bench.driver.reset()).success
    home(bench)


def test_a_wired_stop_that_is_down_at_the_start_is_named():
    bench = on(GrblHal)
    bench.board.press_stop()
    bench.run(6.0)
    assert "wired emergency stop is down" in bench.seen.reason
    bench.board.stop_is_down = False
    home(bench)


def test_fluidnc_homes_to_its_own_zero_and_never_rises_above_it():
    bench = connect(on(FluidNc))
    outcome = bench.outcome(bench.driver.home())
    assert outcome.success and "pull-off below the switches" in outcome.message
    since = len(bench.history)
    for by in (-0.05, 0.05):
        start_move(bench, by)
        assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == [-80] * 3 and bench.trace(since).max() == -80


def test_fluidnc_with_another_zero_is_not_moved():
    bench = connect(on(FluidNc))
    bench.board.mpos_mm = -1
    assert "set mpos_mm to 0" in bench.outcome(bench.driver.home()).message
    assert not bench.seen.fault and not bench.seen.homed


def test_fluidnc_has_to_keep_its_motors_on():
    bench = on(FluidNc)
    bench.board.idle_ms = 250
    bench.run(0.5)
    assert "stepping/idle_ms=250 must be 255" in bench.seen.reason


def test_an_unhomed_carriage_goes_down_and_back_but_no_higher():
    bench = connect(opened(axes="zxy"))
    assert "soft limits" in bench.outcome(bench.driver.move_carriage(2, 0.001)).message
    assert bench.outcome(bench.driver.move_carriage(2, -0.005)).success
    assert np.subtract(bench.board.steps, START).tolist() == [0, -400, 0]
    assert bench.outcome(bench.driver.move_carriage(2, 0.005)).success
    assert bench.board.steps == list(START) and bench.seen.reason == "not homed"


def test_a_nudge_stops_at_a_switch():
    bench = connect(opened())
    bench.outcome(bench.driver.move_carriage(1, -0.01))
    bench.board.steps[0] = -200  # pushed up by hand
    outcome = bench.outcome(bench.driver.move_carriage(1, 0.01))
    assert not outcome.success and outcome.message.endswith("at its switch")
    assert 0 <= bench.board.steps[0] <= 80 and bench.board.holding


def test_a_homed_nudge_keeps_the_count(bench):
    assert bench.outcome(bench.driver.move_carriage(3, -0.01)).success
    assert bench.board.steps == list(bench.seen.counts) == [0, 0, -800]
    assert bench.seen.ready


def test_the_motors_go_off_and_on(bench):
    assert "may fall" in bench.outcome(bench.driver.set_motors(False)).message
    bench.run(2.0)
    assert (bench.board.holding, bench.seen.motors_on, bench.seen.homed) == (False,) * 3
    assert bench.outcome(bench.driver.set_motors(True)).success
    assert (bench.board.holding, bench.seen.motors_on, bench.seen.homed) == (True, True, False)
    home(bench)
