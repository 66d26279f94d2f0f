"""Publishes `joint_states`, `tool_pose` and `tool_twist`, each while it has a subscriber."""

from array import array
from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState

from triglide_ros.config.robot import Robot
from triglide_ros.kinematics.joints import Joints
from triglide_ros.nodes.runtime.messages import fill


class ToolStates:
    """The three messages are made once and filled in again, since they go out at 250 Hz."""

    def __init__(self, node: Node, robot: Robot) -> None:
        self._joints = Joints(robot.geometry, robot.prefix)
        self._state, self._pose = JointState(name=self._joints.names), PoseStamped()
        self._twist = TwistStamped()
        self._pose.header.frame_id = robot.base_frame
        self._twist.header = self._pose.header
        self._stamp = self._state.header.stamp = self._pose.header.stamp
        self._outputs = [
            (node.create_publisher(JointState, "joint_states", 50), self._state),
            (node.create_publisher(PoseStamped, "tool_pose", 50), self._pose),
            (node.create_publisher(TwistStamped, "tool_twist", 50), self._twist),
        ]
        self._filled_in: object = None

    def publish(
        self, nanoseconds: int, position: Sequence[float], velocity: Sequence[float]
    ) -> None:
        wanted = [output for output in self._outputs if output[0].get_subscription_count()]
        self._stamp.sec, self._stamp.nanosec = divmod(nanoseconds, 1_000_000_000)
        if wanted and (state := (*position, *velocity)) != self._filled_in:
            self._filled_in = state
            values, rates = self._joints.state(position, velocity)
            self._state.position, self._state.velocity = array("d", values), array("d", rates)
            fill(self._pose.pose.position, position)
            fill(self._twist.twist.linear, velocity)
        for publisher, message in wanted:
            publisher.publish(message)
