"""What only a board with Klipper's firmware can do wrong, judged by the pins."""

import numpy as np
import pytest
from support.chaos import MISHAPS, Chaos
from support.controllers import (
    START,
    connected,
    finish,
    homed,
    move,
    peak_acceleration,
    run_to,
    settings,
    start_move,
)
from support.klipper import noisy_wire
from support.schedule import all_but

from triglide_ros.errors import InputError
from triglide_ros.hardware.klipper.capacity import Chip
from triglide_ros.hardware.klipper.dictionary import Dictionary
from triglide_ros.hardware.klipper.protocol import BlockReader
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.klipper.board import KlipperBoard
from triglide_ros.hardware.simulated.klipper.firmware import ShutdownError
from triglide_ros.hardware.simulated.klipper.steppers import Endstop, Stepper
from triglide_ros.link.setpoints import StreamState


def on_board(kind="klipper", changes=None, **options):
    machine = settings(kind, homing_touch_speed=0.02, **(changes or {}))
    return Bench(make_driver(machine), KlipperBoard(machine, START, **options))


def home_and_move(bench, by=(-0.03, -0.02, -0.01), **options):
    bench.run_until(lambda: bench.seen.connected)
    assert bench.outcome(bench.driver.home()).success
    assert bench.board.steps == [0, 0, 0]
    plan = start_move(bench, by, **options)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == plan.final_counts(bench.driver.settings)


@pytest.mark.parametrize("kind", ["klipper", "klipper-uart", "klipper-avr"])
def test_no_mishap_on_a_noisy_line_costs_the_count_or_breaks_the_limit(kind):
    chaos = Chaos(kind, seed=1)
    for mishap in MISHAPS * 2:
        chaos.round(mishap)
    assert chaos.endings["nothing", "arrived"] == 2


@pytest.mark.parametrize(("delay", "taken"), [(0.03, 1), (0.06, 0), (0.1, 0)])
def test_a_commit_that_is_held_up_is_taken_whole_or_not_at_all(delay, taken):
    bench = homed("klipper")
    plan = start_move(bench, (-0.2, -0.1, -0.15))
    run_to(bench, 0.1)
    stopped, first = plan.stopped_at(75), len(bench.history)
    reader, held, commands = BlockReader(), [], Dictionary.unpack(bench.board.packed).commands

    def hold(data):
        """Keep back all from the commit on, as a stalled USB hub would."""
        passed = b""
        for block in reader.feed(data):
            if held or "trsync_trigger" in dict(commands.decode(block.payload)):
                held.append(block.encode())
            else:
                passed += block.encode()
        return passed

    bench.to_board = hold
    bench.driver.submit(stopped.chunk(75, revision=1))
    bench.run(delay)
    bench.board.write(held[0])
    bench.to_board = bytes
    seen = finish(bench)
    assert (seen.stream_state, seen.revision) == (StreamState.DONE, taken)
    assert bench.board.steps == (stopped if taken else plan).final_counts(bench.driver.settings)
    assert peak_acceleration(bench.trace(first)) <= 5.0


@pytest.mark.parametrize("moment", all_but(3, np.arange(0.0, 0.2, 0.023)))
def test_a_host_that_dies_at_any_moment_leaves_a_tail(moment):
    bench = homed("klipper-uart")
    start_move(bench, (-0.4, -0.2, -0.3), tool=True)
    run_to(bench, 0.1)
    bench.run(moment)
    bench.host_runs, since = False, len(bench.history)
    bench.run(0.6)
    assert not np.ptp(bench.trace()[-50:], axis=0).any()
    assert 4.5 < peak_acceleration(bench.trace(since)) <= 5.0
    bench.run(bench.driver.settings.link_timeout - 0.6)
    assert (bench.board.holding, bench.board.tool) == (True, False)


@pytest.mark.parametrize("drift", [-0.005, 0.005])
def test_the_fastest_clock_wraps_in_a_move_with_a_carriage_that_stands_still(drift):
    bench = on_board(chip=Chip("stm32h723xx", 520_000_000, 0), drift=drift)
    home_and_move(bench, -0.01)
    there = move(bench.seen.positions, (-0.002, 0, 0), speed=0.05)
    across = move(there.positions[-1], (0, -0.05, 0), speed=0.01)
    back = move(across.positions[-1], (0.002, 0, 0), speed=0.05)
    for name in ("positions", "velocities", "tool"):
        setattr(there, name, np.concatenate([getattr(leg, name) for leg in (there, across, back)]))
    bench.driver.submit(there.chunk())
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == [-800, -4800, -800]


