"""Which pins our firmware gives to named inputs and outputs, and what they cost it."""

import pytest
from support.controllers import connected, finish, homed, make_board, move, settings
from support.io import record_edges, wired

from triglide_ros.errors import InputError
from triglide_ros.hardware.native.boards import BOARDS
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench, NoisyWire
from triglide_ros.link.setpoints import StreamState


@pytest.mark.parametrize("board", BOARDS)
def test_every_spare_pin_is_an_output_and_an_input(board):
    pins = list(BOARDS[board].spare)
    names = [pin.lower() for pin in pins]
    bench = connected(board, **{f"outputs__{name}__pin": name for name in names})
    for pin, name in zip(pins, names, strict=True):
        assert bench.outcome(bench.driver.set_output(name, True)).success
        assert [bench.board.output_level(other) for other in pins] == [
            other == pin for other in pins
        ]
        assert bench.outcome(bench.driver.set_output(name, False)).success
    given = {f"inputs__{name}__pin": name for name in names}
    bench = connected(board, **given, **{f"inputs__{name}__pull_up": True for name in names[::2]})
    assert [pin for pin in pins if bench.board.pulls_up(pin)] == pins[::2]
    for name in names:
        bench.board.inputs.update({other: other == name for other in names})
        bench.run(0.015)
        assert bench.seen.active_inputs == (name,)


@pytest.mark.parametrize("board", BOARDS)
def test_40000_steps_a_second_while_the_outputs_switch_as_often_as_they_may(board):
    bench = homed(board, **wired(board, limits__carriage_speed=0.5))
    bench.observe = lambda: bench.board.inputs.update(vacuum=int(bench.now * 200) % 2 == 0)
    edges, expected = record_edges(bench), 0
    for by in (-0.25, 0.25):
        plan = move(bench.seen.positions, by, speed=0.5)
        instants = range(0, len(plan) // 16 * 16, 8)
        plan.changes = [(at, name, at % 16 == 0) for at in instants for name in ("belt", "valve")]
        expected += len(plan.changes)
        bench.driver.submit(plan.chunk())
        assert finish(bench).stream_state is StreamState.DONE
        assert bench.board.steps == list(bench.seen.counts)
    trace, timing = bench.trace(), bench.board.timing
    assert (trace[100:] - trace[:-100]).min(axis=1).max() == pytest.approx(4000, abs=1)
    assert len(edges) == expected
    assert min(timing.pulse, timing.gap) >= 2e-6
    assert timing.overruns == bench.seen.details["frames resent"] == 0
    assert bench.board.spare_ram >= 100


def test_changes_and_requests_survive_a_noisy_line():
    bench = homed("embedded", **wired())
    bench.to_board, bench.to_host = NoisyWire(0.02, 1), NoisyWire(0.02, 2)
    edges, plan = record_edges(bench), move(bench.seen.positions, -0.2, speed=0.1)
    plan.changes = [(at, "valve", at % 40 == 0) for at in range(0, 1000, 20)]
    bench.driver.submit(plan.chunk())
    for number in range(20):
        assert bench.outcome(bench.driver.set_output("belt", number % 2 == 0)).success
    assert finish(bench).stream_state is StreamState.DONE
    assert len(edges) == 70 and bench.to_board.faults > 3


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (wired("ramps", outputs__valve__pin="D8"), "valve.pin cannot be D8: on ramps it .* heater"),
        (wired("uno", inputs__vacuum__pin="A5"), "on uno it belongs to the probe.*A0, A1, A2"),
        (wired("uno", outputs__valve__pin="D4"), "on uno it belongs to the motors"),
        ({"outputs__valve__pin": "D10"}, "on uno .* a home switch.*; on ramps .* a heater"),
        ({"outputs__valve__pin": "PB0"}, "on uno the spare pins are"),
        (wired(inputs__vacuum__pin="a0 "), "used twice: by inputs.vacuum.pin and outputs.valve"),
        ({"outputs__valve__active_high": False}, "outputs.valve has no pin"),
        ({"outputs__Valve__pin": "A0"}, "'Valve' will not do"),
        (wired(inputs__valve__pin="D3"), "valve is the name of both"),
        (wired(controller="grbl"), "grbl has no named inputs or outputs"),
    ],
)
def test_a_pin_that_will_not_do_is_refused(changes, reason):
    with pytest.raises(InputError, match=reason):
        make_driver(settings(**changes))


def test_the_pins_of_another_board_are_refused_on_connecting():
    bench = Bench(make_driver(settings(**wired("ramps"))), make_board("uno", settings()))
    bench.run(0.3)
    assert not bench.seen.connected and bench.seen.trouble
    assert "cannot be D14: on uno the spare pins are A0" in bench.seen.reason


def test_a_host_with_no_pins_lets_go_of_the_last_ones():
    bench = connected("uno", **wired("uno"))
    assert bench.board.output_level("A2") == 1 and bench.board.pulls_up("A4")
    successor = Bench(make_driver(settings()), bench.board)
    successor.run_until(lambda: successor.seen.connected)
    assert bench.board.output_level("A2") == -1 and not bench.board.pulls_up("A4")
