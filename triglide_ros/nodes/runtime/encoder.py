"""Feeds `belt_state` to a belt, whose times are those of the steady clock."""

import time

from rclpy.node import Node
from sensor_msgs.msg import JointState

from triglide_ros.errors import InputError
from triglide_ros.nodes.runtime.node import SENSOR, TriglideNode
from triglide_ros.picking.belt import Belt


def read_encoder(node: TriglideNode, belt: Belt, listener: Node | None = None) -> None:
    """A `listener` with few topics takes each reading in a fraction of the node's own time."""

    def on_state(state: JointState) -> None:
        try:
            if len(state.position) != 1:
                raise InputError(f"it must have one position, not {len(state.position)}")
            belt.on_reading(node.steady(state.header.stamp), state.position[0], time.monotonic())
        except InputError as error:
            node.get_logger().warning(f"belt_state: {error}", throttle_duration_sec=1.0)

    if belt.settings.speed is None:
        topic = node.resolve_topic_name("belt_state")
        (listener or node).create_subscription(JointState, topic, on_state, SENSOR)
