"""The hardware node: setpoints in, steps out, and the controller's state back."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.callback_groups import ReentrantCallbackGroup
from std_srvs.srv import SetBool, Trigger

from triglide_interfaces.msg import Setpoints
from triglide_interfaces.srv import MoveCarriage, Probe, SetIo
from triglide_ros.config.robot import hardware_settings
from triglide_ros.control.hardware import HardwareControl, make_simulated_board
from triglide_ros.errors import InputError, TriglideError
from triglide_ros.hardware.connection import Connection
from triglide_ros.hardware.driver_state import Outcome
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.terminal import Terminal
from triglide_ros.link.axes import AXES
from triglide_ros.link.setpoints import Chunk, OutputChange
from triglide_ros.nodes.hardware.reports import Reports
from triglide_ros.nodes.runtime.heartbeat import PERIOD, Heart, Heartbeats, Watch
from triglide_ros.nodes.runtime.node import Diagnosis, TriglideNode, run_node
from triglide_ros.nodes.runtime.robot_state import StandIn


class HardwareNode(TriglideNode):
    """The serial thread shares the control, so every call to it holds the connection's lock."""

    UNRECORDED = ("counts", "switches", "probe", "tool")

    def __init__(self) -> None:
        super().__init__("hardware")
        robot = self.load_robot()
        self._settings = settings = hardware_settings(robot)
        driver, board = make_driver(settings), None
        self._port = robot.values["hardware.port"]
        self._simulator: Terminal | None = None
        if not self._port:
            if settings.controller != "triglide":
                raise InputError(f"hardware.controller {settings.controller} needs a hardware.port")
            board = make_simulated_board(robot)
            self._simulator = Terminal(board)
            self._simulator.start()
            self._port = self._simulator.path
        self._control = control = HardwareControl(robot, driver, time.monotonic, board)
        self._reports = Reports(self, robot.prefix, settings)
        self._connection = Connection(
            driver, self._port, settings.baud_rate, self._reports.publish, control.update
        )
        self._connection.start()
        self._heart = Heart(self, "hardware")
        self._heart.beat(is_busy=True)
        self._heartbeats = Heartbeats(self)
        self._planner = Watch(self._heartbeats, "trajectory")
        self._stand_in = StandIn(self, self._heartbeats, ["trajectory"])

        self.create_subscription(Setpoints, "setpoints", self._on_setpoints, 100)
        self.every(PERIOD, self._keep_in_touch)
        self._waiting = ReentrantCallbackGroup()  # a stop must be served while `home` waits
        self._serve(Trigger, "home", lambda _: control.home())
        self._serve(Trigger, "emergency_stop", lambda _: control.emergency_stop())
        self._serve(Trigger, "reset", lambda _: control.reset())
        self._serve(Probe, "probe", lambda r: control.probe(r.distance, r.speed))
        self._serve(
            MoveCarriage, "move_carriage", lambda r: control.move_carriage(r.tower, r.distance)
        )
        self._serve(SetBool, "set_motors", lambda r: control.set_motors(r.data))
        self._serve(SetBool, "set_hold", lambda r: control.set_hold(r.data))
        self._serve(SetIo, "set_output", lambda r: control.set_output(r.name, r.value))
        self._serve(SetIo, "simulate_input", lambda r: control.simulate_input(r.name, r.value))
        self.create_service(SetBool, "feed_hold", self._on_feed_hold)

    def _serve(self, kind: Any, name: str, order: Callable[[Any], Future[Outcome]]) -> None:
        async def answer(request: Any, response: Any) -> Any:
            with self._connection.driver():
                future = order(request)
            outcome = await self.awaitable(future)
            with self._connection.driver():  # by now the state that it speaks of is published
                response.success, response.message = outcome.success, outcome.message
            if outcome.success and kind is Probe:
                response.counts = list(outcome.counts)
                response.carriage_positions = self._settings.heights(outcome.counts)
            elif outcome.success and name == "set_motors" and not request.data:
                self.get_logger().warning(outcome.message)
            return response

        self.create_service(kind, name, answer, callback_group=self._waiting)

    def _on_setpoints(self, message: Setpoints) -> None:
        chunk = Chunk(
            stream=message.stream,
            revision=message.revision,
            first=message.first,
            positions=_rows(message.positions),
            velocities=_rows(message.velocities),
            tool=np.array(message.tool, dtype=bool),
            beam=np.array(message.beam, dtype=bool),
            last=message.last,
            based_on=message.based_on,
            changes=[OutputChange(c.setpoint, c.name, c.value) for c in message.changes],
        )
        if self._control.is_planner_lost:  # whoever has sent these is the planner now
            self._heartbeats.latest.pop("trajectory", None)
        self._planner = Watch(self._heartbeats, "trajectory")
        with self._connection.driver():
            self._control.submit(chunk)

    def _on_feed_hold(self, request: SetBool.Request, response: SetBool.Response) -> Any:
        with self._connection.driver() as driver:
            outcome = driver.feed_hold(request.data)
        response.success, response.message = outcome.success, outcome.message
        return response

    def _keep_in_touch(self) -> None:
        planner, control = self._planner, self._control
        planner.look()
        is_listed = bool(self.count_publishers(self.resolve_topic_name("setpoints")))
        silent_for = planner.silent_for or None
        if not silent_for and "trajectory" in self._heartbeats.latest:
            silent_for = min(time.monotonic() - self._heartbeats.heard_at["trajectory"], PERIOD)
        with self._connection.driver():
            if control.watch_planner(is_listed, silent_for, planner.restarted):
                planner.restarted = False
        self._heart.beat(control.is_busy)
        self._stand_in.look()

    def diagnose(self) -> Diagnosis:
        if not self._connection.alive:
            raise TriglideError("the serial thread has died; the controller brakes by itself")
        seen = self._control.latest
        is_well = seen.ready and not (seen.reason or seen.hold)
        level = DiagnosticStatus.OK if is_well else DiagnosticStatus.WARN
        if seen.fault or not seen.connected:
            level = DiagnosticStatus.ERROR
        details = {
            "port": self._port,
            "controller": seen.controller,
            "homed": seen.homed,
            "motors_on": seen.motors_on,
            "counts": list(seen.counts),
            "switches": list(seen.switches),
            "probe": seen.probe,
            "tool": seen.tool,
        }
        return level, seen.summary, {**details, **seen.details}

    def is_faulty(self, level: bytes) -> bool:
        return super().is_faulty(level) or self._control.is_planner_lost

    def wind_down(self) -> bool:
        has_planner = "trajectory" in self._heartbeats.latest and not self._control.is_planner_lost
        with self._connection.driver():
            return self._control.wind_down(has_planner, self._reports.has_listeners)

    def close(self) -> None:
        self._connection.close()
        if self._simulator:
            self._simulator.close()


def _rows(values: Any) -> Any:
    """Return a flat list as a row per setpoint. The driver refuses one that does not divide."""
    flat = np.array(values, dtype=float)
    return flat if flat.size % len(AXES) else flat.reshape(-1, len(AXES))


def main() -> int:
    return run_node(HardwareNode)