def test_200000_steps_a_second_on_all_three_carriages():
    changes = {"steps_per_meter": 640000.0, "limits__carriage_speed": 0.3125}
    bench = on_board(changes=changes)
    home_and_move(bench, -0.1, speed=0.3125)
    trace = bench.trace()
    assert (trace[:-100] - trace[100:]).min(axis=1).max() == pytest.approx(20000, abs=12)


def test_a_uart_is_never_sent_more_than_its_window():
    bench, sent = homed("klipper-uart"), bytearray()
    bench.to_board = lambda data: sent.extend(data) or b""
    start_move(bench, -0.2)
    bench.run(0.012)
    assert 128 < len(sent) <= 192


def test_klipper_0_12_works_on_a_32_bit_board():
    home_and_move(on_board("klipper-uart", version=12))


def test_an_avr_is_left_alone_in_its_boot_loader_and_called_out_of_it():
    bench = on_board("klipper-avr")
    home_and_move(bench, speed=0.25)
    bench.board.reset()
    bench.run_until(lambda: not bench.seen.homed, timeout=0.5)
    home_and_move(bench, speed=0.25)


@pytest.mark.parametrize(
    ("bench", "reason"),
    [
        (lambda: on_board("klipper-avr", version=12), "came with Klipper 0.13"),
        (lambda: on_board(chip=Chip("atmega2560", 16_000_000, 250000)), "set it to 0.25 m/s"),
        (lambda: on_board(chip=Chip("stm32f103xe", 72_000_000, 38400)), "set it to 0.192 m/s"),
        (
            lambda: on_board(changes={"hardware__klipper__tool_pin": "PZ9"}),
            "tool_pin: the board's stm32f407xx has no PZ9",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_board_that_cannot_run_the_machine_says_why_and_nothing_moves(bench, reason):
    bench = bench()
    bench.run_until(lambda: reason in bench.seen.reason, timeout=15.0)
    bench.run(1.5)
    assert reason in bench.outcome(bench.driver.home()).message
    assert not bench.board.holding


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("klipper", {"steps_per_meter": 1e6}, "makes 250000: set it to 0.25 m/s or less"),
        ("klipper-avr", {"limits__carriage_speed": 0.3}, "set it to 0.25 m/s or less"),
        ("klipper-uart", {"baud_rate": 57600}, "set it to 0.288 m/s or less"),
        ("klipper", {"limits__carriage_acceleration": 0.1}, "set it to 0.25 m/s or less"),
    ],
)
def test_limits_that_cannot_be_carried_are_refused_at_start(kind, changes, message):
    with pytest.raises(InputError, match=message):
        make_driver(settings(kind, **changes))


def test_a_board_that_another_host_has_configured_is_restarted():
    bench = connected("klipper-uart", hardware__klipper__outputs=["PG1"])
    successor = Bench(make_driver(settings("klipper-uart")), bench.board)
    home_and_move(successor)
    assert bench.board.level("PG1") is None


def test_a_shutdown_is_a_fault_in_plain_words():
    bench = homed("klipper")
    start_move(bench, -0.2, tool=True)
    run_to(bench, 0.1)
    bench.board.firmware.shut_down("Rescheduled timer in the past")
    seen = finish(bench)
    assert "could not make the steps in time: lower limits.carriage_speed" in seen.reason
    assert (seen.fault, seen.homed, bench.board.tool, bench.board.holding) == (1, 0, 0, 1)
    assert bench.outcome(bench.driver.reset()).success
    home_and_move(bench)


@pytest.mark.parametrize(("moving", "kept"), [(False, True), (True, False)])
def test_a_late_command_costs_the_count_only_if_it_cut_a_move_short(moving, kept):
    bench = homed("klipper")
    start_move(bench, -0.05)
    run_to(bench, 0.1) if moving else finish(bench)
    bench.board.firmware.shut_down("Timer too close")
    bench.run(0.1)
    assert (bench.seen.ready, bench.seen.fault) == (kept, not kept)


def test_homing_starts_again_after_a_late_command():
    bench = connected("klipper-uart", steps=(-4000,) * 3)
    answer = bench.driver.home()
    bench.run_until(lambda: bench.board.steps[0] > -3000)
    bench.board.firmware.shut_down("Timer too close")
    assert bench.outcome(answer).success and bench.board.steps == [0, 0, 0]


def test_steps_that_the_board_did_not_make_are_a_fault():
    bench = homed("klipper")
    start_move(bench, -0.02)
    run_to(bench, 0.1)
    next(iter(bench.board.firmware.running)).stop()
    seen = finish(bench)
    assert seen.stream_state is StreamState.ABORTED and not seen.homed
    assert "has made other steps than it was sent" in seen.reason


def test_a_zero_that_the_steps_do_not_bear_out_is_a_fault():
    bench = connected("klipper")
    answer = bench.driver.home()
    bench.run_until(lambda: bench.board.steps[0] >= 0 and bench.board.steps[1] >= 0)
    first = next(part for part in bench.board.firmware.parts if isinstance(part, Endstop))
    first._next_clock += bench.board.chip.frequency // 10
    assert "so the count is lost" in bench.outcome(answer).message
    assert bench.seen.fault and bench.trace().max() <= 0.0015 * 80000


def test_the_boards_counters_may_run_through_zero():
    """They do after 2³⁰ steps, which a busy machine makes in a day."""
    bench = connected("klipper")
    for part in bench.board.firmware.parts:
        if isinstance(part, Stepper):
            part._position = -1000
    successor = Bench(make_driver(bench.driver.settings), bench.board)
    for _ in range(3):
        home_and_move(successor, -0.08)


def test_with_no_tool_pin_or_probe_pin_their_use_is_refused():
    bench = homed("klipper", hardware__klipper__tool_pin="", hardware__klipper__probe_pin="")
    assert "probe_pin is empty" in bench.outcome(bench.driver.probe(0.01, 0.01)).message
    start_move(bench, -0.01, tool=True)
    assert "tool_pin is empty" in finish(bench).reason and bench.board.steps == [0, 0, 0]


def test_a_host_that_runs_only_every_45_ms_still_starts_and_ends_a_move():
    bench = homed("klipper")
    bench.observe = lambda: setattr(bench, "host_runs", len(bench.history) % 45 == 0)
    start_move(bench, -0.1, speed=0.2)
    assert finish(bench).stream_state is StreamState.DONE and bench.board.steps == [-8000] * 3


def test_a_lost_acknowledgement_never_holds_up_connecting_or_recovering():
    bench, reasons = on_board("klipper"), set()
    bench.to_host = noisy_wire("klipper", 0.05, seed=1)
    bench.observe = lambda: reasons.add(bench.seen.reason.partition(":")[0])
    bench.run_until(lambda: bench.seen.connected)
    for _ in range(10):
        for order in (bench.driver.emergency_stop, bench.driver.reset):
            assert bench.outcome(order()).success
    assert "the controller has stopped answering" not in reasons


def test_a_board_that_shuts_down_whenever_it_is_taken_over_is_given_up_with_its_reason(monkeypatch):
    def refuse(*_, **__):
        raise ShutdownError("Not an output pin")

    monkeypatch.setattr(Endstop, "endstop_home", refuse)
    bench = on_board()
    bench.run(2.0)
    assert (bench.seen.connected, bench.seen.trouble) == (False, True)
    assert "Not an output pin" in bench.seen.reason


@pytest.mark.parametrize("has_dtr", [True, False])
def test_an_avr_that_another_host_has_configured_is_restarted_by_dtr_if_it_can_be(has_dtr):
    first = on_board("klipper-avr", {"hardware__klipper__heater_pins": ("PB4",)})
    first.run_until(lambda: first.seen.connected)
    bench = Bench(make_driver(settings("klipper-avr", homing_touch_speed=0.02)), first.board)
    configured, backend = bench.board.firmware, bench.driver.backend
    bench.run_until(lambda: not backend.dtr)
    bench.run_until(lambda: backend.dtr)
    assert bench.board.firmware is configured
    if has_dtr:
        bench.board.reset()
    home_and_move(bench, speed=0.2)
    assert bench.board.firmware is not configured
