"""A robot to test your own programs on. It needs no ROS, and runs faster than real time.

```python
with SimulatedRobot() as robot:
    robot.home()
    robot.move_to((0.05, 0.0, 0.1))
    assert robot.pins().positions[:, 2].min() > 0.099
```
"""

from __future__ import annotations

import threading
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from triglide_ros.config import robot as robot_config
from triglide_ros.config.parameters import find
from triglide_ros.config.robot import Robot, load_robot
from triglide_ros.control.commands import Arrival, Commands, MoveRequest, Result, SentGoal
from triglide_ros.control.hardware import status_of
from triglide_ros.control.picker import PickerControl
from triglide_ros.control.simulation import Pins, Simulation
from triglide_ros.control.state import RobotState, state_of
from triglide_ros.errors import InputError, RobotError, TriglideError
from triglide_ros.hardware.driver_state import Outcome
from triglide_ros.hardware.nudging import check_nudge
from triglide_ros.hardware.simulated.board import Board
from triglide_ros.kinematics import Array, Triple
from triglide_ros.motion.execution.goals import Goal
from triglide_ros.motion.execution.source import State
from triglide_ros.motion.signals import require_signal
from triglide_ros.picking.parts import Counts

__all__ = ["Pins", "SimulatedRobot"]

_FEEDBACK_PERIOD = 0.1  # s
_LONGEST_PAUSE = 120.0  # s


