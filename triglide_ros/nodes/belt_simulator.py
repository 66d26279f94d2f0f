"""A simulated belt with its encoder and camera, and a vacuum switch. It uses only public names."""

import time
from collections import deque

import numpy as np
from geometry_msgs.msg import Pose, PoseArray
from rclpy.time import Time
from sensor_msgs.msg import JointState

from triglide_interfaces.msg import IoStates
from triglide_interfaces.srv import SetIo
from triglide_ros.config.cell import make_gripper
from triglide_ros.config.parameters import group
from triglide_ros.config.picking import belt_direction
from triglide_ros.nodes.runtime.messages import point
from triglide_ros.nodes.runtime.node import LATCHED, TriglideNode, run_node
from triglide_ros.picking.simulated import (
    ENCODER_COUNT,
    ENCODER_PERIOD,
    Scene,
    SimulatedBelt,
    SimulatedVacuum,
)

_CAMERA_PERIOD = 0.1  # s
_LOST_AFTER = 0.3  # s from the lift


class BeltSimulator(TriglideNode):
    """The parts start to come once somebody listens to the camera."""

    def __init__(self) -> None:
        super().__init__("belt_simulator")
        robot = self.load_robot()
        self._given = given = group(robot.values, "simulated_belt")
        direction, radius = belt_direction(robot.values), robot.workspace.radius
        start = np.array(given["centre"]) - 1.8 * radius * direction
        view = 0.6 * radius
        scene = Scene(
            start, direction, given["width"], view, given["spacing"], given["parts"], given["noise"]
        )
        self._belt, self._frame = SimulatedBelt(scene), robot.base_frame
        self._encoder = self.create_publisher(JointState, "belt_state", 10)
        self._camera = self.create_publisher(PoseArray, "detections", 10)
        self._photos: deque[tuple[float, PoseArray]] = deque()
        self._began, self._loaded_at = self.ros_seconds(), 0.0
        self.every(ENCODER_PERIOD, self._read_encoder)
        self.every(_CAMERA_PERIOD, self._photograph)
        self._gripper, self._is_gripping, self._has_vacuum = make_gripper(robot), False, False
        if self._gripper.vacuum_input:
            holds_for = self._gripper.lead + robot.values["pick.grip_time"] + _LOST_AFTER
            self._vacuum = SimulatedVacuum(given["fail_every"], given["lose_every"], holds_for)
            self._inputs = self.create_client(SetIo, "simulate_input")
            self.create_subscription(IoStates, "io_states", self._hear_outputs, LATCHED)
            self.every(ENCODER_PERIOD, self._switch_vacuum)

    def _hear_outputs(self, states: IoStates) -> None:
        outputs = dict(zip(states.output_names, states.outputs, strict=True))
        self._is_gripping = outputs.get(self._gripper.output, states.tool)
        self._switch_vacuum()

    def _switch_vacuum(self) -> None:
        on = self._vacuum.is_on(self._is_gripping, time.monotonic())
        if on != self._has_vacuum and self._inputs.service_is_ready():
            self._has_vacuum = on
            self._inputs.call_async(SetIo.Request(name=self._gripper.vacuum_input, value=on))

    def _travel(self, now: float) -> float:
        return self._given["speed"] * (now - self._began)

    def _read_encoder(self) -> None:
        now = self.ros_seconds()
        state = JointState(
            name=["belt"], position=[round(self._travel(now) / ENCODER_COUNT) * ENCODER_COUNT]
        )
        state.header.stamp = Time(seconds=now).to_msg()
        self._encoder.publish(state)
        while self._photos and time.monotonic() >= self._photos[0][0]:
            self._camera.publish(self._photos.popleft()[1])

    def _photograph(self) -> None:
        now = self.ros_seconds()
        if not self._loaded_at and not self._camera.get_subscription_count():
            return
        self._loaded_at = self._loaded_at or now + self._given["start_after"]
        seen = self._belt.photograph(self._travel(now) - self._travel(self._loaded_at))
        photo = PoseArray(poses=[Pose(position=point(part)) for part in seen])
        photo.header.stamp, photo.header.frame_id = Time(seconds=now).to_msg(), self._frame
        self._photos.append((time.monotonic() + self._given["delay"], photo))


def main() -> int:
    return run_node(BeltSimulator)
