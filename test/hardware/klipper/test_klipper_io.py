"""What is particular to named inputs and outputs on a board with Klipper's firmware."""

import numpy as np
import pytest
from support.chaos import MISHAPS, Chaos
from support.controllers import connected, finish, homed, move, peak_acceleration, run_to, settings
from support.io import SAFE, wired

from triglide_ros.errors import InputError
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.klipper.board import KlipperBoard
from triglide_ros.link.setpoints import StreamState


def many(outputs=0, inputs=0):
    named = {f"outputs__out{n:02}__pin": f"PF{n}" for n in range(outputs)}
    return named | {f"inputs__in{n:02}__pin": f"PG{n}" for n in range(inputs)}


@pytest.mark.parametrize("kind", ["klipper", "klipper-uart", "klipper-avr"])
def test_no_mishap_leaves_an_output_other_than_it_is_reported(kind):
    chaos = Chaos(kind, seed=2, **wired(kind))
    for mishap in MISHAPS:
        chaos.round(mishap)
    assert chaos.endings["nothing", "arrived"] == 1


@pytest.mark.parametrize("ending", ["arrives", "stop", "the host dies"])
def test_more_outputs_than_one_block_can_name_are_withdrawn_with_the_motion(ending):
    bench = homed("klipper", **many(outputs=14))
    names = list(bench.board.outputs)
    plan, since = move(bench.seen.positions, -0.1, speed=0.1), len(bench.history)
    plan.changes = [(0, name, True) for name in names] + [(160, names[0], False)]
    bench.driver.submit(plan.chunk())
    run_to(bench, 0.2)
    assert all(bench.board.outputs.values())
    if ending == "stop":
        bench.driver.submit(plan.stopped_at(140).chunk(140, revision=1))
    bench.host_runs = ending != "the host dies"
    bench.run(1.0)
    expected = {"arrives": names[1:], "stop": names, "the host dies": []}[ending]
    assert [name for name, on in bench.board.outputs.items() if on] == expected
    assert peak_acceleration(bench.trace(since)) <= 5.0
    assert not bench.host_runs or finish(bench).stream_state is StreamState.DONE


def test_switching_in_motion_does_not_disturb_the_steps():
    traces = []
    for switches in (0, 8):
        bench = homed("klipper-uart", **wired("klipper-uart"))
        since = len(bench.history)
        bench.driver.submit(move(bench.seen.positions, (-0.3, -0.2, -0.1)).chunk())
        run_to(bench, 0.01)
        for count in range(switches):
            assert bench.outcome(bench.driver.set_output("valve", count % 2 == 0)).success
        assert bench.seen.stream_state is StreamState.RUNNING
        assert finish(bench).stream_state is StreamState.DONE
        traces.append(bench.trace(since)[:950])
    assert np.abs(traces[0] - traces[1]).max() <= 1


def test_an_output_is_switched_while_homing():
    bench = connected("klipper", steps=(-9000,) * 3, **wired("klipper"))
    homing = bench.driver.home()
    bench.run_until(lambda: bench.board.steps[0] > -8000)
    assert bench.outcome(bench.driver.set_output("belt", True)).success and not homing.done()
    assert bench.outcome(homing).success and bench.board.steps == [0, 0, 0]
    assert bench.board.outputs == SAFE | {"belt": True} and "belt" in bench.seen.active_outputs


def test_a_shutdown_makes_the_outputs_safe_and_says_so():
    bench = homed("klipper", **wired("klipper"))
    bench.outcome(bench.driver.set_output("belt", True))
    overtaken = bench.driver.set_output("valve", True)
    bench.board.firmware.shut_down("Timer too close")
    assert bench.board.outputs == SAFE
    assert not bench.outcome(overtaken).success
    bench.run(0.1)
    assert "the board shut down" in bench.seen.reason and "belt" not in bench.seen.active_outputs


def test_a_new_host_knows_an_output_that_is_left_unchanged():
    bench = homed("klipper", **wired("klipper", outputs__belt__safe_state="unchanged"))
    bench.outcome(bench.driver.set_output("belt", True))
    successor = Bench(make_driver(bench.driver.settings), bench.board)
    successor.run_until(lambda: successor.seen.connected)
    assert bench.board.outputs["belt"] and "belt" in successor.seen.active_outputs


def test_inputs_that_chatter_with_no_host_are_right_soon_after():
    bench = connected("klipper-uart", **many(inputs=11))
    bench.run(0.3)
    bench.host_runs = False
    for count in range(21):
        bench.board.inputs.update(in02=count % 2 == 0, in09=count % 2 == 0)
        bench.run(0.005)
    bench.host_runs = True
    bench.run_until(lambda: bench.seen.active_inputs == ["in02", "in09"], timeout=0.7)
    bench.run(0.7)
    assert bench.seen.active_inputs == ["in02", "in09"]


def test_klippers_own_marks_on_a_pin_hold():
    bench = connected("klipper", outputs__valve__pin="!PF1", inputs__vacuum__pin="^!PG1")
    assert (bench.board.level("PF1"), bench.seen.active_inputs) == (1, [])
    bench.board.inputs["vacuum"] = True
    bench.outcome(bench.driver.set_output("valve", True))
    bench.run(0.1)
    assert (bench.board.level("PF1"), bench.seen.active_inputs) == (0, ["vacuum"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outputs__a__pin": "pe5"}, "outputs.a.pin: pe5 is in hardware.klipper.heater_pins"),
        ({"inputs__a__pin": "^PA0"}, "inputs.a.pin: PA0 is in hardware.klipper.heater_pins"),
        ({"outputs__a__pin": "PE3"}, "is in hardware.klipper.step_pins"),
        ({"outputs__a__pin": "PD5"}, "is in hardware.klipper.drivers"),
        ({"outputs__a__pin": "PC14"}, "is in hardware.klipper.tool_pin"),
        ({"outputs__a__pin": "!PF1", "inputs__b__pin": "^PF1"}, "is in inputs.b.pin"),
        ({"outputs__a__pin": "PF1", "hardware__klipper__spare_pin": "PF1"}, "is in outputs.a.pin"),
        ({"outputs__a__pin": "P F1?"}, "is not a pin"),
        ({"inputs__a__pin": "~PF1", "inputs__a__pull_up": True}, "is pulled down"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_pin_that_is_taken_is_refused_at_start(changes, message):
    with pytest.raises(InputError, match=message):
        make_driver(settings("klipper", **changes))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"outputs__a__pin": "PZ9"}, "outputs.a.pin: the board's stm32f407xx has no PZ9"),
        (many(outputs=30), "name fewer outputs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_outputs_that_the_board_cannot_have_are_refused_when_it_answers(changes, reason):
    board = KlipperBoard(settings("klipper"), (-100,) * 3)
    bench = Bench(make_driver(settings("klipper", **changes)), board)
    bench.run_until(lambda: reason in bench.seen.reason, timeout=2.0)
    assert not bench.seen.connected and not board.mechanics.levels
