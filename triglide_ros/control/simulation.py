"""Motion, hardware and the picker, joined on the clock of a simulated board."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from triglide_ros.config.robot import Robot, hardware_settings
from triglide_ros.control import picker
from triglide_ros.control.hardware import HardwareControl, make_simulated_board
from triglide_ros.control.motion import MotionControl
from triglide_ros.control.picker import PickerControl
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.board import TIME_STEP, Board
from triglide_ros.kinematics import Array
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import Chunk
from triglide_ros.picking.picker import Order
from triglide_ros.picking.simulated import SimulatedDrive
from triglide_ros.picking.source import PickSource

_TICK = 4  # time steps


class Pins(NamedTuple):
    """What the board has done, with a row for each millisecond."""

    times: Array
    steps: NDArray[np.int64]
    """Of each carriage from its switch, shape (n, 3)."""
    positions: Array
    """Where those put the tool [m], shape (n, 3)."""
    tool: NDArray[np.bool_]
    outputs: dict[str, NDArray[np.bool_]]
    belt: Array
    """How far [m] the belt has run."""


class Workers(Executor):
    """Runs each job at once, and hands its result over `delay` [s] later."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.delay = 0.0
        self._clock, self._results = clock, deque[tuple[float, Callable[[], None]]]()

    def submit(self, job: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            value = job(*arguments, **named)
            self._results.append((self._clock() + self.delay, lambda: future.set_result(value)))
        except Exception as raised:
            error = raised
            self._results.append((self._clock() + self.delay, lambda: future.set_exception(error)))
        self.hand_over()
        return future

    def hand_over(self) -> None:
        while self._results and self._results[0][0] <= self._clock():
            self._results.popleft()[1]()


class Simulation:
    """`bench.step` lets a millisecond pass for the board, the belt and all that runs on the host.

    `chunks` keeps the setpoints that the hardware side has been given, unless it is None.
    """

    def __init__(self, robot: Robot, board: Board | None = None) -> None:
        self.robot, board = robot, board or make_simulated_board(robot, seed=0)
        self.bench = Bench(make_driver(hardware_settings(robot)), board)
        self.bench.observe = self._step
        self.latency = TIME_STEP
        """How long [s] setpoints take to reach the hardware side."""
        self.carries_setpoints = self.carries_reports = self.motion_runs = True
        self.chunks: list[Chunk] | None = None
        self.workers, self.belt = Workers(self.now), SimulatedDrive()
        self.hardware = HardwareControl(robot, self.bench.driver, self.now, board)
        self.motion = MotionControl(robot, self._send, self.workers, self.now)
        self.picker: PickerControl | None = None
        if robot.values["picker.frame"] or any(robot.values["picker.place"]):
            self.picker = PickerControl(robot, self.motion.belt, self._order, self.now)
        self.after_step: list[Callable[[], None]] = []
        self._setpoints: deque[tuple[float, Chunk]] = deque()
        self._reports: deque[Report] = deque()
        self._levels = [(self.belt.travel, board.tool, *board.outputs.values())]

    def now(self) -> float:
        return self.bench.now

    def pins(self, since: float = 0.0) -> Pins:
        first, robot = round(since / TIME_STEP), self.robot
        steps, (belt, tool, *levels) = self.bench.trace(first), np.array(self._levels[first:]).T
        positions = robot.geometry.forward(
            steps / np.array(robot.steps_per_meter) + robot.workspace.switch_heights
        )
        outputs = {name: on > 0 for name, on in zip(self.bench.board.outputs, levels, strict=True)}
        times = (first + np.arange(len(steps))) * TIME_STEP
        return Pins(times, steps, positions, tool > 0, outputs, belt)

    def _send(self, chunk: Chunk) -> None:
        self._setpoints.append((self.now() + self.latency - 1e-9, chunk))

    def _order(self, order: Order) -> None:
        goal = self.motion.pick(lambda: (order.position, order.place), order.time)

        def conclude(_: object) -> None:
            assert self.picker is not None
            gripped = isinstance(goal.source, PickSource) and goal.source.gripped
            self.picker.on_result(order, goal.outcome.result().code, gripped=gripped)

        goal.outcome.add_done_callback(conclude)

    def _step(self) -> None:
        now, board, count = self.now(), self.bench.board, len(self._levels)
        reading = self.belt.advance(now)
        self._levels.append((self.belt.travel, board.tool, *board.outputs.values()))
        if self.bench.host_runs:
            self._run_hardware(now)
        if self.motion_runs:
            if reading is not None and self.motion.belt.settings.speed is None:
                self.motion.belt.on_reading(now, reading, now)
            self.workers.hand_over()
            while self._reports:
                self.motion.supervisor.on_report(self._reports.popleft())
            if not count % _TICK:
                self.motion.tick()
            if self.picker and not count % round(picker.PERIOD / TIME_STEP):
                seen = self.hardware.latest
                self.picker.on_status(seen.reason, homed=seen.homed, held=bool(seen.hold))
                self.picker.tick(is_served=True)
        for act in self.after_step:
            act()

    def _run_hardware(self, now: float) -> None:
        while self.carries_setpoints and self._setpoints and self._setpoints[0][0] <= now:
            chunk = self._setpoints.popleft()[1]
            self.hardware.submit(chunk)
            if self.chunks is not None:
                self.chunks.append(chunk)
        if self.motion_runs and self.carries_setpoints:  # as the trajectory node's heartbeat does
            self.hardware.driver.on_planner_heard(0.0)
        if (seen := self.hardware.update()) and self.carries_reports:
            self._reports.append(seen)
