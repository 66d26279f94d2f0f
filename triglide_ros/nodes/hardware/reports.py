"""Publishes a snapshot as controller_state, carriage_states, hardware_status and io_states."""

from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from triglide_interfaces.msg import ControllerState, HardwareStatus, IoStates
from triglide_ros.control.hardware import status_of
from triglide_ros.hardware.driver_state import Snapshot
from triglide_ros.hardware.settings import Settings
from triglide_ros.kinematics.joints import CARRIAGES
from triglide_ros.nodes.runtime.messages import controller_state_of
from triglide_ros.nodes.runtime.node import LATCHED


class Reports:
    """The two latched topics are published only when they change, the others only to listeners."""

    def __init__(self, node: Node, prefix: str, settings: Settings) -> None:
        self._node = node
        self._joints = [prefix + name for name in CARRIAGES]
        self._inputs = [each.name for each in settings.inputs]
        self._outputs = [each.name for each in settings.outputs]
        self._states = node.create_publisher(ControllerState, "controller_state", 100)
        self._carriages = node.create_publisher(JointState, "carriage_states", 10)
        self._statuses = node.create_publisher(HardwareStatus, "hardware_status", LATCHED)
        self._io_states = node.create_publisher(IoStates, "io_states", LATCHED)
        self._status: dict[str, object] = {}
        self._io: tuple[object, ...] = ()

    @property
    def has_listeners(self) -> bool:
        return bool(self._states.get_subscription_count())

    def publish(self, seen: Snapshot) -> None:
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._publish_io(seen, header)
        if self.has_listeners:
            state = controller_state_of(seen)
            state.header = header
            self._states.publish(state)
        if self._carriages.get_subscription_count():
            motion = {"position": seen.positions, "velocity": seen.velocities}
            self._carriages.publish(JointState(header=header, name=self._joints, **motion))
        self._publish_status(seen, header)

    def _publish_io(self, seen: Snapshot, header: Any) -> None:
        io = (seen.connected, seen.tool, seen.active_inputs, seen.active_outputs)
        if io != self._io and (seen.connected or seen.trouble or self._io):
            self._io = io
            message = IoStates(
                header=header,
                connected=seen.connected,
                input_names=self._inputs,
                inputs=[name in seen.active_inputs for name in self._inputs],
                output_names=self._outputs,
                outputs=[name in seen.active_outputs for name in self._outputs],
                tool=seen.tool,
            )
            self._io_states.publish(message)

    def _publish_status(self, seen: Snapshot, header: Any) -> None:
        status = status_of(seen)
        if status != self._status:
            if status["message"] != self._status.get("message"):
                self._log(seen)
            self._status = status
            self._statuses.publish(HardwareStatus(header=header, **status))

    def _log(self, seen: Snapshot) -> None:
        logger = self._node.get_logger()
        if seen.fault:
            logger.error(seen.reason)
        elif seen.trouble:
            logger.warning(seen.summary)
        else:
            logger.info(seen.summary)
