"""Finds the frame that a message names: the robot's own, or one of TF if tf2_ros is installed."""

import threading
import time
from collections import deque
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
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
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = None

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_UNREAD = 2000  # messages
_CACHE = 10.0  # s: TF forgets older transforms
_MARGIN = 1.5  # s before a stamp, in which the transform before it is sought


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
    """Listens on a hidden node and a thread of its own, so that a callback can wait for it.

    Decoding robot_state_publisher's messages alone takes a tenth of a core. So they are kept as
    bytes until a look-up needs them.
    """

    def __init__(self, node: TriglideNode, robot: Robot) -> None:
        self._robot, self._buffer = robot, tf2_ros.Buffer()
        self._clock, self._reading = node.ros_seconds, threading.Lock()
        self._unread: deque[tuple[float, bytes]] = deque(maxlen=_UNREAD)
        self._node = Node(
            f"_{node.get_name()}_tf",
            namespace=node.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        moving, static = map(node.resolve_topic_name, ("/tf", "/tf_static"))
        self._node.create_subscription(TFMessage, moving, self._keep, 100, raw=True)
        self._node.create_subscription(TFMessage, static, self._on_static, _STATIC)
        self._spinner = Spinner(self._node)
        self.frames = OtherFrames(self._look_up, node.ros_seconds, time.sleep)

    def close(self) -> None:
        self._spinner.close()
        self._node.destroy_node()

    def _keep(self, data: bytes) -> None:
        with self._reading:
            self._unread.append((self._clock(), data))

    def _on_static(self, message: Any) -> None:
        for transform in message.transforms:
            self._buffer.set_transform_static(transform, "tf_static")

    def _read_since(self, when: float) -> None:
        with self._reading:
            due = []
            while self._unread and self._unread[-1][0] >= when:
                due.append(self._unread.pop()[1])
            for data in reversed(due):
                for transform in deserialize_message(data, TFMessage).transforms:
                    self._buffer.set_transform(transform, "tf")

    def _look_up(self, name: str, stamp: int) -> tuple[Frame, float]:
        now = self._clock()
        self._read_since(max(min(1e-9 * stamp or now, now) - _MARGIN, now - _CACHE))
        base, when = self._robot.base_frame, Time(nanoseconds=stamp)
        try:
            found = self._buffer.lookup_transform(base, name.lstrip("/"), when)
        except tf2_ros.TransformException as error:
            raise InputError(f"{name[:60]!r} is no taught frame; and TF says: {error}") from None
        origin, turn = xyz(found.transform.translation), found.transform.rotation
        return Frame.from_quaternion(origin, (*xyz(turn), turn.w)), seconds(found.header.stamp)
