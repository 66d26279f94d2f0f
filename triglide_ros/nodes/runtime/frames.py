"""Finds the frame that a message names: the robot's own, or one of TF if tf2_ros is installed."""

import time
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.time import Time

from triglide_ros.config.robot import Robot
from triglide_ros.control.frames import OtherFrames, OwnFrames
from triglide_ros.errors import InputError
from triglide_ros.kinematics.frames import Frame
from triglide_ros.nodes.runtime.messages import seconds, xyz
from triglide_ros.nodes.runtime.node import SENSOR, TriglideNode
from triglide_ros.nodes.runtime.spinning import Spinner

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Frames:
    """Without `own`, it follows `tool_pose` from the first message that needs that."""

    def __init__(self, node: TriglideNode, robot: Robot, own: OwnFrames | None = None) -> None:
        self._node, self._robot, self._own = node, robot, own or OwnFrames(robot)
        self._follows_tool = own is not None
        self._tf = _Tf(node, robot) if tf2_ros else None

    def find(self, name: str, stamp: Any = None) -> Frame:
        """Return the frame as it was at `stamp`, or else as it is. Raises InputError.

        It may wait for TF, so the caller must not hold the motion's lock.
        """
        if self._own.has(name) or self._tf is None:
            if not (self._follows_tool or self._own.is_fixed(name)):
                self._follows_tool = True
                self._node.create_subscription(PoseStamped, "tool_pose", self._on_tool, SENSOR)
            return self._own.find(name, self._node.steady(stamp or Time().to_msg()))
        if stamp is None:
            return self._tf.frames.now(name)
        if stamp.sec < 0:  # rclpy has no such time
            raise InputError(f"the stamp is negative, {stamp.sec} s")
        return self._tf.frames.at(name, Time.from_msg(stamp).nanoseconds)

    def close(self) -> None:
        if self._tf:
            self._tf.close()

    def _on_tool(self, pose: PoseStamped) -> None:
        self._own.record(self._node.steady(pose.header.stamp), xyz(pose.pose.position))


class _Tf:
    """Listens on a hidden node and a thread of its own, so that a callback can wait for it."""

    def __init__(self, node: TriglideNode, robot: Robot) -> None:
        self._robot, self._buffer = robot, tf2_ros.Buffer()
        remaps = [f"{topic}:={node.resolve_topic_name(topic)}" for topic in ("/tf", "/tf_static")]
        self._node = Node(
            f"_{node.get_name()}_tf",
            namespace=node.get_namespace(),
            cli_args=["--ros-args", *(word for remap in remaps for word in ("-r", remap))],
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._listener = tf2_ros.TransformListener(self._buffer, self._node)
        self._spinner = Spinner(self._node)
        self.frames = OtherFrames(self._look_up, node.ros_seconds, time.sleep)

    def close(self) -> None:
        self._spinner.close()
        self._node.destroy_node()

    def _look_up(self, name: str, stamp: int) -> tuple[Frame, float]:
        base, when = self._robot.base_frame, Time(nanoseconds=stamp)
        try:
            found = self._buffer.lookup_transform(base, name.lstrip("/"), when)
        except tf2_ros.TransformException as error:
            raise InputError(f"{name[:60]!r} is no taught frame; and TF says: {error}") from None
        origin, turn = xyz(found.transform.translation), found.transform.rotation
        return Frame.from_quaternion(origin, (*xyz(turn), turn.w)), seconds(found.header.stamp)
