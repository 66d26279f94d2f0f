"""While the robot is held nothing starts, and what the hardware node moves by itself brakes."""

import numpy as np
import pytest
from support.controllers import Controlled, finish, move, peak_acceleration, robot, run_to
from support.io import PINS, wired

from triglide_ros.link.setpoints import StreamState
from triglide_ros.motion import Tool, Waypoint
from triglide_ros.testing import SimulatedRobot

KINDS = ("embedded", "klipper", "grbl")
WITH_INPUTS = ("embedded", "klipper")
JOBS = {
    "homing": lambda control: control.home(),
    "probing": lambda control: control.probe(0.1, 0.05),
    "nudging": lambda control: control.move_carriage(1, -0.01),
}


def submit(bench, by, **options):
    plan = move(bench.seen.positions, by, **options)
    bench.control.submit(plan.chunk())
    return plan


def lowered(kind, **changes):
    bench = Controlled.of(kind, **changes).homed()
    submit(bench, -0.1)
    assert finish(bench).stream_state is StreamState.DONE
    return bench


def with_door(kind):
    return {"inputs__door__pin": PINS[kind][3], "inputs__door__action": "hold"}


def assert_stands(bench):
    since = len(bench.history)
    bench.run(0.3)
    assert not np.ptp(bench.trace(since - 1), axis=0).any()


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_starts_while_it_is_held(kind):
    bench = lowered(kind)
    assert bench.outcome(bench.control.set_hold(True)).success
    for job in JOBS.values():
        assert "the robot is held" in job(bench.control).result(0).message
    submit(bench, -0.01)
    assert_stands(bench)
    seen = bench.control.latest
    assert (seen.stream_state, seen.ready) == (StreamState.ABORTED, True)
    assert "triglide hold off" in seen.hold
    assert bench.control.set_hold(False).result(0).success
    assert_stands(bench)
    submit(bench, -0.01)
    assert (finish(bench).stream_state, bench.seen.hold) == (StreamState.DONE, "")


@pytest.mark.parametrize(
    ("kind", "job"), [(k, j) for k in KINDS for j in JOBS if (k, j) != ("grbl", "homing")]
)
def test_a_job_brakes_within_the_limits_and_fails(kind, job):
    bench = lowered(kind, limits__carriage_acceleration=3.0)
    answer = JOBS[job](bench.control)
    bench.run(0.4)
    since = len(bench.history)
    assert bench.history[-1] != bench.history[-20]
    assert bench.outcome(bench.control.set_hold(True)).success
    assert answer.result(0).message.startswith(f"{job} was stopped: the robot is held")
    assert not answer.result(0).success
    assert_stands(bench)
    assert not np.ptp(bench.trace(since + 200), axis=0).any()
    if kind != "grbl":  # whose model does not accelerate
        assert peak_acceleration(bench.trace(since - 40), window=10) < 3.0 * 1.05
    seen = bench.seen
    assert (seen.fault, seen.homed, bench.board.holding) == (False, job != "homing", True)
    assert job == "homing" or list(seen.counts) == bench.board.steps


def test_grbl_can_end_its_search_for_the_switches_only_by_a_reset():
    bench = lowered("grbl")
    answer = bench.control.home()
    bench.run(0.4)
    assert bench.outcome(bench.control.set_hold(True)).success
    assert not answer.result(0).success
    assert_stands(bench)
    assert max(bench.board.steps) < -1000


@pytest.mark.parametrize("kind", WITH_INPUTS)
def test_a_running_stream_is_left_to_its_planner(kind):
    bench = lowered(kind)
    plan = submit(bench, -0.2, speed=0.05, tool=True)
    run_to(bench, 0.2)
    answer = bench.control.set_hold(True)
    run_to(bench, 0.4)
    assert bench.control.latest.hold and bench.control.latest.ready and not answer.done()
    stopped = plan.stopped_at(260)
    bench.control.submit(stopped.chunk(260, revision=1))
    assert bench.outcome(answer).success
    assert bench.board.steps == stopped.final_counts(bench.driver.settings)
    bench.run(1.5)
    assert (bench.seen.stream_state, bench.board.tool) == (StreamState.DONE, True)


