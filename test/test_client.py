"""The Python client, where the robot is slow to answer or dies, or the caller is ended."""

import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from support.ros import TIMEOUT, Peer, Process, new_namespace, start_node, wait_until
from support.schedule import all_but

# isort: split
from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy import create_node
from rclpy.task import Future
from std_srvs.srv import Trigger

from triglide_interfaces.msg import Heartbeat
from triglide_ros import client
from triglide_ros.client import Client, RobotError
from triglide_ros.nodes.calling import answers
from triglide_ros.nodes.runtime import heartbeat
from triglide_ros.nodes.runtime.node import LATCHED

NODES = ("hardware", "trajectory")
LOW = (0.0, 0.0, 0.01)


@pytest.mark.slow
def test_a_move_that_was_given_up_is_canceled_when_the_robot_takes_it_after_all(monkeypatch):
    namespace = new_namespace()
    with (
        start_node("hardware", namespace),
        start_node("trajectory", namespace) as trajectory,
        Client(namespace, TIMEOUT) as robot,
        Peer(namespace) as peer,
    ):
        states = statuses(peer)
        robot.position()  # which is known once the two nodes have met
        robot.home()
        robot.move_to((0.0, 0.0, 0.29))
        monkeypatch.setattr(client, "_ACCEPTANCE_TIMEOUT", 0.1)
        trajectory.process.send_signal(signal.SIGSTOP)
        with pytest.raises(RobotError, match="move has not answered"):
            robot.move_to((0.0, 0.0, 0.01), speed=0.001)
        trajectory.process.send_signal(signal.SIGCONT)
        wait_until(lambda: GoalStatus.STATUS_CANCELED in states(), "the cancellation")


@pytest.mark.parametrize("restarted", all_but(1, [False, True]))
@pytest.mark.parametrize("name", all_but(1, ["trajectory", "hardware"]))
def test_a_call_ends_when_its_node_is_killed(name, restarted):
    namespace, slow = (
        new_namespace(),
        {"hardware.homing_speed": 0.001} if name == "hardware" else {},
    )
    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(1))
        nodes = {n: stack.enter_context(start_node(n, namespace, slow)) for n in NODES}
        robot = stack.enter_context(Client(namespace, TIMEOUT))
        wait_until(lambda: name in robot._heartbeats.latest, "the first heartbeat")
        if slow:
            call = pool.submit(robot.home)
            # Until it is homed, the position is a guess that can change with nothing moving.
            wait_until(lambda: robot.status().message == "homing", "homing")
        else:
            robot.position()  # which is known once the two nodes have met
            robot.home()
            start = robot.position()
            call = pool.submit(robot.move_to, LOW, 0.001)
            wait_until(lambda: robot.position() != start, "motion")
        nodes[name].stop(signal.SIGKILL)
        if restarted:
            stack.enter_context(start_node(name, namespace))
        # DDS alone would take 20 s to miss the node, and would never tell of a restart.
        assert re.search("has gone|was restarted", str(call.exception(15.0)))
        assert isinstance(call.exception(), RobotError)


@pytest.mark.parametrize(
    ("has_heart", "timeout", "reason"),
    [(True, TIMEOUT, "has gone"), (False, 2.0, "has not answered in 2 s")],
)
def test_a_node_that_was_never_heard_has_gone_only_if_it_offers_a_heartbeat(
    monkeypatch, has_heart, timeout, reason
):
    monkeypatch.setattr(heartbeat, "_FIRST_BEAT", 0.1)
    monkeypatch.setattr(answers, "_PATIENCE", 0.1)
    namespace = new_namespace()
    with Peer(namespace) as peer, Client(namespace, TIMEOUT) as robot, ExitStack() as stack:
        # It is never spun: like a killed node, it is listed by DDS and says nothing.
        silent = create_node("hardware", namespace=namespace, context=peer.context)
        stack.callback(silent.destroy_node)
        silent.create_service(Trigger, "home", lambda _, response: response)
        if has_heart:
            silent.create_publisher(Heartbeat, "heartbeat", LATCHED)
        with pytest.raises(RobotError, match=reason):
            robot.call(Trigger, "home", Trigger.Request(), timeout)


PROGRAM = """
import sys, threading, rclpy
from triglide_ros.client import Client
how = sys.argv[2]
if how == "rclpy first":
    rclpy.init()
robot = Client(sys.argv[1], 30.0)
if how == "rclpy later":
    rclpy.init()
if how == "thread":
    threading.Thread(target=robot.move_to, args=[(0.0, 0.0, 0.01), 0.001]).start()
    threading.Event().wait()
robot.move_to((0.0, 0.0, 0.01), 0.001)
"""


@pytest.fixture(scope="module")
def homed():
    namespace = new_namespace()
    with ExitStack() as stack:
        for name in NODES:
            stack.enter_context(start_node(name, namespace))
        robot = stack.enter_context(Client(namespace, TIMEOUT))
        robot.position()
        robot.home()
        yield robot


def statuses(peer):
    news = peer.listen(GoalStatusArray, "move/_action/status", LATCHED)
    return lambda: [goal.status for goal in news[-1].status_list] if news else []


@pytest.mark.parametrize(
    "how", all_but(1, ["plain", "thread", "rclpy first", "rclpy later", "hang-up"])
)
def test_sigterm_to_a_program_brakes_its_move(homed, how):
    number = signal.SIGHUP if how == "hang-up" else signal.SIGTERM
    namespace = homed.node.get_namespace()
    with Peer(namespace) as peer, Process(sys.executable, "-c", PROGRAM, namespace, how) as program:
        states, start = statuses(peer), homed.position()
        wait_until(lambda: homed.position()[2] < start[2] - 1e-4, "motion")
        status = program.stop(number)
        assert status == (1 if "rclpy" in how else -number)
        wait_until(lambda: set(states()) == {GoalStatus.STATUS_CANCELED}, "the cancellation")


def test_a_goal_whose_acceptance_is_lost_is_canceled_by_its_id(homed, monkeypatch):
    send = homed._move.send_goal_async
    monkeypatch.setattr(homed._move, "send_goal_async", lambda *words: send(*words) and Future())
    monkeypatch.setattr(client, "_ACCEPTANCE_TIMEOUT", 1.0)
    start = homed.position()
    with pytest.raises(RobotError, match=r"has not answered .* and was canceled"):
        homed.move_to(LOW, 0.001)
    assert homed.position() == homed.position() != start
