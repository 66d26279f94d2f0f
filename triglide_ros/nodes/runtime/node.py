"""The base of every node: parameters, diagnostics, and a life that ends in good order."""

import faulthandler
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

import rclpy
import rclpy.task
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer

from triglide_ros.config import robot as robot_config
from triglide_ros.config.dump import (
    CONFIG_FILE,
    SELF_CONTAINED,
    SHAFT_FILE,
    as_written,
    is_dump,
    robot_part,
    without_ros_own,
)
from triglide_ros.config.parameters import Kind, Parameter, Values, is_foreign
from triglide_ros.config.robot import Robot, load_robot
from triglide_ros.control.recorder import Recorder
from triglide_ros.errors import TriglideError
from triglide_ros.nodes.runtime.spinning import awaitable, wake_up

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

SENSOR = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For a subscription that has to match any publisher, reliable or not."""

ACTION_DEPTHS = {
    f"{part}_service_qos_profile": QoSProfile(depth=256) for part in ("goal", "result", "cancel")
}
"""Room for a full queue of goals at once. ROS's default of 10 would drop the others unseen."""

Diagnosis = tuple[bytes, str, Mapping[str, object]]
"""A DiagnosticStatus level, a sentence, and details."""

_ENDING_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as under nohup
    _ENDING_SIGNALS.append(signal.SIGHUP)
_WIND_DOWN_SECONDS = 4.0  # `ros2 launch` follows SIGINT with SIGTERM after five
_EXIT_SECONDS = 10


