"""A large goal neither starves the running move nor keeps `stop` from braking it."""

import subprocess
from contextlib import ExitStack, contextmanager

import pytest
from support.ros import new_namespace, result_of, start_node, wait_until
from support.scenarios import User

# isort: split
from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger
from support import busy

from triglide_interfaces.action import Move
from triglide_interfaces.msg import ControllerState, Waypoint
from triglide_ros.nodes.runtime.messages import point


@contextmanager
def moving_robot(**options):
    """Enter with a user, the trajectory node, and a move that would take minutes."""
    namespace = new_namespace()
    with ExitStack() as stack:
        stack.enter_context(start_node("hardware", namespace))
        node = stack.enter_context(start_node("trajectory", namespace, **options))
        user = stack.enter_context(User(namespace))
        poses = user.listen(PoseStamped, "tool_pose", 1)
        wait_until(lambda: poses, "the nodes")
        user.trigger("home")
        goal = user.send((0.0, 0.0, 0.05), speed=0.001)
        wait_until(lambda: goal.feedback and goal.feedback[-1].progress, "motion")
        yield user, node, goal


@pytest.mark.slow
def test_a_move_runs_on_until_a_goal_of_100000_waypoints_takes_over():
    ends = [Waypoint(position=point((0.0, 0.0, z))) for z in (0.1, 0.1001)]
    with moving_robot() as (user, _, running):
        sent = user.request(user.mover.send_goal_async, Move.Goal(waypoints=ends * 50_000))
        answer = user.request(result_of(sent, timeout=120).get_result_async)
        assert result_of(running.answer, timeout=120).result.error_code == Move.Result.PREEMPTED
        user.trigger("stop")
        assert result_of(answer).result.error_code == Move.Result.STOPPED


def test_stop_brakes_while_the_executor_is_held_up_and_ends_the_goal_that_held_it():
    with moving_robot(entry=[busy.__file__], stdin=subprocess.PIPE) as (user, node, running):
        states = user.listen(ControllerState, "controller_state")
        publisher = user.node.create_publisher(PoseStamped, "goal_pose", 1)
        wait_until(publisher.get_subscription_count)
        pose = PoseStamped()
        pose.pose.position.z = 0.1
        publisher.publish(pose)
        wait_until(lambda: "held up" in node.output)
        stopped = user.call_async(Trigger, "stop")
        try:
            wait_until(lambda: states and states[-1].stream_state == ControllerState.DONE, "rest")
        finally:
            node.process.stdin.close()
        assert result_of(stopped).success
        assert result_of(running.answer).result.error_code == Move.Result.STOPPED
        wait_until(lambda: "goal_pose: stopped on request" in node.output)
