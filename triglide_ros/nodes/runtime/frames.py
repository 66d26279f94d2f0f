"""Finds the frame that a message names: the robot's own, or one of TF if tf2_ros is installed."""

from typing import Any

from rclpy.time import Time

from triglide_ros.config.robot import Robot
from triglide_ros.control.frames import OwnFrames
from triglide_ros.errors import InputError
from triglide_ros.kinematics.frames import Frame
from triglide_ros.nodes.runtime.messages import xyz
from triglide_ros.nodes.runtime.node import TriglideNode

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Frames:
    def __init__(self, node: TriglideNode, robot: Robot, own: OwnFrames | None = None) -> None:
        self._node, self._robot, self._own = node, robot, own
        self._buffer = tf2_ros.Buffer() if tf2_ros else None
        self._listener = tf2_ros.TransformListener(self._buffer, node) if tf2_ros else None

    def find(self, name: str, stamp: Any = None) -> Frame:
        """Return the frame as it was at `stamp`, or else as it is. Raises InputError."""
        if self._own and self._own.has(name):
            return self._own.find(name, self._node.steady(stamp or Time().to_msg()))
        try:
            return self._robot.frame(name)
        except InputError as error:
            if self._buffer is None:
                raise
            untaught = error
        if stamp is not None and stamp.sec < 0:  # rclpy has no such time
            raise InputError(f"the stamp is negative, {stamp.sec} s")
        when = Time() if stamp is None else Time.from_msg(stamp)
        try:
            found = self._buffer.lookup_transform(self._robot.base_frame, name.lstrip("/"), when)
        except tf2_ros.TransformException as error:
            raise InputError(f"{untaught}; and TF says: {error}") from None
        turn = found.transform.rotation
        return Frame.from_quaternion(xyz(found.transform.translation), (*xyz(turn), turn.w))
