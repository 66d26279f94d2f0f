"""Orders and answers that come at a bad moment: in a shutdown, or across a stall of the host."""

import pytest
from support.controllers import START, connected, finish, homed, run_to, settings, start_move
from support.io import SAFE, wired

from triglide_ros.hardware.klipper.capacity import Chip
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.board import Switch
from triglide_ros.hardware.simulated.klipper.board import KlipperBoard
from triglide_ros.link.setpoints import StreamState

FASTEST = Chip("stm32h723xx", 520_000_000, 0)  # its clock wraps every 8.3 s


def stall(bench, seconds):
    bench.host_runs = False
    bench.run(seconds)
    bench.host_runs = True


def shut_down(bench, reason):
    """Return once the driver has heard of it, but has not yet cleared the board."""
    bench.board.firmware.shut_down(reason)
    bench.run(0.003)
    assert not bench.seen.fault


def on_the_fastest_chip():
    machine = settings("klipper", link_timeout=10.0, homing_touch_speed=0.02)
    bench = Bench(make_driver(machine), KlipperBoard(machine, START, chip=FASTEST))
    bench.run_until(lambda: bench.seen.connected)
    return bench


def test_a_stop_that_follows_a_shutdown_is_rejected():
    bench = homed("klipper")
    plan = start_move(bench, -0.2)
    run_to(bench, 0.1)
    shut_down(bench, "Timer too close")
    bench.driver.submit(plan.stopped_at(100).chunk(100, revision=1))
    seen = finish(bench)
    assert (seen.stream_state, seen.rejected_revision) == (StreamState.ABORTED, 1)
    assert "the board shut down" in seen.reason


@pytest.mark.parametrize(
    "order",
    [lambda d: d.home(), lambda d: d.probe(0.01, 0.02), lambda d: d.move_carriage(1, -0.005)],
    ids=["home", "probe", "nudge"],
)
def test_a_job_that_follows_a_shutdown_does_not_move_a_faulted_robot(order):
    bench = homed("klipper")
    shut_down(bench, "Rescheduled timer in the past")
    since = len(bench.history)
    outcome = bench.outcome(order(bench.driver))
    bench.run(0.5)
    assert not bench.trace(since).any()
    assert not outcome.success and "the board shut down" in outcome.message


def test_a_fault_in_homing_makes_the_outputs_safe():
    bench = connected("klipper", **wired("klipper"))
    assert bench.outcome(bench.driver.set_output("valve", True)).success
    bench.board.switches[0] = Switch.STUCK
    assert "does not let go" in bench.outcome(bench.driver.home()).message
    assert bench.board.outputs == SAFE and bench.seen.active_outputs == ["lamp"]


def test_homing_does_not_go_on_after_the_host_was_silent_for_the_link_timeout():
    bench = connected("klipper")
    answer = bench.driver.home()
    bench.run_until(lambda: min(bench.board.steps) >= 0)
    stall(bench, 1.5)
    stood = list(bench.board.steps)
    assert "heard nothing from the host" in bench.outcome(answer).message
    bench.run(0.3)
    assert bench.board.steps == stood
    assert bench.outcome(bench.driver.home()).success


def test_a_clock_reading_that_has_waited_for_half_a_wrap_is_not_believed():
    bench = on_the_fastest_chip()
    session = bench.driver.backend._session
    session.send(session.command("get_clock"))
    bench.step()
    stall(bench, 4.5)
    bench.step()
    assert session.clock.proved <= bench.board.firmware.clock
    assert abs(session.ticks - bench.board.firmware.clock) < 0.01 * FASTEST.frequency


def test_a_switch_that_was_reached_half_a_wrap_ago_still_gives_the_zero():
    bench = on_the_fastest_chip()
    answer = bench.driver.home()
    bench.run_until(lambda: bench.board.steps[0] > -100)
    stall(bench, 4.5)
    assert bench.outcome(answer).success and bench.board.steps == [0, 0, 0]


@pytest.mark.parametrize("nudged", [False, True])
def test_the_count_is_not_kept_if_another_host_has_nudged_meanwhile(nudged):
    bench = homed("klipper")
    bench.driver.closed("unplugged")
    other = Bench(make_driver(bench.driver.settings), bench.board)
    other.run_until(lambda: other.seen.connected)
    assert not nudged or other.outcome(other.driver.move_carriage(1, -0.005)).success
    bench.board.read()
    bench.driver.opened(bench.now)
    bench.run_until(lambda: bench.seen.connected)
    assert bench.seen.homed != nudged


@pytest.mark.parametrize("kind", ["klipper", "klipper-uart"])
@pytest.mark.parametrize("polls", range(4))
@pytest.mark.parametrize("seconds", [0.1, 0.8])
def test_a_stall_between_a_poll_and_its_write_shuts_nothing_down(kind, polls, seconds):
    bench = homed(kind)
    plan = start_move(bench, -0.2, speed=0.1)
    run_to(bench, 0.1)
    first = round((0.11 + bench.seen.replace_lead) / 0.002)
    bench.driver.submit(plan.stopped_at(first).chunk(first, revision=1))
    bench.run(0.001 * polls)
    bench.driver.poll(bench.board.read(), bench.now)
    stall(bench, seconds)
    bench.board.write(bench.driver.take_output(lambda: bench.now))
    bench.observe = lambda: bench.board.firmware.shutdown and pytest.fail("it has shut down")
    seen = finish(bench)
    assert seen.stream_state is not StreamState.ABORTED, seen.reason
    assert seen.ready and bench.board.steps == list(seen.counts)


def test_a_replacement_that_a_stall_has_overtaken_is_not_played_in_the_next_stream():
    bench = homed("klipper")
    plan = start_move(bench, -0.3, speed=0.1)
    run_to(bench, 0.8)
    stall(bench, 0.5)
    bench.step()  # the serial thread wakes first
    bench.driver.submit(plan.stopped_at(430).chunk(430, revision=1))
    assert finish(bench).rejected_revision == 1
    onward = start_move(bench, 0.05)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == onward.final_counts(bench.driver.settings)
