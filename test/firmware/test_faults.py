"""A link and a host that fail, judged by the pins."""

import numpy as np
import pytest
from support.controllers import (
    NATIVE_KINDS,
    connected,
    dwell,
    finish,
    homed,
    make_board,
    move,
    peak_acceleration,
    run_to,
    settings,
    start_move,
    unhomed,
)
from support.klipper import is_klipper, noisy_wire
from support.schedule import all_but

from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.link.setpoints import StreamState


def cut(_):
    return b""


def stands_still(bench, seconds):
    since = len(bench.history) - 1
    bench.run(seconds)
    return np.ptp(bench.trace(since), axis=0).max() == 0


@pytest.mark.parametrize("rate", all_but(1, [0.04, 0.01]))
def test_a_noisy_line_ends_on_the_exact_counts(bench, kind, rate):
    bench.to_board, bench.to_host = noisy_wire(kind, rate, 1), noisy_wire(kind, rate, 2)
    for by in ((-0.3, -0.2, -0.1), (0.25, 0.01, -0.1), (-0.35, 0.1, 0), (0.4, 0, 0.2)):
        plan = start_move(bench, by)
        assert finish(bench).stream_state is StreamState.DONE
        assert bench.board.steps == plan.final_counts(bench.driver.settings)
    assert min(bench.to_board.faults, bench.to_host.faults) >= 3
    assert bench.seen.details["frames resent"] > 0


@pytest.mark.parametrize("at", all_but(1, [0.15, 0.001]))
def test_a_stall_of_the_host_does_not_disturb_the_motion(kind, at, monkeypatch):
    # Both runs get one session number: a few numbers make the Uno's homing 24 ms longer.
    monkeypatch.setattr("secrets.randbelow", lambda _: 1)
    traces = []
    for stall in (0.0, 0.2):
        bench = homed(kind)
        start_move(bench, (-0.17, -0.1, -0.05))
        run_to(bench, at)
        bench.host_runs = False
        bench.run(stall)
        bench.host_runs = True
        assert finish(bench).stream_state is StreamState.DONE
        traces.append(bench.trace())
    common = min(map(len, traces))
    assert np.abs(traces[0][:common] - traces[1][:common]).max() <= 1


def test_a_dry_queue_brakes_within_the_limit_and_keeps_the_count(bench):
    bench.driver.submit(move(bench.seen.positions, (-0.2, -0.1, -0.2), tool=True).chunk(0, 100))
    bench.run_until(lambda: bench.board.tool)
    assert finish(bench).stream_state is StreamState.STALLED
    assert 4.5 < peak_acceleration(bench.trace()[-200:]) <= 5.0
    bench.run(bench.driver.settings.link_timeout - 0.2)
    seen = bench.seen
    assert seen.stream_state is StreamState.ABORTED
    assert seen.reason == "setpoints stopped arriving, so the controller braked"
    assert seen.ready
    assert bench.board.steps == list(seen.counts)
    assert not bench.board.tool
    start_move(bench, 0.01)
    assert finish(bench).stream_state is StreamState.DONE


@pytest.mark.parametrize("short_by", [36, 20, 2])
def test_braking_just_before_the_switches_stays_inside_the_travel(bench, short_by):
    start_move(bench, -0.03)
    finish(bench)
    since = len(bench.history)
    plan = move(bench.seen.positions, 0.03)
    bench.driver.submit(plan.chunk(0, len(plan) - short_by))
    assert finish(bench).ready
    assert bench.trace(since).max() <= 0
    assert peak_acceleration(bench.trace(since)) <= 5.0


def test_a_pulled_cable_brakes_and_nothing_is_replayed(kind):
    bench = homed(kind, link_timeout=0.5)
    start_move(bench, -0.3, tool=True)
    run_to(bench, 0.1)
    bench.to_board = bench.to_host = cut
    seen = finish(bench)
    assert seen.stream_state is StreamState.ABORTED
    assert "stopped answering" in seen.reason
    assert not seen.connected
    bench.run(0.1)
    assert not bench.board.tool
    assert bench.board.holding
    assert peak_acceleration(bench.trace()) <= 5.0

    rest = list(bench.board.steps)
    bench.to_board = bench.to_host = bytes
    bench.run_until(lambda: bench.seen.connected)
    assert bench.seen.homed
    assert stands_still(bench, 0.1)
    assert bench.board.steps == list(bench.seen.counts) == rest


each_safe_state = pytest.mark.parametrize(
    ("safe_state", "held", "left"),
    [("inactive", True, False), ("active", False, True), ("unchanged", True, True)],
)


