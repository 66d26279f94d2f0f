"""The trajectory node: goals, jogs and stops in; setpoints and joint states out."""

from __future__ import annotations

import importlib
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.callback_groups import ReentrantCallbackGroup
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from triglide_ros.control.motion import MotionControl
from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array
from triglide_ros.kinematics.frames import BASE
from triglide_ros.motion.execution.goals import Goal
from triglide_ros.motion.execution.outcome import Code, Outcome
from triglide_ros.motion.execution.source import State
from triglide_ros.motion.program import Program, Waypoint
from triglide_ros.nodes.runtime.frames import Frames
from triglide_ros.nodes.runtime.messages import seconds, xyz
from triglide_ros.nodes.runtime.node import Diagnosis, TriglideNode, run_node
from triglide_ros.nodes.trajectory.actions import (
    FollowAction,
    GripperAction,
    MoveAction,
    PickAction,
    follow_trajectory,
)
from triglide_ros.nodes.trajectory.garbage_collection import (
    collect_old_garbage,
    defer_full_collections,
)
from triglide_ros.nodes.trajectory.motion_loop import MotionLoop
from triglide_ros.nodes.trajectory.speed_scale import SpeedScale

# The planner imports these when it first needs them, which would hold up a robot that moves.
_SLOW_IMPORTS = ("scipy.interpolate", "scipy.linalg")
_RELEASE_GRACE = 0.25  # s: the answer to `set_hold` can overtake the report that tells of it
_LAST_WORD = 0.5  # s: DDS drops a result that has not been read when its sender goes


class TrajectoryNode(TriglideNode):
    LIVE = ("speed_scale",)
    UNRECORDED = ("state", "last_error", "stalls")  # the journal has them, as they happen

    def __init__(self) -> None:
        super().__init__("trajectory")
        self._robot = robot = self.load_robot()
        self._last_word_until = 0.0
        self._loop = loop = MotionLoop(self, robot)
        with loop.control() as control:
            self._frames = Frames(self, robot, control.frames)
        SpeedScale(self, loop, robot.values["speed_scale"])
        waiting = ReentrantCallbackGroup()  # the goals wait for the machine, side by side
        self._actions = [
            kind(self, robot, loop, waiting, self._frames)
            for kind in (MoveAction, PickAction, GripperAction, FollowAction)
            if kind.TYPE
        ]
        self.create_service(Trigger, "resume", self._resume)
        self.create_subscription(TwistStamped, "jog", self._jog, 1)
        self.create_subscription(PoseStamped, "target_pose", self._chase, 1)
        self.create_subscription(JointTrajectory, "joint_trajectory", self._follow, 10)
        self.create_subscription(PoseStamped, "goal_pose", self._go_to, 10)
        self.every(0.1, self._show_progress)
        self.every(10.0, collect_old_garbage)

    def _resume(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._loop.control() as control:
            hardware, deadline = control.supervisor.hardware, time.monotonic() + _RELEASE_GRACE
        while hardware.hold and time.monotonic() < deadline:  # the listener takes the reports
            time.sleep(0.002)
        try:
            with self._loop.control() as control:
                control.supervisor.resume()
            response.success, response.message = True, "resumed"
        except TriglideError as error:
            response.message = str(error)
        return response

    def _jog(self, message: TwistStamped) -> None:
        self._steer("jog", MotionControl.jog, message.header, message.twist.linear)

    def _chase(self, message: PoseStamped) -> None:
        self._steer("target", MotionControl.follow, message.header, message.pose.position)

    def _steer(
        self,
        kind: str,
        order: Callable[[MotionControl, Array, float], None],
        header: Any,
        given: Any,
    ) -> None:
        try:
            frame, value = self._frames.find(header.frame_id, header.stamp), np.array(xyz(given))
            if frame is not BASE:  # a velocity is only turned
                value = frame.rotation @ value if kind == "jog" else frame.to_base(value)
            with self._loop.urgently() as control:
                stamp = seconds(header.stamp)
                order(control, value, self.ros_seconds() - stamp if stamp else 0.0)
        except TriglideError as error:
            with self._loop.control() as control:
                refusal = control.note_refusal(kind, error)
            self.get_logger().warning(refusal, throttle_duration_sec=1.0)

    def _follow(self, message: JointTrajectory) -> None:
        with self._loop.control() as control:
            if not message.points:  # as for ros2_control, an empty trajectory means stop
                control.supervisor.stop("stopped by an empty joint trajectory")
                return
            goal = follow_trajectory(control, self, self._robot.prefix, message)
        self._log_failure("joint_trajectory", goal)

    def _go_to(self, message: PoseStamped) -> None:
        def read() -> Program:
            frame = self._frames.find(message.header.frame_id, message.header.stamp)
            return Program.of([Waypoint(xyz(message.pose.position))]).in_frame(frame)

        with self._loop.control() as control:
            goal = control.move(read)
        self._log_failure("goal_pose", goal)

    def _log_failure(self, topic: str, goal: Goal) -> None:
        """Nobody waits for the answer to a goal that came by a topic."""

        def report(outcome: Future[Outcome]) -> None:
            if outcome.result().code not in (Code.SUCCESSFUL, Code.PREEMPTED):
                self.get_logger().warning(f"{topic}: {outcome.result().message}")
                self.publish_diagnostics()

        goal.outcome.add_done_callback(report)

    def _show_progress(self) -> None:
        self._loop.executor_seen_at = time.monotonic()
        if not self._loop.alive:
            raise TriglideError("the motion thread has died; the controller brakes by itself")
        with self._loop.control() as control:
            supervisor = control.supervisor
            goal, state, tool = supervisor.goal, supervisor.state, supervisor.tool_state()
        if goal and tool:
            for action in self._actions:
                action.send_feedback(goal, *tool, paused=state is State.PAUSED)
        is_planned = goal and goal.source and not goal.source.is_manual
        self._loop.markers.publish(goal.trajectory if goal and is_planned else None)

    def diagnose(self) -> Diagnosis:
        with self._loop.control() as control:
            supervisor = control.supervisor
            state, error = supervisor.state.value, supervisor.last_error
            reason, is_cut_off = supervisor.not_ready_reason, supervisor.is_cut_off
            details = {"state": state, "last_error": error, "stalls": supervisor.stalls}
        level = DiagnosticStatus.WARN if reason or error else DiagnosticStatus.OK
        if is_cut_off:
            level = DiagnosticStatus.ERROR
        return level, reason or error or state, details

    def wind_down(self) -> bool:
        with self._loop.control() as control:
            if control.supervisor.state is not State.IDLE:
                self._last_word_until = time.monotonic() + _LAST_WORD
            control.supervisor.stop("the trajectory node is shutting down")
        return time.monotonic() >= self._last_word_until

    def close(self) -> None:
        self._loop.close()
        self._frames.close()
        for action in self._actions:
            action.close()


def main() -> int:
    sys.setswitchinterval(0.001)  # so that planning never keeps the motion loop waiting for long
    for module in _SLOW_IMPORTS:
        importlib.import_module(module)
    defer_full_collections()
    return run_node(TrajectoryNode)