class TriglideNode(Node):
    """A node that reports diagnostics at 1 Hz and may brake before it exits.

    `given` holds the parameters that came from ROS's command line, unchecked.
    """

    DECLARED: tuple[Parameter, ...] = robot_config.PARAMETERS
    LIVE: tuple[str, ...] = ()
    """The robot's parameters that can be set while this node runs."""
    UNRECORDED: tuple[str, ...] = ()
    """The details of its diagnosis that the flight recorder leaves out. "" is the message."""
    steady_offset = 0.0
    """The steady clock's time less ROS's [s], as `steady` last found it."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        # A misspelt name must not pass unnoticed. rclpy's public way to learn the names is to
        # declare them all, which fails on an empty list.
        overrides = self._parameter_overrides.items()
        self.given: Values = without_ros_own({key: each.value for key, each in overrides})
        ours = (CONFIG_FILE, SHAFT_FILE, SELF_CONTAINED, *self.DECLARED)
        unknown = [key for key in self.given if not any(each.matches(key) for each in ours)]
        # A launch file that includes ours may set a parameter for all of its nodes.
        if foreign := [key for key in unknown if is_foreign(ours, key)]:
            self.get_logger().warning(f"ignored, as not this node's: {', '.join(foreign)}")
            self.given = {key: value for key, value in self.given.items() if key not in foreign}
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.recorder = Recorder(self.get_fully_qualified_name())
        self._recorded: Mapping[str, object] = {}
        self._was_faulty = True  # a node that is still connecting has had no fault
        self.every(1.0, self.publish_diagnostics)

    def every(self, seconds: float, callback: Callable[[], None]) -> Timer:
        """Call it by the steady clock. With `use_sim_time`, ROS's own may stand still."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def declare(
        self, parameter: Parameter, value: Any, *, name: str = "", read_only: bool = True
    ) -> None:
        """Show a checked value as a ROS parameter, under `name` if the declared one has a `*`."""
        descriptor = ParameterDescriptor(
            description=parameter.description,
            additional_constraints=parameter.allowed,
            read_only=read_only,
            dynamic_typing=True,  # 140 is as good as 140.0
        )
        low, high = parameter.minimum, parameter.maximum
        if parameter.kind is Kind.NUMBER and math.isfinite(high - low):
            bounds = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [bounds]
        elif parameter.kind is Kind.INTEGER and math.isfinite(high - low):
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        value = list(value) if isinstance(value, tuple) else value
        self.declare_parameter(name or parameter.name, value, descriptor, ignore_override=True)

    def load_robot(self) -> Robot:
        """Read `config_file` and the overrides. All of the robot is declared, for a whole dump."""
        given = as_written(self.given, robot_config.PARAMETERS)
        path = CONFIG_FILE.convert(given.pop(CONFIG_FILE.name, ""))
        if path and is_dump(given):
            self.get_logger().info(f"{path} is not read, as {SELF_CONTAINED.name} is set")
        overrides = robot_part(given, robot_config.PARAMETERS)
        robot = load_robot("" if is_dump(given) else path, overrides)
        self.declare(CONFIG_FILE, path)
        self.declare(SELF_CONTAINED, True)
        for parameter in robot_config.PARAMETERS:
            is_group = "*" in parameter.name
            for name in filter(parameter.matches, robot.values) if is_group else [parameter.name]:
                self.declare(
                    parameter, robot.values.get(name), name=name, read_only=name not in self.LIVE
                )
        return robot

    def ros_seconds(self) -> float:
        """Return the time that messages are stamped by."""
        return self.get_clock().now().nanoseconds * 1e-9

    def steady(self, stamp: Any) -> float:
        """Return the steady clock's time at a ROS stamp. An empty one means now."""
        before, ros, after = time.monotonic(), self.ros_seconds(), time.monotonic()
        if after - before < 2e-4 or not self.steady_offset:  # unless another thread came between
            self.steady_offset = 0.5 * (before + after) - ros
        seconds = stamp.sec + 1e-9 * stamp.nanosec
        return seconds + self.steady_offset if seconds else after

    def awaitable(self, future: Future[Any]) -> rclpy.task.Future:
        """Return what a callback can await for the result of a future that another thread sets."""
        return awaitable(future, self.executor)

    def diagnose(self) -> Diagnosis:
        """Return the node's health."""
        return DiagnosticStatus.OK, "running", {}

    def publish_diagnostics(self) -> None:
        level, message, details = self.diagnose()
        status = DiagnosticStatus(
            level=level,
            name=f"{self.get_namespace().rstrip('/')}/{self.get_name()}",
            message=message,
            hardware_id="triglide",
            values=[KeyValue(key=key, value=str(value)) for key, value in details.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)
        self._record(level, {"": message, **details})

    def is_faulty(self, level: bytes) -> bool:
        """Return whether the flight recorder should keep what has led to this health."""
        return bool(level == DiagnosticStatus.ERROR)

    def write_record(self, *, at_once: bool = False) -> None:
        try:
            if path := self.recorder.write(at_once=at_once):
                self.get_logger().info(f"the fault is recorded in {path}; see `triglide log`")
        except (OSError, TriglideError) as error:
            self.get_logger().warning(f"the fault cannot be recorded: {error}")

    def _record(self, level: bytes, facts: Mapping[str, object]) -> None:
        is_faulty = self.is_faulty(level)
        is_new = is_faulty and not self._was_faulty
        news = [
            f"{key} {value}".strip()
            for key, value in facts.items()
            if key not in self.UNRECORDED
            and (value != self._recorded.get(key) or (is_new and not key))
        ]
        if news:
            self.recorder.note("; ".join(news), is_fault=is_new)
        self._recorded, self._was_faulty = facts, is_faulty
        self.write_record()

    def wind_down(self) -> bool:
        """Bring the machine to rest. After a signal it is called, while spinning, until True."""
        return True

    def close(self) -> None:
        """Release threads and ports. Called last, after an error too."""


def run_node(make_node: Callable[[], TriglideNode]) -> int:
    """Spin a node until SIGINT or SIGTERM, let it wind down, and return the exit status."""
    # rclpy's own handlers would end the context at once, and with it any way to brake in order.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor = SingleThreadedExecutor()
    stopping = _watch_signals(lambda: wake_up(executor))
    try:
        node = make_node()
        try:
            executor.add_node(node)
            while not stopping.is_set():
                executor.spin_once()
            deadline = time.monotonic() + _WIND_DOWN_SECONDS
            while not node.wind_down() and time.monotonic() < deadline:
                executor.spin_once(timeout_sec=0.01)
            for _ in range(10):  # the answers to whoever was waiting
                executor.spin_once(timeout_sec=0.005)
        except Exception as error:
            node.recorder.note(f"the node has failed: {error!r}", is_fault=True)
            raise
        finally:
            node.close()
            node.write_record(at_once=True)
            _end_process_in(_EXIT_SECONDS)
            node.destroy_node()
    finally:
        for number in _ENDING_SIGNALS:  # as Python exits, it puts the deadly defaults back
            signal.signal(number, signal.SIG_IGN)
        executor.shutdown(timeout_sec=0.0)  # else its finaliser can print a traceback
        rclpy.shutdown()
    return 0


def _end_process_in(seconds: int) -> None:
    """Have the kernel end a process that hangs as it exits, after printing where it hangs.

    SIGINT and SIGTERM are ignored by then, and a hang inside DDS may hold Python's lock.
    """
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    faulthandler.register(signal.SIGALRM, file=2, chain=True)
    signal.alarm(seconds)


def _watch_signals(wake: Callable[[], None]) -> threading.Event:
    """Return an event that SIGINT and SIGTERM set, even while the main thread waits inside DDS."""
    stopping = threading.Event()
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    for number in _ENDING_SIGNALS:
        signal.signal(number, lambda *_: None)

    def watch() -> None:
        os.read(reader, 1)
        stopping.set()
        wake()

    threading.Thread(target=watch, daemon=True).start()
    return stopping