@each_safe_state
def test_the_tool_goes_to_its_safe_state_when_the_planner_is_gone(kind, safe_state, held, left):
    bench = homed(kind, tool_safe_state=safe_state)
    bench.driver.submit(dwell(bench.seen.positions, 0.01, tool=held).chunk())
    assert not bench.driver.lose_planner("gone")  # what it has sent whole is played to its end
    assert (finish(bench).stream_state, bench.board.tool) == (StreamState.DONE, held)
    assert bench.driver.lose_planner("gone")
    assert stands_still(bench, 0.2)
    assert (bench.board.tool, bench.seen.ready, bench.seen.reason) == (left, True, "gone")
    bench.driver.find_planner()
    assert bench.seen.reason == ""
    start_move(bench, -0.005)
    assert (finish(bench).stream_state, bench.seen.reason) == (StreamState.DONE, "")


@each_safe_state
def test_the_tool_goes_to_its_safe_state_when_the_host_is_gone(kind, safe_state, held, left):
    bench = homed(kind, tool_safe_state=safe_state, link_timeout=0.5)
    bench.driver.submit(dwell(bench.seen.positions, 0.01, tool=held).chunk())
    finish(bench)
    bench.host_runs = False
    bench.run(0.35)
    assert bench.board.tool == held
    bench.run(0.2)
    assert bench.board.tool == left


def test_homing_ends_when_the_host_is_gone(kind):
    bench = connected(kind, steps=(-20000,) * 3, link_timeout=0.5)
    bench.driver.home()
    bench.run_until(lambda: bench.board.steps[0] > -19900)
    bench.host_runs = False
    bench.run(0.55)
    assert stands_still(bench, 0.05)
    assert -20000 < bench.board.steps[0] < -16000
    assert sharpest_stop(bench) <= 5.0


def sharpest_stop(bench):
    """Homing is slow, so only a short window tells braking from a dead stop."""
    return peak_acceleration(bench.trace(), window=6)


@pytest.mark.parametrize("ending", ["signal", "stall", "cable", "new host"])
def test_homing_that_is_cut_short_brakes(kind, ending):
    bench = connected(kind, steps=(-30000,) * 3, link_timeout=0.5)
    answer = bench.driver.home()
    bench.run_until(lambda: bench.board.steps[0] > -24000)
    if ending == "signal":
        bench.driver.retire("shutting down")
        bench.run_until(lambda: not bench.seen.moving, timeout=0.25)
    elif ending == "new host":
        successor = Bench(make_driver(bench.driver.settings), bench.board)
        successor.run_until(lambda: successor.seen.connected)
        bench.history += successor.history[1:]
        bench.host_runs = False
    else:
        bench.host_runs = ending == "cable"
        bench.to_board = bench.to_host = cut
        bench.run(0.6)
        bench.host_runs, bench.to_board, bench.to_host = True, bytes, bytes
        assert not bench.outcome(answer).success
    assert stands_still(bench, 0.1) and bench.board.holding
    assert -24000 < bench.board.steps[0] < -20000
    assert sharpest_stop(bench) <= 5.0


@pytest.mark.parametrize("ending", ["signal", "stall"])
def test_a_probe_that_is_cut_short_brakes_and_keeps_the_count(kind, ending):
    bench = homed(kind, link_timeout=0.5, limits__carriage_acceleration=1.0)
    since, answer = len(bench.history), bench.driver.probe(0.2, 0.05)
    bench.run_until(lambda: bench.board.steps[0] < -2000)
    if ending == "signal":
        bench.driver.retire("shutting down")
    else:
        bench.host_runs = False
        bench.run(0.7)
        bench.host_runs = True
    bench.run_until(lambda: not bench.seen.moving, timeout=0.3)
    assert not answer.result(0).success and stands_still(bench, 0.1)
    assert peak_acceleration(bench.trace(since)) <= 1.0
    assert bench.seen.homed and bench.board.steps == list(bench.seen.counts)


def test_a_carriage_that_reaches_its_switch_with_no_host_stays_there(kind):
    bench = connected(kind, steps=(-2000, -2500, -9000), link_timeout=0.5)
    bench.driver.home()
    bench.run_until(lambda: bench.board.steps[0] > -1900)
    bench.host_runs = False
    bench.run(0.42)
    on_switches = bench.board.steps[:2]
    bench.run(0.3)
    assert bench.board.steps[:2] == on_switches and min(on_switches) >= 0
    assert bench.board.steps[2] < -5000 and stands_still(bench, 0.05)


