"""Queued goals, streamed targets and the speed override, over real DDS."""

import json
from contextlib import ExitStack

import pytest
from support.commands import call
from support.ros import TIMEOUT, Peer, new_namespace, start_node, wait_until

# isort: split
from std_msgs.msg import Float64

from triglide_interfaces.action import Move
from triglide_ros.client import Client, RobotError
from triglide_ros.control.commands import MoveRequest
from triglide_ros.errors import InputError
from triglide_ros.motion import Program, Waypoint
from triglide_ros.motion.execution.queue import MAX_GOALS
from triglide_ros.nodes.runtime.node import LATCHED

NAMESPACE = new_namespace()
START, FAR = (0.0, 0.0, 0.1), (0.0, 0.0, 0.25)


@pytest.fixture(scope="module")
def homed():
    with ExitStack() as stack:
        for name in ("hardware", "trajectory"):
            stack.enter_context(start_node(name, NAMESPACE))
        robot = stack.enter_context(Client(NAMESPACE, TIMEOUT))
        robot.position()
        robot.home()
        yield robot


@pytest.fixture
def robot(homed):
    homed.set_speed_scale(1.0)
    homed.move_to(START)
    return homed


def code_of(move):
    with pytest.raises(RobotError) as refusal:
        move.result(TIMEOUT)
    return refusal.value.code


def test_queued_moves_each_get_their_feedback_and_result(robot):
    corners, progress = [(0.04, 0.0, 0.1), (0.04, 0.04, 0.1), (0.0, 0.04, 0.1)], [[], [], []]
    moves = [
        robot.queue([Waypoint(corner, 0.1, 0.01)], seen.append)
        for corner, seen in zip(corners, progress, strict=True)
    ]
    assert code_of(robot.queue([Waypoint((0.5, 0.0, 0.0))])) == Move.Result.OUTSIDE_WORKSPACE
    last = moves[-1].result(TIMEOUT)
    assert last.counts == last.planned_counts and last.position == pytest.approx(
        corners[-1], abs=2e-5
    )
    assert all(move.result(TIMEOUT).duration > 0.4 for move in moves)
    assert all(seen and seen == sorted(seen) for seen in progress)


def test_a_full_queue_is_taken_in_one_burst_and_dropped_from_the_one_that_is_canceled(robot):
    moves = [robot.queue([Waypoint(FAR, 0.001)]) for _ in range(MAX_GOALS + 1)]
    assert code_of(moves.pop()) == Move.Result.NOT_READY
    assert moves[1].cancel()
    assert {code_of(move) for move in moves[1:]} == {Move.Result.CANCELED}
    with pytest.raises(TimeoutError):
        moves[0].result(0.0)
    assert not moves[0].done() and not moves[1].cancel()
    robot.stop()
    assert code_of(moves[0]) == Move.Result.STOPPED


def test_a_goal_cannot_be_both_queued_and_in_flight(robot):
    request = MoveRequest(Program.of([Waypoint(FAR)]), None, "", queued=True, in_flight=True)
    code, message, _ = robot._send_move(request).result(TIMEOUT)
    assert code == Move.Result.INVALID_GOAL and "not both" in message


def test_the_tool_follows_targets_and_rests_at_the_last(robot):
    def has_reached(target):
        robot.follow(target)
        return robot.position() == pytest.approx(target, abs=1e-9)

    for target in ((0.02, 0.0, 0.11), (-0.02, 0.01, 0.1)):
        wait_until(lambda target=target: has_reached(target), "the target")


def test_the_speed_is_set_shown_and_held(robot):
    def speed(*words):
        return call("speed", *words, "--namespace", NAMESPACE, "--timeout", TIMEOUT, "--json")

    assert speed("50").returncode == 2
    with pytest.raises(InputError, match="from 0 to 1"):
        robot.set_speed_scale(1.5)
    with Peer(NAMESPACE) as peer:
        shown = peer.listen(Float64, "speed_scale", LATCHED)
        assert json.loads(speed("0%").stdout)["speed_scale"] == 0.0
        wait_until(lambda: shown and shown[-1].data == 0.0, "the topic")
    progress = []
    move = robot.queue([Waypoint((0.0, 0.0, 0.12))], progress.append)
    wait_until(lambda: len(progress) > 2, "feedback")
    assert robot.position() == pytest.approx(START, abs=1e-9)
    robot.set_speed_scale(0.5)
    assert move.result(TIMEOUT).position[2] == pytest.approx(0.12, abs=2e-5)


def test_speed_scaling_input_sets_the_speed_where_its_type_exists(robot):
    messages = pytest.importorskip("control_msgs.msg", reason="control_msgs is not installed")
    if not hasattr(messages, "SpeedScalingFactor"):
        pytest.skip("this control_msgs has no SpeedScalingFactor")
    kind = messages.SpeedScalingFactor
    robot.node.create_publisher(kind, "speed_scaling_input", LATCHED).publish(kind(factor=0.25))
    wait_until(lambda: robot.speed_scale() == 0.25, "the new scale")
