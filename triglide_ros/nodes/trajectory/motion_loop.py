"""Runs the supervisor beside the node's executor, which one large goal can hold up for seconds."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from rclpy.node import Node

from triglide_interfaces.msg import ControllerState, Setpoints
from triglide_ros.config.robot import Robot
from triglide_ros.control.motion import MotionControl
from triglide_ros.control.state import state_of
from triglide_ros.motion.execution.source import State
from triglide_ros.nodes.runtime.encoder import read_encoder
from triglide_ros.nodes.runtime.heartbeat import Heart
from triglide_ros.nodes.runtime.markers import MotionMarkers
from triglide_ros.nodes.runtime.messages import report_of, setpoints_of
from triglide_ros.nodes.runtime.node import TriglideNode
from triglide_ros.nodes.runtime.robot_state import StatePublisher
from triglide_ros.nodes.runtime.spinning import Spinner
from triglide_ros.nodes.runtime.tool_states import ToolStates
from triglide_ros.nodes.trajectory.stopping import serve_stop_and_pause

_LONGEST_TICK = 0.005  # s
_RESTING_TICK = 0.05  # s, while there is no goal and no news
_HELD_UP = 0.5  # s without a sign from the executor, which is then taking in a large goal


class MotionLoop:
    """One thread ticks the supervisor and publishes its state; another listens.

    The listener takes the hardware's reports, the belt's encoder, `stop` and `pause`.
    """

    def __init__(self, node: TriglideNode, robot: Robot) -> None:
        self._node, self._rate = node, robot.values["joint_state_rate"]
        self._states = ToolStates(node, robot)
        self.markers = MotionMarkers(node, robot.base_frame)
        self._setpoints = node.create_publisher(Setpoints, "setpoints", 100)
        self._heart, self._robot_state = Heart(node, "trajectory"), StatePublisher(node)
        self.executor_seen_at = time.monotonic()
        self._workers = ThreadPoolExecutor(2, thread_name_prefix="worker")
        self._control = MotionControl(
            robot,
            lambda chunk: self._setpoints.publish(setpoints_of(chunk)),
            self._workers,
            time.monotonic,
            node.recorder,
        )
        self._supervisor = self._control.supervisor
        self._lock = threading.RLock()
        self._running, self._tick_by = True, 0.0
        # An executor serves whole nodes, so the listener is a hidden node of its own.
        self._listener = Node(
            f"_{node.get_name()}_listener",
            namespace=node.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        topic = node.resolve_topic_name("controller_state")
        self._listener.create_subscription(ControllerState, topic, self._on_state, 100)
        read_encoder(node, self._control.belt, self._listener)
        serve_stop_and_pause(node, self._listener, self.urgently)
        self._spinner = Spinner(self._listener)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive() and self._spinner.alive

    @contextmanager
    def control(self) -> Iterator[MotionControl]:
        with self._lock:
            self._tick_by = 0.0
            yield self._control

    @contextmanager
    def urgently(self) -> Iterator[MotionControl]:
        """Lend the control, and tick it at once. Not for callbacks that a tick can call."""
        with self.control() as control:
            yield control
            control.tick()

    def close(self) -> None:
        self._running = False
        self._thread.join()
        self._spinner.close()
        self._workers.shutdown(wait=False, cancel_futures=True)
        self._listener.destroy_node()

    def _on_state(self, state: ControllerState) -> None:
        # Until the hardware node can hear us too, setpoints would be lost.
        if self._supervisor.hardware.report or self._setpoints.get_subscription_count():
            with self.control() as control:
                control.supervisor.on_report(report_of(state))

    def _is_busy(self) -> bool:
        is_held_up = time.monotonic() > self.executor_seen_at + _HELD_UP
        return is_held_up or self._supervisor.state is not State.IDLE

    def _tick(self, now: float) -> None:
        with self._lock:
            self._control.tick()
            self._robot_state.show(state_of(self._supervisor))
            self._heart.beat_if_due(self._is_busy)
            self._tick_by = now + _RESTING_TICK * (self._supervisor.state is State.IDLE)

    def _run(self) -> None:
        ticks_per_state = int(1.0 / self._rate / _LONGEST_TICK) + 1
        period, clock = 1.0 / self._rate / ticks_per_state, self._node.get_clock()
        due, ticks = time.monotonic(), 0
        while self._running:
            if ticks % ticks_per_state == 0:
                with self._lock:
                    # Both clocks are read within microseconds: 40 µs apart is 1% of the velocity.
                    stamp = clock.now().nanoseconds if clock.ros_time_is_active else time.time_ns()
                    state = self._supervisor.tool_state()
                if state:
                    self._states.publish(stamp, *state)
                    self.markers.visit(state[0])
            if due >= self._tick_by:
                self._tick(due)
            now, ticks = time.monotonic(), ticks + 1
            due = max(due + period, now - period)  # a late tick is made up for; a stall is not
            time.sleep(max(due - now, 0.0))