def test_a_new_host_brakes_the_old_ones_motion_and_keeps_the_count(bench, kind):
    start_move(bench, -0.3)
    run_to(bench, 0.1)
    successor = Bench(make_driver(bench.driver.settings), bench.board)
    successor.run_until(lambda: successor.seen.connected)
    assert stands_still(successor, 0.05)
    if is_klipper(kind):  # whose counters have no sign, so that only their own host can read them
        assert (successor.seen.reason, successor.seen.motors_on) == ("not homed", True)
    else:
        assert successor.seen.ready
        assert list(successor.seen.counts) == bench.board.steps
    assert peak_acceleration(np.vstack([bench.trace(), successor.trace(1)])) <= 5.0


def test_a_host_with_other_settings_has_to_home_again(bench, kind):
    successor = Bench(make_driver(settings(kind, steps_per_meter=70000.0)), bench.board)
    successor.run_until(lambda: successor.seen.connected)
    assert not successor.seen.homed


@pytest.mark.parametrize("kind", NATIVE_KINDS)
def test_a_board_that_resets_on_open_is_connected_to(kind):
    bench = Bench(make_driver(settings()), make_board("embedded", settings()))
    bench.to_board = bench.to_host = cut
    bench.run(2.0)
    bench.board, bench.to_board, bench.to_host = make_board(kind, settings()), bytes, bytes
    while not bench.board.holding:  # a Mega's boot loader takes its time within those 2 s
        bench.board.advance()
    bench.driver.poll(np.random.default_rng(0).bytes(200), bench.now)
    bench.run_until(lambda: bench.seen.connected, timeout=0.3)
    assert bench.seen.reason == "not homed"


def test_a_reset_in_mid_move_aborts_and_unhomes(bench, kind):
    start_move(bench, -0.3)
    run_to(bench, 0.1)
    bench.board.reset()
    seen = finish(bench)
    assert seen.stream_state is StreamState.ABORTED
    assert "was reset" in seen.reason
    bench.run_until(lambda: bench.seen.connected)
    why = "(the controller was reset, and lost its position)"
    assert bench.seen.reason == f"{unhomed(kind)} {why}"
    assert stands_still(bench, 0.1)
    assert bench.outcome(bench.driver.set_motors(True)).success


@pytest.mark.parametrize("at", [0.002, 0.1])
def test_an_emergency_stop_ends_the_steps_within_20_ms_and_latches(bench, at):
    start_move(bench, -0.3, tool=True)
    run_to(bench, at)
    answer = bench.driver.emergency_stop()
    bench.run(0.02)
    assert not bench.board.tool
    assert stands_still(bench, 0.05)
    assert answer.result().success
    assert (bench.seen.stream_state, bench.seen.homed) == (StreamState.ABORTED, False)

    start_move(bench, -0.01)
    assert bench.seen.reason == "emergency stop; call reset, then home"
    assert not bench.outcome(bench.driver.home()).success
    assert bench.outcome(bench.driver.reset()).success
    start_move(bench, -0.01)
    assert (bench.seen.stream_state, bench.seen.reason) == (StreamState.ABORTED, "not homed")
    assert stands_still(bench, 0.05)
    assert bench.outcome(bench.driver.home()).success
    assert bench.board.steps == [0, 0, 0]


def test_an_emergency_stop_is_repeated_until_it_is_confirmed(kind):
    bench = connected(kind, steps=(-9000,) * 3)
    homing = bench.driver.home()
    bench.run(0.05)
    bench.to_board = cut
    stop = bench.driver.emergency_stop()
    bench.run(0.003)
    bench.to_board = bytes
    bench.run(0.017)
    assert stands_still(bench, 0.05)
    assert stop.result().success
    assert homing.result().message == "emergency stop"


def test_an_emergency_stop_without_a_link_is_sent_when_it_returns(bench):
    bench.driver.closed("unplugged")
    assert not bench.driver.emergency_stop().result().success
    assert not bench.driver.reset().result().success
    bench.driver.opened(bench.now)
    bench.run_until(lambda: bench.seen.connected)
    assert bench.seen.fault
    assert bench.outcome(bench.driver.reset()).success
    assert not bench.seen.homed


def test_a_host_that_retires_brakes_first(bench, kind):
    start_move(bench, -0.3, tool=True)
    run_to(bench, 0.1)
    bench.driver.retire("shutting down")
    bench.run_until(lambda: not bench.seen.moving, timeout=0.15 if is_klipper(kind) else 0.12)
    assert (bench.seen.stream_state, bench.seen.reason) == (StreamState.ABORTED, "shutting down")
    assert stands_still(bench, 0.03)
    assert not bench.board.tool
    assert peak_acceleration(bench.trace()) <= 5.0
    assert not bench.outcome(bench.driver.home()).success
