"""Named inputs and outputs, judged by the pins, on every controller in `support.io.PINS`."""

import numpy as np
import pytest
from support.controllers import connected, dwell, finish, homed, make_board, move, run_to, settings
from support.io import IO_KINDS, SAFE, record_edges, wired

from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState

UNSAFE = {name: not on for name, on in SAFE.items()}


@pytest.fixture(params=IO_KINDS)
def kind(request):
    return request.param


@pytest.fixture
def bench(kind):
    bench = homed(kind, **wired(kind))
    yield bench
    bench.board.close()


def switch(bench, **values):
    for name, on in values.items():
        outcome = bench.outcome(bench.driver.set_output(name, on))
        assert outcome.success, outcome.message
        assert bench.board.outputs[name] == on == (name in bench.seen.active_outputs)


def start(bench, changes, by=-0.1, speed=0.1):
    plan = move(bench.seen.positions, by, speed=speed)
    plan.changes = [(at % len(plan), *rest) for at, *rest in changes]
    bench.driver.submit(plan.chunk())
    return plan


def test_an_output_goes_from_floating_straight_to_its_safe_level(kind):
    machine = settings(kind, **wired(kind))
    bench = Bench(make_driver(machine), make_board(kind, machine))
    levels = {each: set() for each in machine.outputs}
    bench.observe = lambda: [
        levels[each].add(bench.board.output_level(each.pin)) for each in levels
    ]
    bench.run_until(lambda: bench.seen.connected)
    bench.run(0.05)
    found = {each.name: seen - {-1} for each, seen in levels.items()}
    assert found == {"belt": {1}, "lamp": {1}, "valve": {0}}
    assert list(bench.seen.active_outputs) == ["lamp"]


def test_each_output_is_switched_alone_before_homing_and_stays(kind):
    bench, expected = connected(kind, **wired(kind)), dict(SAFE)
    for name, on in (*SAFE.items(), *UNSAFE.items()):
        switch(bench, **{name: on})
        assert bench.board.outputs == (expected := expected | {name: on})
    assert bench.outcome(bench.driver.home()).success
    bench.run(1.5)
    assert bench.board.outputs == UNSAFE and not bench.board.tool


def test_inputs_are_read_in_their_polarity_at_rest_and_in_motion(bench):
    for is_moving in (False, True):
        if is_moving:
            start(bench, [])
        for active in (["vacuum"], ["barrier", "vacuum"], ["barrier"], []):
            bench.board.inputs.update({name: name in active for name in bench.board.inputs})
            bench.run(0.04)
            assert list(bench.seen.active_inputs) == active


def test_a_stream_switches_at_its_setpoints(bench):
    edges = record_edges(bench)
    changes = [(0, "belt", True), (100, "valve", True), (100, "lamp", False), (101, "belt", False)]
    plan = start(bench, [*changes, (300, "valve", False), (-1, "lamp", True)])
    assert finish(bench).stream_state is StreamState.DONE
    assert sorted(edge[1:3] for edge in edges) == sorted(change[1:] for change in plan.changes)
    planned = plan.steps(bench.driver.settings)
    for at, name, on in plan.changes:
        steps = next(edge[3] for edge in edges if edge[1:3] == (name, on))
        assert np.abs(steps - planned[at]).max() <= 0.1 * 80000 * SETPOINT_PERIOD + 1