class SimulatedRobot(Commands):
    """Has the methods of `Client`. Time passes only while one of them waits, or in `sleep`.

    `config` is a robot file or a `Robot`; by default the reference machine.
    """

    def __init__(
        self, config: str | Path | Robot | None = None, *, board: Board | None = None
    ) -> None:
        self._robot = config if isinstance(config, Robot) else load_robot(config)
        self.simulation = Simulation(self._robot, board)
        self._motion, self._hardware = self.simulation.motion, self.simulation.hardware
        self._supervisor, self._lock = self._motion.supervisor, threading.RLock()
        self._goals: list[_SentGoal] = []
        self._scale: float = self._robot.values["speed_scale"]
        self._run_until(lambda: self._hardware.latest.connected or self._hardware.latest.trouble)
        self.sleep(0.01)

    def __enter__(self) -> SimulatedRobot:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cancel_goals()
        self.simulation.bench.board.close()

    def pins(self, since: float = 0.0) -> Pins:
        """Return what the board's pins have done, from the time `since` [s] until now."""
        with self._lock:
            return self.simulation.pins(since)

    def stall(self, seconds: float) -> None:
        """Let time pass for the board and the belt, but not for the robot's computer."""
        simulation = self.simulation
        simulation.bench.host_runs = simulation.motion_runs = False
        self.sleep(seconds)
        simulation.bench.host_runs = simulation.motion_runs = True

    def run_belt(self, speed: float, acceleration: float = np.inf) -> None:
        """Have the belt change to `speed` [m/s]. Its encoder is read as `belt_state` would be."""
        self.simulation.belt.change_speed(speed, acceleration)

    def detect(self, positions: Sequence[Sequence[float]], seen_at: float | None = None) -> None:
        """Tell the picker of parts [m], as `detections` does."""
        points = np.array(positions, dtype=float).reshape(-1, 3)
        with self._lock:
            self._picker.on_detections(points, self.now() if seen_at is None else seen_at)

    def pick_counts(self) -> Counts:
        return self._picker.picker.parts.counts

    # The rest are those of `Client`, which describes them.

    def now(self) -> float:
        return self.simulation.now()

    def sleep(self, seconds: float) -> None:
        end = self.now() + seconds - 1e-9
        self._run_until(lambda: self.now() >= end)

    def wait_until_up(self, check: Callable[[], None] = lambda: None) -> None:
        check()

    def home(self) -> None:
        self._order(self._hardware.home)

    def move_carriage(self, tower: int, distance: float) -> None:
        check_nudge(tower, distance)
        self._order(self._hardware.move_carriage, tower, distance)

    def set_motors(self, on: bool) -> None:
        self._order(self._hardware.set_motors, bool(on))

    def set_output(self, name: str, value: bool) -> None:
        require_signal(name, value)
        self._order(self._hardware.set_output, name, bool(value))

    def simulate_input(self, name: str, value: bool) -> None:
        require_signal(name, value)
        self._order(self._hardware.simulate_input, name, bool(value))

    def set_hold(self, on: bool) -> None:
        self._order(self._hardware.set_hold, bool(on))

    def emergency_stop(self) -> None:
        self._order(self._hardware.emergency_stop)

    def reset(self) -> None:
        self._order(self._hardware.reset)

    def inputs(self) -> dict[str, bool]:
        return {name: name in self._hardware.latest.active_inputs for name in self._robot.inputs}

    def outputs(self) -> dict[str, bool]:
        return {name: name in self._hardware.latest.active_outputs for name in self._robot.outputs}

    def stop(self) -> None:
        if picker := self.simulation.picker:
            picker.halt("the robot was stopped")
        self._run_until(self._at_once(self._supervisor.stop, "stopped on request").done)

    def pause(self) -> None:
        self._run_until(self._at_once(self._supervisor.pause).done)

    def resume(self) -> None:
        self._at_once(self._supervisor.resume)

    def set_speed_scale(self, scale: float) -> None:
        self._scale = find(robot_config.PARAMETERS, "speed_scale").convert(float(scale))
        self._at_once(self._supervisor.set_speed_scale, self._scale)

    def speed_scale(self) -> float:
        return self._scale

    def follow(self, position: Sequence[float], *, frame: str = "") -> None:
        self._steer("target", lambda: self._motion.follow(self._in_base(position, frame)))

    def jog(self, velocity: Sequence[float]) -> None:
        self._steer("jog", lambda: self._motion.jog(velocity))

    def position(self) -> Triple:
        self.sleep(1.0 / self._robot.values["joint_state_rate"])
        with self._lock:
            state = self._supervisor.tool_state()
        assert state is not None
        return state[0][0], state[0][1], state[0][2]

    def status(self) -> SimpleNamespace:
        self.sleep(0.001)
        return SimpleNamespace(**status_of(self._hardware.latest))

    def state(self) -> RobotState:
        self.sleep(0.004)
        with self._lock:
            return state_of(self._supervisor)

    def shaft_report(self) -> SimpleNamespace:
        from triglide_ros.config import shaft  # slow to import
        from triglide_ros.shaft import check
        from triglide_ros.shaft.report import as_data

        data = as_data(check(shaft.load_design(robot=self._robot)))
        for name in ("criteria", "diagrams"):
            data[name] = [SimpleNamespace(**each) for each in data[name]]
        return SimpleNamespace(**data)

    def configuration(self) -> Robot:
        return self._robot

    def port(self) -> str:
        return ""

    def call(self, kind: Any, name: str, request: Any, timeout: float | None = None) -> NoReturn:
        raise RobotError(f"a simulated robot has no ROS services, such as {name}")

    @property
    def _picker(self) -> PickerControl:
        if self.simulation.picker is None:
            raise InputError("the picker needs a place for the parts: picker.frame or picker.place")
        return self.simulation.picker

    def _run_until(self, is_done: Callable[[], object]) -> None:
        while True:
            with self._lock:
                if is_done():
                    return
                self.simulation.bench.step()
            if not len(self.simulation.bench.history) % 16:
                time.sleep(0.0)  # so that another thread gets its turn

    def _order(self, order: Callable[..., Future[Outcome]], *arguments: object) -> None:
        with self._lock:
            answer = order(*arguments)
        self._run_until(answer.done)
        self.sleep(0.001)  # for the report that tells of it
        if not answer.result().success:
            raise RobotError(answer.result().message)

    def _at_once(self, order: Callable[..., Any], *arguments: object) -> Any:
        with self._lock:
            try:
                answer = order(*arguments)
            except TriglideError as error:
                raise RobotError(str(error)) from None
            self._motion.tick()
            return answer

    def _steer(self, kind: str, order: Callable[[], None]) -> None:
        """A command that is sent on a topic has nobody to answer to."""
        with self._lock:
            try:
                order()
            except TriglideError as error:
                self._motion.note_refusal(kind, error)
            self._motion.tick()

    def _in_base(self, position: Sequence[float], frame: str, time: float = 0.0) -> Array:
        found = self._motion.frames.find(frame, time or self.now())
        return found.to_base(np.array(position, dtype=float))

    def _send_move(self, request: MoveRequest) -> SentGoal:
        name, now = uuid.uuid4().bytes, self.now()
        with self._lock:
            goal = self._motion.move(
                lambda: request.program.in_frame(self._motion.frames.find(request.frame, now)),
                queued=request.queued,
                in_flight=request.in_flight,
                name=name,
                after=request.after,
            )
            return self._watched(_SentGoal(self, goal, name, request.on_progress))

    def _send_pick(
        self,
        position: Sequence[float],
        seen_at: float,
        place: Sequence[float],
        frame: str,
        place_frame: str,
    ) -> SentGoal:
        def locate() -> tuple[Array, Array]:
            return self._in_base(position, frame, seen_at), self._in_base(place, place_frame)

        with self._lock:
            return self._watched(_SentGoal(self, self._motion.pick(locate, seen_at), b"", None))

    def _watched(self, goal: _SentGoal) -> _SentGoal:
        self._goals = [*(other for other in self._goals if not other.has_ended), goal]
        self._motion.tick()
        return goal

    def _cancel_goals(self) -> None:
        for goal in self._goals:
            goal.cancel()
        self._run_until(lambda: all(goal.has_ended for goal in self._goals))


