"""The `robot_state` topic. The trajectory node publishes it, and others stand in while it is gone.

Only one node at a time keeps a publisher, so that a late subscriber gets one message.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile
from std_msgs.msg import Empty

from triglide_interfaces import msg
from triglide_ros.control.state import RobotState, offline
from triglide_ros.link.timeouts import PLANNER_SILENCE, SILENCE
from triglide_ros.nodes.runtime.heartbeat import Heartbeats, Watch
from triglide_ros.nodes.runtime.node import LATCHED

TOPIC = "robot_state"
_HANDOVER = "_robot_state_handover"

# The lease lets DDS tell a subscriber that no node at all is left to speak.
_OFFERED = QoSProfile(
    depth=1,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,
    liveliness=LivelinessPolicy.AUTOMATIC,
    liveliness_lease_duration=Duration(seconds=SILENCE),
)


def state_from(message: Any) -> RobotState:
    values: dict[str, Any] = {
        field.name: getattr(message, field.name) for field in fields(RobotState)
    }
    values["silent_nodes"] = tuple(message.silent_nodes)
    return RobotState(**values)


class StatePublisher:
    """Publishes each change. It repeats itself after a stand-in, which may have spoken last."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher: Any = None
        self._shown: RobotState | None = None
        self._must_repeat = False
        self._handovers = node.create_publisher(Empty, _HANDOVER, LATCHED)
        node.create_subscription(Empty, _HANDOVER, self._on_handover, LATCHED)

    def show(self, state: RobotState) -> None:
        if state == self._shown and not self._must_repeat:
            return
        self._shown, self._must_repeat = state, False
        if self._publisher is None:
            self._publisher = self._node.create_publisher(msg.RobotState, TOPIC, _OFFERED)
        message = msg.RobotState(**asdict(state))
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def withdraw(self) -> None:
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
            self._publisher = self._shown = None
            self._handovers.publish(Empty())

    def _on_handover(self, _: Empty) -> None:
        self._must_repeat = True


class StandIn:
    """Says that the robot is offline while all of `nodes` are silent. Call `look` often."""

    def __init__(self, node: Node, heartbeats: Heartbeats, nodes: Sequence[str]) -> None:
        self._publisher, self._state = StatePublisher(node), offline(nodes)
        self._watches = [Watch(heartbeats, name) for name in nodes]

    def look(self) -> None:
        for watch in self._watches:
            watch.look()
        if all(watch.absent_for > PLANNER_SILENCE for watch in self._watches):
            self._publisher.show(self._state)
        else:
            self._publisher.withdraw()
