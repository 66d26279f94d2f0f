"""The GRBL driver, against a peer that follows the recorded behaviour of GRBL 1.1h."""

import random

import numpy as np
import pytest
from support.controllers import (
    dwell,
    finish,
    make_board,
    move,
    run_to,
    settings,
    start_move,
)
from support.grbl_bench import aborted, homed, opened

from triglide_ros.errors import InputError
from triglide_ros.hardware.grbl import protocol
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.board import Switch
from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState


def test_homing_ends_on_the_switches(bench):
    assert bench.board.steps == list(bench.seen.counts) == [0, 0, 0]
    assert (bench.seen.ready, bench.seen.controller) == (True, "Grbl 1.1h")


def test_a_stream_ends_on_its_counts_and_on_time():
    bench = homed(axes="zxy", steps_per_meter=(80000.0, 53333.333, 40000.0))
    plan, started, clocks = start_move(bench, (-0.3, -0.1234, -0.2)), bench.now, []
    bench.observe = lambda: clocks.append((bench.seen.stream_time, bench.now - started))
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == plan.final_counts(bench.driver.settings) == [-24000, -6581, -8000]
    reported, true = np.array(clocks).T
    assert np.abs(reported - np.minimum(true, plan.duration))[50:].max() < 0.01
    assert not bench.board.overflowed


def test_time_is_followed_there_and_back_again(bench):
    down = move(bench.seen.positions, -0.01, speed=0.1)
    down.positions = np.vstack([down.positions, down.positions[::-1]] * 3)
    down.velocities = np.vstack([down.velocities, -down.velocities[::-1]] * 3)
    down.tool = np.zeros(len(down), dtype=bool)
    bench.driver.submit(down.chunk())
    started = bench.now
    run_to(bench, 0.6)
    assert bench.now - started == pytest.approx(0.6, abs=0.02)
    assert finish(bench).stream_state is StreamState.DONE


@pytest.mark.parametrize("speed", [0.0005, 0.00005])
def test_a_crawl_keeps_its_time_though_lines_without_a_step_are_dropped(bench, speed):
    plan, started = start_move(bench, -2 * speed, speed=speed), bench.now
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.now - started == pytest.approx(plan.duration, abs=0.12)


def test_the_tool_and_a_dwell(bench):
    plan = dwell(bench.seen.positions, 1.0)
    plan.tool[100:400] = True
    bench.driver.submit(plan.chunk())
    started = bench.now
    for state, due in ((True, 0.2), (False, 0.8)):
        bench.run_until(lambda state=state: bench.board.tool == bench.seen.tool == state)
        assert bench.now - started == pytest.approx(due, abs=0.03)
    assert finish(bench).stream_state is StreamState.DONE


def test_a_replacement_is_taken_one_lead_ahead_and_rejected_sooner(bench):
    plan = start_move(bench, -0.4)
    run_to(bench, 0.2)
    bench.driver.submit(plan.stopped_at(130).chunk(130, revision=1))
    first = int((bench.seen.stream_time + bench.seen.replace_lead) / SETPOINT_PERIOD)
    stopped = plan.stopped_at(first)
    bench.driver.submit(stopped.chunk(first, revision=2))
    seen = finish(bench)
    assert (seen.stream_state, seen.revision, seen.rejected_revision) == (StreamState.DONE, 2, 1)
    assert bench.board.steps == stopped.final_counts(bench.driver.settings)


def test_setpoints_that_stop_arriving(bench):
    bench.driver.submit(move(bench.seen.positions, -0.3, tool=True).chunk(0, 200))
    assert "setpoints stopped arriving" in aborted(bench)
    assert bench.seen.ready


def test_the_tool_goes_off_when_the_planner_is_gone(bench):
    start_move(bench, -0.01, tool=True)
    finish(bench)
    assert bench.driver.lose_planner("gone")
    bench.run(0.3)
    assert (bench.board.tool, bench.seen.ready, bench.seen.reason) == (False, True, "gone")


def test_an_error_holds_the_lines_that_are_already_buffered(bench):
    start_move(bench, -0.3, tool=True)
    run_to(bench, 0.1)
    bench.board.refuse = "X"
    assert aborted(bench).startswith("GRBL answered error:20 to 'G53X")
    assert bench.board.steps[0] > -4000
    start_move(bench, 0.01)
    assert finish(bench).stream_state is StreamState.DONE


def test_a_lost_answer_does_not_hang_the_stream(bench):
    start_move(bench, -0.05)
    lost = []
    bench.to_host = lambda data: lost.append(data) or b"" if b"ok" in data and not lost else data
    assert "has not answered a line" in aborted(bench)


def test_an_emergency_stop_holds_first_so_that_the_motors_stay_on(bench):
    start_move(bench, -0.3, tool=True)
    run_to(bench, 0.2)
    answer = bench.driver.emergency_stop()
    assert aborted(bench) == "emergency stop; call reset, then home"
    assert answer.result(0).success
    assert bench.outcome(bench.driver.reset()).success
    assert bench.seen.reason == "not homed"
    assert bench.outcome(bench.driver.home()).success


def test_an_emergency_stop_ends_homing(bench):
    homing = bench.driver.home()
    bench.run(0.2)
    assert bench.outcome(bench.driver.emergency_stop()).success
    assert not homing.result(0).success
    assert bench.board.holding