class _SentGoal:
    can_be_reached = True

    def __init__(
        self,
        robot: SimulatedRobot,
        goal: Goal,
        name: bytes,
        on_progress: Callable[[float], None] | None,
    ) -> None:
        self.name, self._robot, self._goal, self._on_progress = name, robot, goal, on_progress
        self._feedback_at = self._active_at = robot.now()
        if on_progress:
            robot.simulation.after_step = [*robot.simulation.after_step, self._give_feedback]

    @property
    def pauses_reached(self) -> int:
        return self._goal.pauses_reached

    @property
    def waypoints_passed(self) -> int:
        return self._goal.waypoints_passed

    @property
    def has_ended(self) -> bool:
        return self._goal.outcome.done()

    def cancel(self) -> None:
        self._robot._at_once(self._robot._supervisor.cancel, self._goal)

    def result(self, timeout: float | None = None) -> Result:
        robot, goal = self._robot, self._goal
        # A loop that only asks whether it is done has to let time pass too.
        deadline = robot.now() + (np.inf if timeout is None else max(timeout, 0.001))
        while not self.has_ended and robot.now() < deadline - 1e-9:
            end = min(robot.now() + _FEEDBACK_PERIOD, deadline) - 1e-9
            robot._run_until(lambda end=end: self.has_ended or robot.now() >= end)  # type: ignore[misc]
            if timeout is not None or robot._supervisor.state is not State.PAUSED:
                self._active_at = robot.now()
            elif robot.now() > self._active_at + _LONGEST_PAUSE:
                raise RobotError(f"nothing has resumed the robot in {_LONGEST_PAUSE:g} s")
        if not self.has_ended:
            raise TimeoutError(f"the move has not ended in {timeout:g} s")
        outcome, (x, y, z) = goal.outcome.result(), goal.reached
        arrival = Arrival((x, y, z), tuple(goal.counts), tuple(goal.planned_counts), goal.duration)
        return Result(int(outcome.code), outcome.message, arrival)

    def _give_feedback(self) -> None:
        robot = self._robot
        if self.has_ended:
            steps = robot.simulation.after_step
            robot.simulation.after_step = [act for act in steps if act != self._give_feedback]
        elif robot.now() >= self._feedback_at + _FEEDBACK_PERIOD and self._on_progress:
            self._feedback_at = robot.now()
            if robot._supervisor.goal is self._goal:
                self._on_progress(self._goal.progress)
