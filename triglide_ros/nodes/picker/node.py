"""The picker node: detections in; pick goals, counts and markers out."""

from __future__ import annotations

import time
from itertools import groupby
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray
from rclpy.action import ActionClient
from rclpy.time import Time
from std_msgs.msg import Empty, Header
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import MarkerArray

from triglide_interfaces.action import Pick
from triglide_interfaces.msg import HardwareStatus, PickCounts
from triglide_ros.config.cell import make_belt
from triglide_ros.control.picker import PERIOD, PickerControl
from triglide_ros.errors import TriglideError
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.nodes.picker.drawing import Drawing
from triglide_ros.nodes.runtime.encoder import read_encoder
from triglide_ros.nodes.runtime.frames import Frames
from triglide_ros.nodes.runtime.heartbeat import Heartbeats
from triglide_ros.nodes.runtime.messages import point, seconds, xyz
from triglide_ros.nodes.runtime.node import LATCHED, SENSOR, Diagnosis, TriglideNode, run_node
from triglide_ros.picking.parts import MAX_PARTS, Counts
from triglide_ros.picking.picker import Order

try:
    from vision_msgs.msg import Detection3DArray
except ImportError:
    Detection3DArray = None

_RESTING_PERIOD = 0.5  # s between two looks, with no part on the belt
_DRAWING_PERIOD = 0.035  # s at least


class PickerNode(TriglideNode):
    def __init__(self) -> None:
        super().__init__("picker")
        robot = self.load_robot()
        belt, self._frames = make_belt(robot), Frames(self, robot)
        read_encoder(self, belt)
        self._control = PickerControl(robot, belt, self._send, time.monotonic)
        self._picker = self._control.picker
        self._drawing = Drawing(robot.base_frame, belt.settings.direction, robot.workspace.radius)
        self._action = ActionClient(self, Pick, "pick")
        self._heartbeats = Heartbeats(self)
        self._published: Counts | None = None
        self._counts = self.create_publisher(PickCounts, "pick_counts", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "picker_markers", LATCHED)
        self.create_subscription(PoseArray, "detections", self._see_poses, SENSOR)
        if Detection3DArray:
            self.create_subscription(Detection3DArray, "detections_3d", self._see_boxes, SENSOR)
        self.create_subscription(HardwareStatus, "hardware_status", self._on_status, LATCHED)
        self.create_subscription(Empty, "stop_requested", self._on_stop, 10)
        self.create_service(SetBool, "picker/enable", self._enable)
        self.create_service(Trigger, "picker/new_tray", self._new_tray)
        self._drawn_at = 0.0
        self._timer = self.every(_RESTING_PERIOD, self._decide)

    def _see_poses(self, message: PoseArray) -> None:
        self._see(message.header, [pose.position for pose in message.poses[: MAX_PARTS + 1]])

    def _see_boxes(self, message: Any) -> None:
        """A detection's own frame and stamp, where it has them, go before the array's."""

        def header_of(detection: Any) -> Header:
            own, whole = detection.header, message.header
            stamp = own.stamp if seconds(own.stamp) else whole.stamp
            return Header(frame_id=own.frame_id or whole.frame_id, stamp=stamp)

        if len(message.detections) > MAX_PARTS:
            self._drop(f"there are more than {MAX_PARTS} in one message")
            return
        for header, boxes in groupby(message.detections, header_of):
            self._see(header, [each.bbox.center.position for each in boxes])

    def _see(self, header: Any, positions: list[Any]) -> None:
        try:
            frame = self._frames.find(header.frame_id, header.stamp)
            with np.errstate(invalid="ignore"):
                points = frame.to_base(np.reshape([xyz(each) for each in positions], (-1, 3)))
            self._control.on_detections(points, self.steady(header.stamp))
        except TriglideError as error:
            self._drop(str(error))
        self._set_pace()

    def _set_pace(self) -> None:
        is_busy = self._picker.parts.counts.waiting or self._control.orders
        period = round(1e9 * (PERIOD if is_busy else _RESTING_PERIOD))
        if period != self._timer.timer_period_ns:
            self._timer.timer_period_ns = period
            self._timer.reset()

    def _drop(self, reason: str) -> None:
        self.get_logger().warning(f"detections dropped: {reason}", throttle_duration_sec=1.0)

    def _on_status(self, status: HardwareStatus) -> None:
        self._control.on_status(status.message, homed=status.homed, held=status.held)

    def _on_stop(self, _: Empty) -> None:
        self._control.halt("the robot was stopped")

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        try:
            self._control.enable(request.data)
            response.success, response.message = True, "enabled" if request.data else "disabled"
        except TriglideError as error:
            response.message = str(error)
        return response

    def _new_tray(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._picker.tray.empty()
        response.success, response.message = True, "the tray is taken to be empty"
        return response

    def _decide(self) -> None:
        control, is_listed = self._control, self._action.server_is_ready()
        for lost in () if is_listed else control.orders[:]:
            control.on_result(lost, Code.HARDWARE_FAULT, gripped=False)
        control.tick(is_served=is_listed and self._heartbeats.is_fresh("trajectory"))
        if (counts := self._picker.parts.counts) != self._published:
            self._published = counts
            self._counts.publish(PickCounts(**counts._asdict()))
        self._draw()
        self._set_pace()

    def _send(self, order: Order) -> None:
        def conclude(answer: Any) -> None:
            result = answer.result().result
            if not result.success:
                self.get_logger().warning(f"pick: {result.message}", throttle_duration_sec=1.0)
            self._control.on_result(order, Code(result.error_code), gripped=result.gripped)

        goal = Pick.Goal(position=point(order.position), place=point(order.place))
        goal.header.stamp = Time(seconds=order.time - self.steady_offset).to_msg()
        self._action.send_goal_async(goal).add_done_callback(
            lambda accepted: accepted.result().get_result_async().add_done_callback(conclude)
        )

    def _draw(self) -> None:
        now = time.monotonic()
        if now >= self._drawn_at + _DRAWING_PERIOD and self._markers.get_subscription_count():
            self._drawn_at, parts = now, self._picker.positions(now)
            self._markers.publish(self._drawing.markers(parts, self._picker.tray))

    def diagnose(self) -> Diagnosis:
        trouble = self._control.trouble
        level = DiagnosticStatus.WARN if trouble else DiagnosticStatus.OK
        return level, trouble or "picking", self._picker.parts.counts._asdict()

    def wind_down(self) -> bool:
        """Order nothing more, and let the picks under way put their parts down."""
        self._control.halt("it is shutting down")
        return not self._control.orders

    def close(self) -> None:
        self._frames.close()


def main() -> int:
    return run_node(PickerNode)