@pytest.mark.parametrize("kind", KINDS)
def test_a_stream_that_its_planner_does_not_brake_is_braked_all_the_same(kind):
    bench = lowered(kind)
    submit(bench, -0.2, speed=0.05, tool=True)
    run_to(bench, 0.2)
    held_at = bench.now
    assert bench.outcome(bench.control.set_hold(True)).success
    assert 1.0 < bench.now - held_at < 2.0
    assert (bench.seen.stream_state, bench.board.tool) == (StreamState.ABORTED, False)
    assert_stands(bench)


@pytest.mark.parametrize("kind", WITH_INPUTS)
def test_stops_motors_and_outputs_work_while_it_is_held(kind):
    bench = lowered(kind, **wired(kind))
    control = bench.control
    bench.outcome(control.set_hold(True))
    assert bench.outcome(control.set_output("valve", True)).success and bench.board.outputs["valve"]
    assert bench.outcome(control.emergency_stop()).success
    assert bench.outcome(control.reset()).success
    assert bench.outcome(control.set_motors(False)).success and not bench.board.holding
    assert control.latest.hold


@pytest.mark.parametrize("kind", WITH_INPUTS)
def test_an_open_door_holds_it_and_shutting_the_door_starts_nothing(kind):
    bench = lowered(kind, **with_door(kind))
    assert not any(seen.hold for seen in bench.reports)
    answer = bench.control.probe(0.1, 0.05)
    bench.run(0.4)
    bench.board.inputs["door"] = True
    assert "the input door is on" in bench.outcome(answer).message
    assert not bench.control.set_hold(False).result(0).success
    bench.board.inputs["door"] = False
    assert_stands(bench)
    assert not bench.control.latest.hold


@pytest.mark.parametrize("kind", WITH_INPUTS)
def test_a_door_that_is_open_at_start_up_keeps_it_from_homing(kind):
    bench = Controlled.of(kind, **with_door(kind))
    bench.board.inputs["door"] = True
    assert "the input door is on" in bench.outcome(bench.control.home()).message
    assert not np.ptp(bench.trace(), axis=0).any()


@pytest.mark.parametrize("kind", WITH_INPUTS)
def test_a_door_that_cannot_be_read_counts_as_open_until_it_is_read(kind):
    bench = Controlled.of(kind, **with_door(kind))
    bench.to_host = lambda data: b""
    bench.run(2.9)
    assert not bench.control.latest.hold
    bench.run(0.2)
    assert "door cannot be read" in bench.control.latest.hold
    bench.to_host = bytes
    bench.run_until(lambda: bench.control.latest.connected)
    assert not bench.control.latest.hold
    bench.homed()


@pytest.mark.parametrize("kind", WITH_INPUTS)
def test_a_door_that_opened_during_a_stall_is_read_before_a_new_stream(kind):
    bench = lowered(kind, **with_door(kind))
    bench.host_runs, bench.board.inputs["door"] = False, True
    bench.run(1.0)
    bench.board.read()  # more than the port holds
    bench.host_runs, since = True, len(bench.history)
    plan = submit(bench, -0.01)
    bench.run(0.3)
    assert (bench.seen.stream, bench.seen.stream_state) == (plan.stream, StreamState.ABORTED)
    assert "the input door is on" in bench.seen.reason
    assert not np.ptp(bench.trace(since), axis=0).any()


def test_a_gripper_keeps_its_part_while_a_door_holds_a_move_that_a_stall_has_halted():
    with SimulatedRobot(robot(**with_door("embedded"))) as simulated:
        simulated.home()
        simulated.queue([Waypoint((0.0, 0.0, 0.25), tool=Tool.ON)]).result()
        simulated.queue([Waypoint((0.0, 0.0, 0.05), speed=0.05)])
        simulated.sleep(0.5)
        since, simulated.simulation.bench.board.inputs["door"] = simulated.now(), True
        simulated.stall(0.6)
        simulated.sleep(3.0)
        pins = simulated.pins(since)
    assert pins.tool.all() and not np.ptp(pins.steps[600:], axis=0).any()
