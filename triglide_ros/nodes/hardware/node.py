"""The hardware node: setpoints in, steps out, and the controller's state back."""

from __future__ import annotations

import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.callback_groups import ReentrantCallbackGroup
from std_srvs.srv import SetBool, Trigger

from triglide_interfaces.msg import Setpoints
from triglide_interfaces.srv import MoveCarriage, Probe
from triglide_ros.config.robot import hardware_settings
from triglide_ros.errors import InputError, TriglideError
from triglide_ros.hardware.connection import Connection
from triglide_ros.hardware.driver import Driver
from triglide_ros.hardware.driver_state import Outcome, Snapshot
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.board import bed_probe, unknown_start
from triglide_ros.hardware.simulated.embedded import EmbeddedBoard
from triglide_ros.hardware.simulated.terminal import Terminal
from triglide_ros.hardware.workspace_guard import nudge_within, probe_within
from triglide_ros.link.setpoints import Chunk, OutputChange, StreamState
from triglide_ros.nodes.hardware.io import Io
from triglide_ros.nodes.hardware.planner_watch import PlannerWatch
from triglide_ros.nodes.hardware.reports import Reports
from triglide_ros.nodes.runtime.heartbeat import Heart
from triglide_ros.nodes.runtime.node import Diagnosis, TriglideNode, run_node

_SHUTTING_DOWN = "the hardware node is shutting down"
_PATH_BRAKING = 2.5  # s that the trajectory node is given to brake on the path
_LAST_WORD = 1.0  # s: DDS drops the messages that a listener has not read when their sender goes


