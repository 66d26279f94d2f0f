"""What a driver refuses before anything reaches the motors."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.controllers import (
    dwell,
    finish,
    homed,
    make_board,
    move,
    run_to,
    settings,
    start_move,
)

from triglide_ros.errors import InputError
from triglide_ros.hardware.native import protocol
from triglide_ros.hardware.native.framing import Frame, FrameReader
from triglide_ros.hardware.native.protocol import Identity, Message
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.workspace_guard import probe_within
from triglide_ros.link.setpoints import StreamState
from triglide_ros.link.timeouts import SILENCE

TOP = np.full(3, 0.54)


def spoilt(field, row, value):
    chunk = move(TOP, -0.02).chunk()
    getattr(chunk, field)[row, 2] = value
    return chunk


@pytest.mark.parametrize(
    ("chunk", "reason"),
    [
        (spoilt("positions", 9, math.nan), "setpoint 9: carriage 3 is not finite"),
        (spoilt("velocities", 0, math.inf), "setpoint 0: carriage 3 is not finite"),
        (spoilt("positions", 9, 1e308), "carriage 3 would reach 1e+308 m, outside its travel"),
        (move(TOP, (0, 1e-5, 0)).chunk(), "carriage 2 would reach 0.540008 m"),
        (move(TOP, -0.4401).chunk(), "outside its travel of 0.1 to 0.54 m"),
        (move(TOP - 2e-5, -0.01).chunk(), "would start at 0.53998 m, away from where it stands"),
        (move(TOP, -0.1, speed=0.45).chunk(), "m/s, above its limit of 0.35 m/s"),
        (move(TOP, -0.1, acceleration=12).chunk(), "would accelerate at 12 m/s²"),
        (replace(move(TOP, -0.1).chunk(0, 80), last=True), "setpoint 79: carriage 1 would accel"),
        (move(TOP, -0.1).chunk(5), "the stream's first 5 setpoints never arrived"),
        (move(TOP, -0.1).chunk(0, 0), "0 positions, 0 velocities and 0 tool states"),
        (replace(dwell(TOP, 0).chunk(), positions=np.ones(4)), "4 positions, 3 velocities and 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_stream_is_refused_and_nothing_moves(chunk, reason):
    bench = homed("embedded")
    since = len(bench.history)
    bench.driver.submit(chunk)
    bench.run(0.1)
    assert (bench.seen.stream, bench.seen.stream_state) == (chunk.stream, StreamState.ABORTED)
    assert reason in bench.seen.reason
    assert not bench.trace(since).any()
    start_move(bench, -0.001)
    assert (finish(bench).stream_state, bench.seen.reason) == (StreamState.DONE, "")


@pytest.mark.parametrize(
    ("follow", "reason"),
    [
        (lambda plan: plan.chunk(301), "setpoint 301 arrived when 300 was due"),
        (lambda plan: plan.chunk(305, revision=1), "starts at setpoint 305, but the last is 299"),
        (lambda plan: replace(plan.chunk(200, revision=1), first=199), "the motion it replaces"),
    ],
)
def test_a_stream_with_a_gap_brakes(follow, reason):
    bench = homed("embedded")
    plan = move(TOP, -0.3)
    bench.driver.submit(plan.chunk(0, 300))
    run_to(bench, 0.05)
    bench.driver.submit(follow(plan))
    assert finish(bench).stream_state is StreamState.ABORTED
    assert reason in bench.seen.reason
    assert bench.board.steps[0] > -2000


def test_a_replacement_after_the_end_is_rejected():
    bench = homed("embedded")
    plan = start_move(bench, -0.01)
    finish(bench)
    bench.driver.submit(plan.stopped_at(30).chunk(30, revision=1))
    assert (bench.seen.stream_state, bench.seen.rejected_revision) == (StreamState.DONE, 1)


@pytest.mark.parametrize(("kind", "controller"), [("embedded", "triglide"), ("grbl", "grbl")])
def test_a_move_does_not_go_on_after_a_stall_that_has_cost_its_goal(kind, controller):
    bench = homed(kind, controller=controller, link_timeout=5.0)
    start_move(bench, -0.3, tool=True)
    bench.run(0.002)
    bench.host_runs = False
    bench.run(SILENCE)
    bench.host_runs, rest = True, list(bench.board.steps)
    seen = finish(bench)
    assert (seen.stream_state, bench.board.steps) == (StreamState.ABORTED, rest)
    assert ("was held up" in seen.reason, seen.ready, bench.board.tool) == (True, True, False)


def test_a_stream_that_is_withdrawn_at_once_moves_nothing():
    bench = homed("embedded")
    plan = move(TOP, -0.3)
    bench.driver.submit(plan.chunk(0, 300))
    bench.step()
    bench.driver.submit(plan.chunk(300, 300))
    seen = finish(bench)
    assert seen.reason == "the planner has given the move up"
    assert (seen.stream_state, bench.board.steps) == (StreamState.ABORTED, [0, 0, 0])


def test_the_whole_travel_can_be_used():
    bench = homed("embedded")
    start_move(bench, -0.44)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == [-35200] * 3


@pytest.mark.parametrize(
    ("distance", "speed"),
    [(0.01, 0.0), (0.01, 0.06), (0.01, math.nan), (0.0, 0.01), (0.45, 0.01), (math.nan, 0.01)],
)
def test_probing_with_a_bad_number_is_refused(distance, speed):
    answer = homed("embedded").driver.probe(distance, speed)
    assert "must be" in answer.result(0).message


def test_a_probe_that_goes_too_deep_is_refused_at_every_instant_of_a_moves_end(reference):
    bench = homed("embedded")
    plan, answers = start_move(bench, -0.297), set()
    run_to(bench, plan.duration - 0.01)
    for _ in range(50):
        answer = probe_within(bench.driver, reference.workspace, 0.01, 0.02, 0.01)
        answers.add(answer.result(0).message)
        bench.step()
    running, too_deep = sorted(answers)
    assert running == "cannot probe: a move is running"
    assert "hardware.probe_allowance of 0.01 m" in too_deep


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steps_per_meter": (8e4, 16e4, 8e4)}, "needs 56000 steps/s.*40000.*0.25 m/s or less"),
        ({"controller": "grbl", "limits__carriage_speed": 0.4}, "30000: set it to 0.375 m/s"),
        ({"limits__carriage_acceleration": 0.02}, "below the 0.0244 m/s²"),
        ({"steps_per_meter": 1e7, "limits__carriage_speed": 0.004}, "use fewer microsteps"),
        ({"controller": "grbl", "tool_safe_state": "active"}, "must be inactive with GRBL"),
    ],
)
def test_a_machine_that_the_controller_cannot_run_is_refused_at_start(changes, message):
    with pytest.raises(InputError, match=message):
        make_driver(settings(**changes))


def at_another_baud_rate(ratio):
    """Return a wire whose receiver samples `ratio` sender's bits apart."""

    def wire(data):
        bits = [bit for byte in data for bit in (0, *(byte >> i & 1 for i in range(8)), 1)]
        received, at = bytearray(), 0
        while 0 in bits[at:]:
            at = bits.index(0, at)
            samples = [(bits + [1] * 40)[int(at + (i + 1.5) * ratio)] for i in range(8)]
            received.append(sum(bit << i for i, bit in enumerate(samples)))
            at = math.ceil(at + 9.5 * ratio)
        return bytes(received)

    return wire


