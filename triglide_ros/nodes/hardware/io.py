"""The named inputs and outputs: `io_states`, `set_output` and `simulate_input`."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup

from triglide_interfaces.msg import IoStates
from triglide_interfaces.srv import SetIo
from triglide_ros.errors import InputError
from triglide_ros.hardware.driver import Driver
from triglide_ros.hardware.driver_state import Outcome, Snapshot
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.simulated.board import Board
from triglide_ros.link.names import require_name
from triglide_ros.nodes.runtime.node import LATCHED, TriglideNode

Ask = Callable[[Callable[[Driver], Future[Outcome]], Any], Awaitable[Any]]
"""Gives the driver an order, and fills a response in with the outcome."""


class Io:
    """`simulated` is the board, if it is this node's own. Orders and `publish` never overlap."""

    def __init__(
        self, node: TriglideNode, settings: Settings, simulated: Board | None, ask: Ask
    ) -> None:
        self._node, self._simulated, self._ask = node, simulated, ask
        self._inputs = [each.name for each in settings.inputs]
        self._outputs = [each.name for each in settings.outputs]
        self._published: tuple[object, ...] = ()
        self._unseen: list[tuple[str, Future[Outcome]]] = []
        self._states = node.create_publisher(IoStates, "io_states", LATCHED)
        waiting = ReentrantCallbackGroup()
        node.create_service(SetIo, "set_output", self._set_output, callback_group=waiting)
        node.create_service(SetIo, "simulate_input", self._simulate, callback_group=waiting)

    def publish(self, seen: Snapshot) -> None:
        state = (seen.connected, seen.tool, seen.active_inputs, seen.active_outputs)
        if state != self._published and (seen.connected or seen.trouble or self._published):
            self._published = state
            message = IoStates(
                connected=seen.connected,
                input_names=self._inputs,
                inputs=[name in seen.active_inputs for name in self._inputs],
                output_names=self._outputs,
                outputs=[name in seen.active_outputs for name in self._outputs],
                tool=seen.tool,
            )
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._states.publish(message)
        for name, answer in self._unseen[:]:
            on = name in seen.active_inputs
            if self._simulated and on == self._simulated.inputs[name]:
                self._unseen.remove((name, answer))
                answer.set_result(Outcome(True, f"{name} is {'on' if on else 'off'}"))

    async def _set_output(self, request: SetIo.Request, response: SetIo.Response) -> Any:
        def order(driver: Driver) -> Future[Outcome]:
            return driver.set_output(request.name, request.value)

        return await self._ask(order, response)

    async def _simulate(self, request: SetIo.Request, response: SetIo.Response) -> Any:
        """Answer once the controller has read the input."""
        board = self._simulated
        try:
            require_name("input", request.name, self._inputs)
            if board is None:
                raise InputError("an input can be simulated only while hardware.port is empty")
        except InputError as error:
            response.message = str(error)
            return response

        def order(_: Driver) -> Future[Outcome]:
            board.inputs[request.name] = request.value
            self._unseen.append((request.name, Future()))
            return self._unseen[-1][1]

        return await self._ask(order, response)