def test_as_many_changes_as_are_allowed_all_arrive(bench):
    edges = record_edges(bench)
    bursts = [128 * burst + 2 * each for burst in range(4) for each in range(16)]
    start(bench, [(at, "valve", number % 2 == 0) for number, at in enumerate(bursts)])
    assert finish(bench).stream_state is StreamState.DONE
    times = np.array([edge[0] for edge in edges])
    assert times - times[0] == pytest.approx(np.array(bursts) * SETPOINT_PERIOD, abs=0.0021)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ([(5, "horn", True)], "no output is called 'horn'; there are: belt, lamp, valve"),
        ([(5, "valve", True), (4, "belt", True)], "out of its place"),
        ([(at, "valve", True) for at in range(17)], "more than 16 times"),
    ],
)
def test_bad_changes_are_refused_before_anything_moves(bench, changes, reason):
    before = list(bench.board.steps)
    start(bench, changes)
    bench.run(0.2)
    assert bench.seen.stream_state is StreamState.ABORTED and reason in bench.seen.reason
    assert (bench.board.steps, bench.board.outputs) == (before, SAFE)


def test_a_stream_does_not_undo_what_is_set_meanwhile(bench):
    start(bench, [(10, "valve", True), (400, "lamp", False)])
    run_to(bench, 0.1)
    switch(bench, belt=True, valve=False)
    assert bench.seen.stream_time < 0.6
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.outputs == {"belt": True, "lamp": False, "valve": False}


def test_a_replacement_drops_the_changes_that_it_replaces_and_brings_its_own(bench):
    edges = record_edges(bench)
    plan = start(bench, [(20, "valve", True), (200, "belt", True), (210, "valve", False)])
    run_to(bench, 0.1)
    stopping = plan.stopped_at(200)
    stopping.changes.append((200, "lamp", False))
    bench.driver.submit(stopping.chunk(200, revision=1))
    seen = finish(bench)
    assert (seen.stream_state, seen.revision) == (StreamState.DONE, 1)
    assert [edge[1:3] for edge in edges] == [("valve", True), ("lamp", False)]


def pull_the_cable(bench):
    bench.host_runs = False


MISHAPS = {
    "emergency stop": lambda bench: bench.driver.emergency_stop(),
    "the node ends": lambda bench: bench.driver.retire("shutting down"),
    "the host dies": pull_the_cable,
}


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize("is_moving", [False, True])
def test_the_outputs_go_safe_and_what_is_queued_does_not_undo_that(bench, mishap, is_moving):
    switch(bench, **UNSAFE)
    if is_moving:
        start(bench, [(150, "valve", False), (160, "valve", True)])
        run_to(bench, 0.05)
    MISHAPS[mishap](bench)
    bench.run(1.6 if mishap == "the host dies" else 0.2)
    edges = record_edges(bench)
    assert bench.board.outputs == SAFE
    bench.run(0.4)
    assert not edges


def test_a_lost_planner_makes_them_safe_but_for_one_that_is_to_stay_unchanged(kind):
    bench = homed(kind, **wired(kind, outputs__valve__safe_state="unchanged"))
    assert bench.board.outputs == SAFE
    switch(bench, **UNSAFE)
    assert bench.driver.lose_planner("gone")
    bench.run(0.2)
    assert bench.board.outputs == SAFE | {"valve": True}


def test_nothing_is_switched_between_an_emergency_stop_and_the_reset(bench):
    overtaken = bench.driver.set_output("valve", True)
    bench.outcome(bench.driver.emergency_stop())
    refused = bench.driver.set_output("belt", True)
    assert not overtaken.result(0).success and "call reset" in refused.result(0).message
    assert bench.outcome(bench.driver.reset()).success
    bench.run(0.2)
    assert bench.board.outputs == SAFE
    switch(bench, belt=True)


def test_a_stream_that_stands_still_switches_too(bench):
    plan = dwell(bench.seen.positions, SETPOINT_PERIOD)
    plan.changes = [(0, "valve", True), (1, "belt", True)]
    bench.driver.submit(plan.chunk())
    assert set(finish(bench).active_outputs) == {"belt", "lamp", "valve"}
    assert all(bench.board.outputs.values())


def test_an_unknown_output_is_named(bench):
    outcome = bench.driver.set_output("vacuum", True).result(0)
    assert (outcome.success, outcome.message) == (
        False,
        "no output is called 'vacuum'; there are: belt, lamp, valve",
    )