class HardwareNode(TriglideNode):
    def __init__(self) -> None:
        super().__init__("hardware")
        self._robot = robot = self.load_robot()
        self._settings = hardware_settings(robot)
        driver = make_driver(self._settings)
        self._simulator: Terminal | None = None
        self._board: EmbeddedBoard | None = None
        self._port = robot.values["hardware.port"] or self._simulate()
        self._retired = self._cut_a_move = False
        self._leaving_since: float | None = None
        self._rested_at: float | None = None
        self._reports = Reports(self, robot.prefix, driver.snapshot(0.0))
        self._io = Io(self, self._settings, self._board, self._once_in_contact)
        self._connection = Connection(
            driver, self._port, robot.values["hardware.baud_rate"], self._publish
        )
        self._connection.start()
        self._heart = Heart(self, "hardware")
        self._planner = PlannerWatch(self, self._connection, self._settings.link_timeout)

        self.create_subscription(Setpoints, "setpoints", self._on_setpoints, 100)
        self.every(0.05, self._keep_in_touch)
        waiting = ReentrantCallbackGroup()  # a stop must be served while `home` waits
        self.create_service(Trigger, "home", self._on_home, callback_group=waiting)
        for name, order in (("emergency_stop", Driver.emergency_stop), ("reset", Driver.reset)):
            self.create_service(Trigger, name, self._trigger(order), callback_group=waiting)
        self.create_service(Probe, "probe", self._on_probe, callback_group=waiting)
        self.create_service(MoveCarriage, "move_carriage", self._on_nudge, callback_group=waiting)
        self.create_service(SetBool, "set_motors", self._on_set_motors, callback_group=waiting)
        self.create_service(SetBool, "feed_hold", self._on_feed_hold)

    def _simulate(self) -> str:
        settings = self._settings
        if settings.controller != "triglide":
            raise InputError(f"hardware.controller {settings.controller} needs a hardware.port")
        probe = bed_probe(self._robot.geometry, settings)
        self._board = EmbeddedBoard(settings, unknown_start(settings), probe)
        self._simulator = Terminal(self._board)
        self._simulator.start()
        return self._simulator.path

    def _publish(self, seen: Snapshot) -> None:
        self._io.publish(seen)
        self._reports.publish(seen)

    def _on_setpoints(self, message: Setpoints) -> None:
        chunk = Chunk(
            stream=message.stream,
            revision=message.revision,
            first=message.first,
            positions=_rows(message.positions),
            velocities=_rows(message.velocities),
            tool=np.array(message.tool, dtype=bool),
            last=message.last,
            based_on=message.based_on,
            changes=[OutputChange(c.setpoint, c.name, c.value) for c in message.changes],
        )
        self._planner.hear_setpoints()
        with self._connection.driver() as driver:
            driver.submit(chunk)

    def _keep_in_touch(self) -> None:
        self._planner.check()
        reports = self._reports
        self._heart.beat_if_due(lambda: reports.latest.moving or not reports.first_contact.done())

    def _trigger(
        self, order: Callable[[Driver], Future[Outcome]]
    ) -> Callable[[Any, Any], Awaitable[Any]]:
        async def serve(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            outcome = await self._ask(order)
            response.success, response.message = outcome.success, outcome.message
            return response

        return serve

    async def _on_home(self, request: Trigger.Request, response: Trigger.Response) -> Any:
        return await self._once_in_contact(Driver.home, response)

    async def _on_nudge(self, request: MoveCarriage.Request, response: Any) -> Any:
        def nudge(driver: Driver) -> Future[Outcome]:
            return nudge_within(driver, self._robot.workspace, request.tower, request.distance)

        return await self._once_in_contact(nudge, response)

    async def _on_set_motors(self, request: SetBool.Request, response: SetBool.Response) -> Any:
        await self._once_in_contact(lambda driver: driver.set_motors(request.data), response)
        if response.success and not request.data:
            self.get_logger().warning(response.message)
        return response

    async def _once_in_contact(
        self, order: Callable[[Driver], Future[Outcome]], response: Any
    ) -> Any:
        # An Arduino is silent for 2 s after its port opens, and a launch script homes at once.
        await self.awaitable(self._reports.first_contact)
        return await self._trigger(order)(None, response)

    async def _on_probe(self, request: Probe.Request, response: Probe.Response) -> Probe.Response:
        allowance = self._robot.values["hardware.probe_allowance"]

        def probe(driver: Driver) -> Future[Outcome]:
            workspace = self._robot.workspace
            return probe_within(driver, workspace, allowance, request.distance, request.speed)

        outcome = await self._ask(probe)
        response.success, response.message = outcome.success, outcome.message
        if outcome.success:
            response.counts = list(outcome.counts)
            response.carriage_positions = self._settings.heights(outcome.counts)
        return response

    def _on_feed_hold(self, request: SetBool.Request, response: SetBool.Response) -> Any:
        with self._connection.driver() as driver:
            outcome = driver.feed_hold(request.data)
        response.success, response.message = outcome.success, outcome.message
        return response

    async def _ask(self, order: Callable[[Driver], Future[Outcome]]) -> Outcome:
        with self._connection.driver() as driver:
            answer = order(driver)
        outcome = await self.awaitable(answer)
        with self._connection.driver():  # by now the state that it speaks of has been published
            return outcome

    def diagnose(self) -> Diagnosis:
        if not self._connection.alive:
            raise TriglideError("the serial thread has died; the controller brakes by itself")
        seen = self._reports.latest
        level = DiagnosticStatus.OK if seen.ready and not seen.reason else DiagnosticStatus.WARN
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
        return level, seen.reason or "ready", {**details, **seen.details}

    def wind_down(self) -> bool:
        now = time.monotonic()
        if self._leaving_since is None:
            self._leaving_since = now
            with self._connection.driver() as driver:
                self._cut_a_move = self._reports.latest.stream_state is StreamState.RUNNING
                driver.announce_retirement(_SHUTTING_DOWN)
        if not self._retired:
            is_running = self._reports.latest.stream_state is StreamState.RUNNING
            if (
                is_running
                and self._planner.is_beating
                and now < self._leaving_since + _PATH_BRAKING
            ):
                return False
            self._retired = True
            with self._connection.driver() as driver:
                driver.retire(_SHUTTING_DOWN)
        if self._reports.latest.moving:
            return False
        self._rested_at = self._rested_at or time.monotonic()
        owes_the_cause = self._cut_a_move and self._reports.has_listeners
        return not owes_the_cause or time.monotonic() >= self._rested_at + _LAST_WORD

    def close(self) -> None:
        self._connection.close()
        if self._simulator:
            self._simulator.close()


def _rows(values: Any) -> Any:
    """Return a flat list as rows of three; one that is not is left for the driver to refuse."""
    flat = np.array(values, dtype=float)
    return flat if flat.size % 3 else flat.reshape(-1, 3)


def main() -> int:
    return run_node(HardwareNode)