def with_identity(**changes):
    reader = FrameReader()

    def wire(data):
        frames = reader.feed(data)
        for number, frame in enumerate(frames):
            if frame.kind == Message.IDENTITY:
                payload = Identity.unpack(frame.payload)._replace(**changes).pack()
                frames[number] = Frame(frame.kind, frame.sequence, payload)
        return b"".join(frame.encode() for frame in frames)

    return wire


def saying(text):
    return lambda data: text if data else b""


@pytest.mark.parametrize(
    ("wire", "reason"),
    [
        (with_identity(version=protocol.VERSION + 1), "speaks protocol version 2, and this driver"),
        (with_identity(max_step_rate=20000), "set it to 0.25 m/s or less"),
        (saying(b"\r\nGrbl 1.1h ['$' for help]\r\n"), "runs GRBL: set hardware.controller to grbl"),
        (saying(b"start\necho:Marlin 2.1.2\n"), "runs another firmware, which says"),
        (saying(b""), "does not answer"),
        (at_another_baud_rate(250000 / 115200), "garbled: hardware.baud_rate is wrong"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_wrong_firmware_version_or_baud_rate_is_said_and_nothing_moves(wire, reason):
    bench = Bench(make_driver(settings()), make_board("embedded", settings()))
    bench.to_host = wire
    bench.run(4.1)
    assert not bench.seen.connected
    assert reason in bench.seen.reason
    assert reason in bench.outcome(bench.driver.home()).message
    bench.run(0.1)
    assert np.ptp(bench.trace(), axis=0).max() == 0
