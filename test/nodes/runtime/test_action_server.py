"""Results outlive rclpy's `result_timeout`, up to a number of goals."""

from rclpy.qos import qos_profile_action_status_default
from support.ros import TIMEOUT, Peer, new_namespace, result_of, start_node, wait_until

# isort: split
from action_msgs.msg import GoalStatus, GoalStatusArray

from triglide_interfaces.action import Move
from triglide_ros.client import Client
from triglide_ros.motion import Waypoint

# Every goal expires as it ends, as a long one does on Humble.
FORGETFUL = """
import sys
from triglide_ros.nodes.entry import start
from triglide_ros.nodes.runtime import action_server
action_server.LISTED_FOR, action_server.KEPT_RESULTS = 0, 3
sys.exit(start(sys.argv.pop(1)))
"""


def test_both_results_of_a_move_and_one_queued_behind_it_can_be_asked_for_late():
    namespace = new_namespace()
    with (
        start_node("hardware", namespace),
        start_node("trajectory", namespace, entry=("-c", FORGETFUL)) as planner,
        Peer(namespace) as peer,
        Client(namespace, TIMEOUT) as robot,
    ):
        robot.home()
        action = peer.action_client(Move, "move")
        lists = peer.listen(
            GoalStatusArray, "move/_action/status", qos_profile_action_status_default
        )
        assert action.wait_for_server(TIMEOUT)

        def send(z):
            goal = Move.Goal(table=[0.0, 0.0, z, *[0.0] * 11], queued=True)
            return result_of(peer.request(lambda: action.send_goal_async(goal)))

        def answer(handle):
            return result_of(peer.request(handle.get_result_async))

        handles = [send(0.25), send(0.24)]
        wait_until(lambda: abs(robot.position()[2] - 0.24) < 1e-9, "both moves")
        robot.queue([Waypoint((0.0, 0.0, 0.23), 0.02)]).result(TIMEOUT)
        wait_until(lambda: len(lists[-1].status_list) == 1, "both to have expired")
        assert [round(answer(each).result.position.z, 3) for each in handles] == [0.25, 0.24]
        for z in (0.22, 0.21):
            robot.move_to((0.0, 0.0, z))
        wait_until(lambda: answer(handles[0]).status == GoalStatus.STATUS_UNKNOWN, "the bound")
        assert planner.stop() == 0 and "Traceback" not in planner.output
