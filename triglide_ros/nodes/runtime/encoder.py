"""Feeds `belt_state` to a belt, whose times are those of the steady clock."""

import time

from sensor_msgs.msg import JointState

from triglide_ros.errors import InputError
from triglide_ros.nodes.runtime.node import SENSOR, TriglideNode
from triglide_ros.picking.belt import Belt


def read_encoder(node: TriglideNode, belt: Belt) -> None:
    def on_state(state: JointState) -> None:
        try:
            if len(state.position) != 1:
                raise InputError(f"it must have one position, not {len(state.position)}")
            belt.on_reading(node.steady(state.header.stamp), state.position[0], time.monotonic())
        except InputError as error:
            node.get_logger().warning(f"belt_state: {error}", throttle_duration_sec=1.0)

    if belt.settings.speed is None:
        node.create_subscription(JointState, "belt_state", on_state, SENSOR)
