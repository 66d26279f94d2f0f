"""A client's own node: finds the robot, waits for answers, and ends what it has set moving."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.action import ActionClient
from std_srvs.srv import Trigger

from triglide_interfaces.action import Move, Pick
from triglide_ros.errors import RobotError
from triglide_ros.nodes.calling import termination
from triglide_ros.nodes.calling.answers import Line
from triglide_ros.nodes.calling.move_goal import GoalHandle, SentGoal
from triglide_ros.nodes.runtime.heartbeat import Heartbeats, Watch
from triglide_ros.nodes.runtime.network import checked_namespace
from triglide_ros.nodes.runtime.node import ACTION_DEPTHS
from triglide_ros.nodes.runtime.spinning import Spinner

_SERVED_BY = {
    **dict.fromkeys(("move", "pick", "stop", "pause", "resume"), "trajectory"),
    **dict.fromkeys(("home", "probe", "reset", "move_carriage", "set_motors"), "hardware"),
    **dict.fromkeys(("set_output", "simulate_input", "set_hold"), "hardware"),
}


class Caller:
    """All that `Client` does which is not one of the robot's commands."""

    def __init__(self, namespace: str = "", timeout: float = 10.0) -> None:
        self._timeout, namespace = timeout, checked_namespace(namespace)
        self._namespace = namespace
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node(
            f"triglide_client_{os.getpid()}_{id(self):x}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
        )
        self._ends: dict[str, Any] = {}  # service clients and subscriptions, by name
        self._move = ActionClient(self.node, Move, "move", **ACTION_DEPTHS)
        self._pick = ActionClient(self.node, Pick, "pick", **ACTION_DEPTHS)
        self._jog = self.node.create_publisher(TwistStamped, "jog", 1)
        self._target = self.node.create_publisher(PoseStamped, "target_pose", 1)
        self._latest: dict[str, Any] = {}
        self._heartbeats = Heartbeats(self.node)
        self._goals: list[SentGoal] = []
        self._is_seeking = False
        self._lock = threading.RLock()
        self._spinner = Spinner(self.node)
        termination.before_termination(self._end_own_motion)

    def close(self) -> None:
        """Brake any move of this client's that is still running, and let go of ROS."""
        termination.forget(self._end_own_motion)
        self._end_own_motion()
        self._spinner.close()
        self._move.destroy()
        self._pick.destroy()
        self.node.destroy_node()
        self._context.try_shutdown()

    def call(self, kind: Any, name: str, request: Any, timeout: float | None = None) -> Any:
        """Call any of the robot's services and return its response."""
        service = self._service(kind, name)
        line = self._line(name, service.service_is_ready, f"the {name} service")
        return line.wait(service.call_async(request), timeout or self._timeout)

    def _seek(self, kind: Any, name: str, request: Any, timeout: float) -> None:
        """Order a motion that the controller makes by itself, and that only it can cut short."""
        self._is_seeking = True
        try:
            self._order(kind, name, request, timeout)
        except BaseException as reason:
            if not (isinstance(reason, Exception) and self._context.ok()):
                self._stop_seeking()
            raise
        finally:
            self._is_seeking = False

    def _trigger(self, name: str, timeout: float | None = None) -> None:
        self._order(Trigger, name, Trigger.Request(), timeout)

    def _order(self, kind: Any, name: str, request: Any, timeout: float | None = None) -> None:
        response = self.call(kind, name, request, timeout)
        if not response.success:
            raise RobotError(response.message)

    def _service(self, kind: Any, name: str) -> Any:
        if name not in self._ends:
            self._ends[name] = self.node.create_client(kind, name)
        return self._ends[name]

    def _listen(self, kind: Any, topic: str, qos: Any) -> None:
        if topic not in self._ends:
            self._ends[topic] = self.node.create_subscription(
                kind, topic, lambda message: self._latest.update({topic: message}), qos
            )

    def _message(self, kind: Any, topic: str, qos: Any) -> Any:
        self._listen(kind, topic, qos)
        return self._await(lambda: self._latest.get(topic), f"the {topic} topic")

    def _await(self, ready: Callable[[], Any], what: str) -> Any:
        deadline = time.monotonic() + self._timeout
        while not (value := ready()):
            if time.monotonic() > deadline:
                raise RobotError(
                    f"no robot offers {what} in {self.node.get_namespace()} after"
                    f" {self._timeout:g} s; start one with `triglide up`, in the same ROS_DOMAIN_ID"
                )
            time.sleep(0.005)
        return value

    def _line(self, name: str, is_served: Callable[[], bool], what: str) -> Line:
        """Wait until `name` is served by a node that is alive. DDS still lists a killed one."""
        node = _SERVED_BY.get(name)
        self._await(lambda: is_served() and (not node or self._heartbeats.is_fresh(node)), what)
        return Line(name, self._context, is_served, Watch(self._heartbeats, node) if node else None)

    def _watch(self, goal: SentGoal) -> SentGoal:
        with self._lock:
            self._goals = [*(other for other in self._goals if not other.has_ended), goal]
        return goal

    def _another(self) -> closing[Caller]:
        return closing(Caller(self._namespace, self._timeout))

    def _cancel_goals(self) -> None:
        for goal in self._goals:
            if not goal.has_ended or goal.is_stranded:
                self._cancel(goal)
                goal.is_stranded = False

    def _cancel(self, goal: GoalHandle) -> None:
        """Brake, and return at rest."""
        if self._context.ok():
            goal.cancel_and_wait()
            return
        # After `rclpy.init`, a signal shuts down every context in the program, ours too.
        with suppress(RobotError), self._another() as other:
            action = other._pick if goal.action is self._pick else other._move
            line = other._line("move", action.server_is_ready, "the trajectory node")
            GoalHandle(action, other._spinner, line, goal.goal_id).cancel_and_wait()

    def _stop_seeking(self) -> None:
        if self._context.ok():
            self._trigger("emergency_stop")
            return
        with self._another() as other:
            other._trigger("emergency_stop")

    def _end_own_motion(self) -> None:
        if self._is_seeking:
            self._stop_seeking()
        self._cancel_goals()
