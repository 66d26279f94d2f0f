"""The picker of the running robot, with no ROS and no thread of its own."""

from __future__ import annotations

from collections.abc import Callable

from triglide_ros.config.cell import make_picker
from triglide_ros.config.robot import Robot
from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.picking.belt import Belt
from triglide_ros.picking.picker import Order

PERIOD = 0.02
"""How often [s] to call `tick`."""


class PickerControl:
    """`send` orders a pick, whose result its owner passes to `on_result`."""

    def __init__(
        self, robot: Robot, belt: Belt, send: Callable[[Order], None], clock: Callable[[], float]
    ) -> None:
        self.picker = make_picker(robot, belt)
        if robot.values["picker.start_halted"]:
            self.halt("it has just been started")
        self.orders: list[Order] = []
        """Those that have no result yet."""
        self._send, self._clock = send, clock
        self._not_ready_reason, self._is_homed, self._is_held = "starting", False, False

    @property
    def trouble(self) -> str:
        """Why it is not picking, or nothing."""
        picker = self.picker
        if picker.halted:
            return f"halted until picker/enable: {picker.halted}"
        if not self._not_ready_reason and picker.tray.next_free is None and not self.orders:
            return "the tray is full; call picker/new_tray"
        return self._not_ready_reason

    def on_detections(self, points: Array, time: float) -> None:
        """Take positions (n, 3) from one exposure. Raises an error for those that are dropped."""
        self.picker.see(points, time, self._clock())

    def on_status(self, message: str, *, homed: bool, held: bool) -> None:
        """Nobody expects it to start by itself after the next homing, or when a door is shut."""
        if self._is_homed and not homed:
            self.halt(message)
        elif homed and held:
            self.halt("the robot was held")
        self._is_homed, self._is_held = homed, held

    def on_result(self, order: Order, code: Code, *, gripped: bool) -> None:
        if order in self.orders:
            self.orders.remove(order)
            self.picker.conclude(order, code, self._clock(), gripped=gripped)

    def halt(self, reason: str) -> None:
        self.picker.halted = self.picker.halted or reason

    def enable(self, on: bool) -> None:
        """Start picking, or stop ordering picks. Raises an error if it cannot start."""
        if on and self._is_held:
            raise TriglideError("the robot is held; enable the picker once it is released")
        self.picker.halted = "" if on else "it has been disabled"

    def tick(self, *, is_served: bool) -> None:
        """Order a pick if one is due. `is_served` is whether anyone would take it."""
        is_ready = is_served and self._is_homed
        self._not_ready_reason = "" if is_ready else "the robot is not ready"
        try:
            if order := self.picker.next_order(self._clock(), ready=is_ready):
                self.orders.append(order)
                self._send(order)
        except TriglideError as error:
            self._not_ready_reason = str(error)