def test_an_emergency_stop_does_not_hide_that_the_motors_went_off(bench):
    start_move(bench, -0.3)
    run_to(bench, 0.2)
    bench.driver.emergency_stop()
    bench.board.hard_limit()
    reason = finish(bench).reason
    assert reason.startswith("emergency stop, and GRBL alarm 1")
    assert "the motors are off" in reason


def test_a_switch_hit_during_a_move_is_named(bench):
    start_move(bench, -0.3)
    run_to(bench, 0.2)
    bench.board.switches[1] = Switch.STUCK
    assert "the switch of tower 2 was hit" in aborted(bench)
    assert bench.seen.fault


def test_an_alarm_is_a_latched_fault(bench):
    start_move(bench, -0.3)
    run_to(bench, 0.2)
    bench.board.hard_limit()
    seen = finish(bench)
    assert (seen.stream_state, seen.fault, seen.homed) == (StreamState.ABORTED, True, False)
    assert "GRBL alarm 1" in seen.reason
    assert bench.outcome(bench.driver.reset()).success
    assert bench.outcome(bench.driver.home()).success


@pytest.mark.parametrize(("switch", "alarm"), [(Switch.DEAD, 9), (Switch.STUCK, 8)])
def test_a_failed_homing_is_not_taken_for_its_ok(bench, switch, alarm):
    bench.board.switches[0] = switch
    outcome = bench.outcome(bench.driver.home())
    assert (outcome.success, bench.seen.homed) == (False, False)
    assert f"GRBL alarm {alarm}" in outcome.message


def test_a_zero_that_is_not_at_the_switches_is_refused(bench):
    bench.board.found[27] = 0  # as with a build that sets the origin after the pull-off
    assert "machine zero must be at the switches" in bench.outcome(bench.driver.home()).message


def test_a_reset_in_mid_move_aborts_and_unhomes(bench):
    start_move(bench, -0.3)
    run_to(bench, 0.2)
    bench.board.reset()
    assert "was reset" in finish(bench).reason
    bench.run_until(lambda: bench.seen.connected)
    assert not bench.seen.homed


def test_a_new_host_stops_the_old_ones_motion_without_dropping_the_effector(bench):
    start_move(bench, -0.3)
    run_to(bench, 0.2)
    successor = Bench(make_driver(bench.driver.settings), bench.board)
    successor.run_until(lambda: successor.seen.connected)
    assert bench.board.holding
    assert not successor.seen.homed


def test_probing(bench):
    bench.board.probe = lambda steps: steps[0] <= -100
    assert bench.outcome(bench.driver.probe(0.004, 0.005)).counts == [-100] * 3
    assert "did not trigger" in bench.outcome(bench.driver.probe(0.001, 0.005)).message
    assert bench.board.steps == [0, 0, 0]


@pytest.mark.parametrize(
    ("found", "message"),
    [
        ({1: 25}, "$1=25 must be 255, or the motors go off"),
        ({10: 2}, "$10=2 must be 3"),
        ({13: 1}, "$13=1 must be 0"),
        ({21: 1}, "$21=1 must be 0"),
        ({22: 0}, "$22=0 must be 1, for homing"),
        ({44: 4, 45: 3}, "$44=4 must be 7, so that all three carriages home together; $45=3"),
        ({101: 250}, "$101=250 must be 80, for hardware.steps_per_meter"),
        ({112: 500}, "$112=500 must be at least 21000, for limits.carriage_speed"),
        ({120: 10}, "$120=10 must be 5000 to 25000, for limits.carriage_acceleration"),
        ({120: 30000}, "$120=30000 must be 5000 to 25000"),
        ({130: 200}, "$130=200 must be at least 440"),
    ],
)
def test_a_setting_that_does_not_fit_is_named_and_left_alone(found, message):
    bench = opened(found)
    bench.run(0.5)
    assert message in bench.seen.reason
    assert not bench.outcome(bench.driver.home()).success
    assert bench.board.received == ["$$"]


@pytest.mark.parametrize("change", [{"tool_active_high": False}, {"tool_safe_state": "active"}])
def test_a_tool_setting_that_grbl_cannot_honour_is_refused(change):
    with pytest.raises(InputError, match=f"hardware.{next(iter(change))} must be"):
        opened(**change)


def test_our_own_firmware_is_recognised():
    bench = opened()
    bench.board = make_board("embedded", settings())
    bench.run(4.1)
    assert "set hardware.controller to triglide" in bench.seen.reason


def test_the_relatives_are_understood():
    assert protocol.parse_banner("GrblHAL 1.1f ['$' or '$HELP' for help]") == "GrblHAL 1.1f"
    assert (
        protocol.parse_banner("Grbl 3.7 [FluidNC v3.7.8 (wifi) '$' for help]") == "FluidNC v3.7.8"
    )
    report = protocol.parse_report("<Alarm:11|MPos:-1.000,2.500,0.000,9.000|Bf:35,1023|Pn:PZ>")
    assert report == ("Alarm", [-1.0, 2.5, 0.0], "PZ")
    assert protocol.parse_contact("[PRB:-1.000,-2.000,-3.000,0.000:1]") == [-1.0, -2.0, -3.0]


def test_garbled_replies_never_raise():
    chance = random.Random(3)

    def garble(data):
        return bytes(chance.randrange(256) if chance.random() < 0.01 else byte for byte in data)

    bench = homed()
    bench.to_host = garble
    endings = set()
    for _ in range(20):
        start_move(bench, -0.005)
        endings.add(finish(bench).stream_state)
    assert endings == {StreamState.DONE, StreamState.ABORTED}
