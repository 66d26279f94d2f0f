"""The speed override: its parameter, its input topic, and the topic that shows it."""

from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Float64

from triglide_ros.config import robot
from triglide_ros.config.parameters import find
from triglide_ros.errors import InputError
from triglide_ros.nodes.runtime.node import LATCHED
from triglide_ros.nodes.trajectory.motion_loop import MotionLoop

try:
    from control_msgs.msg import SpeedScalingFactor
except ImportError:
    SpeedScalingFactor = None

NAME = "speed_scale"


class SpeedScale:
    def __init__(self, node: Node, loop: MotionLoop, initial: float) -> None:
        self._node, self._loop = node, loop
        self._publisher = node.create_publisher(Float64, NAME, LATCHED)
        self._apply(initial)
        node.add_on_set_parameters_callback(self._on_parameters)
        if SpeedScalingFactor:
            # Its usual publishers are latched, but `ros2 topic pub` need not be.
            for qos in (LATCHED, 1):
                node.create_subscription(
                    SpeedScalingFactor, "speed_scaling_input", self._on_input, qos
                )

    def _apply(self, scale: float) -> None:
        with self._loop.urgently() as control:
            control.supervisor.set_speed_scale(scale)
        self._publisher.publish(Float64(data=scale))

    def _on_parameters(self, changes: list[Any]) -> SetParametersResult:
        try:
            for change in changes:
                if change.name == NAME:
                    self._apply(find(robot.PARAMETERS, NAME).convert(change.value))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _on_input(self, message: Any) -> None:
        (result,) = self._node.set_parameters([Parameter(NAME, value=float(message.factor))])
        if not result.successful:
            self._node.get_logger().warning(f"speed_scaling_input: {result.reason}")
