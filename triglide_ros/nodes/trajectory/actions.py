"""The trajectory node's actions: `move`, `pick`, `gripper_cmd` and `follow_joint_trajectory`."""

from __future__ import annotations

import abc
from typing import Any, ClassVar

import numpy as np
from rclpy.action import CancelResponse
from rclpy.callback_groups import CallbackGroup
from rclpy.duration import Duration

from triglide_interfaces.action import Move, Pick
from triglide_ros.config.robot import Robot
from triglide_ros.control.motion import ExpiredError, MotionControl
from triglide_ros.kinematics import Array
from triglide_ros.kinematics.joints import CARRIAGES
from triglide_ros.motion.execution.goals import Goal
from triglide_ros.motion.execution.outcome import Code, Outcome
from triglide_ros.motion.planning.joints.points import WrongJointsError
from triglide_ros.motion.program import Program
from triglide_ros.nodes.runtime.action_server import KeepingServer
from triglide_ros.nodes.runtime.frames import Frames
from triglide_ros.nodes.runtime.messages import joint_points_of, point, program_of, seconds, xyz
from triglide_ros.nodes.runtime.node import TriglideNode
from triglide_ros.nodes.trajectory.motion_loop import MotionLoop
from triglide_ros.picking.source import PickSource

try:
    from control_msgs.action import FollowJointTrajectory, GripperCommand
except ImportError:
    FollowJointTrajectory = GripperCommand = None


def follow_trajectory(
    control: MotionControl, node: TriglideNode, prefix: str, message: Any
) -> Goal:
    stamp, names = message.header.stamp, [prefix + name for name in CARRIAGES]
    start = node.steady(stamp) if seconds(stamp) else None
    return control.follow_points(lambda: joint_points_of(message, names), start)


class _Action(abc.ABC):
    """Accepts every goal, so that a refusal can carry its reason, and passes it on."""

    TYPE: ClassVar[Any]
    NAME: ClassVar[str]

    def __init__(
        self,
        node: TriglideNode,
        robot: Robot,
        loop: MotionLoop,
        group: CallbackGroup,
        frames: Frames,
    ) -> None:
        self._node, self._robot, self._loop, self._frames = node, robot, loop, frames
        self._goals: dict[bytes, tuple[Goal, Any]] = {}
        self._server = KeepingServer(
            node,
            self.TYPE,
            self.NAME,
            self._execute,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            callback_group=group,
        )

    @abc.abstractmethod
    def _submit(self, control: MotionControl, request: Any, name: bytes) -> Goal: ...

    @abc.abstractmethod
    def _feedback(
        self, goal: Goal, position: list[float], velocity: list[float], paused: bool
    ) -> Any: ...

    @abc.abstractmethod
    def _result(self, goal: Goal, outcome: Outcome) -> Any: ...

    def send_feedback(
        self, running: Goal, position: list[float], velocity: list[float], *, paused: bool
    ) -> None:
        for goal, handle in self._goals.values():
            if goal is running:
                handle.publish_feedback(self._feedback(goal, position, velocity, paused))

    def close(self) -> None:
        self._server.destroy()

    def _accept(self, handle: Any) -> None:
        name = bytes(handle.goal_id.uuid)
        with self._loop.control() as control:
            self._goals[name] = (self._submit(control, handle.request, name), handle)
        handle.execute()

    def _cancel(self, handle: Any) -> CancelResponse:
        if entry := self._goals.get(bytes(handle.goal_id.uuid)):
            with self._loop.urgently() as control:
                control.supervisor.cancel(entry[0])
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        goal, _ = self._goals[key]
        outcome = await self._node.awaitable(goal.outcome)
        del self._goals[key]
        if outcome.code is Code.SUCCESSFUL:
            handle.succeed()
        elif outcome.code is Code.CANCELED and handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return self._result(goal, outcome)


class MoveAction(_Action):
    TYPE, NAME = Move, "move"

    def _submit(self, control: MotionControl, request: Any, name: bytes) -> Goal:
        def read() -> Program:
            try:
                frame = self._frames.find(request.frame_id)
                return program_of(request).in_frame(frame)
            finally:
                while request.waypoints:  # freed all at once, they would hold up every other thread
                    del request.waypoints[-1000:]

        return control.move(
            read,
            queued=request.queued,
            in_flight=request.in_flight,
            paused=request.wait_for_resume,
            name=name,
            after=bytes(request.after) if any(request.after) else None,
        )

    def _feedback(
        self, goal: Goal, position: list[float], velocity: list[float], paused: bool
    ) -> Any:
        return Move.Feedback(
            progress=goal.progress,
            position=point(position),
            paused=paused,
            pauses_reached=goal.pauses_reached,
            waypoints_passed=goal.waypoints_passed,
        )

    def _result(self, goal: Goal, outcome: Outcome) -> Any:
        return Move.Result(waypoints_passed=goal.waypoints_passed, **_arrival(goal, outcome))


class PickAction(_Action):
    TYPE, NAME = Pick, "pick"

    def _submit(self, control: MotionControl, request: Any, name: bytes) -> Goal:
        def locate() -> tuple[Array, Array]:
            seen_in = self._frames.find(request.header.frame_id, request.header.stamp)
            place = self._frames.find(request.place_frame_id).to_base(np.array(xyz(request.place)))
            return seen_in.to_base(np.array(xyz(request.position))), place

        return control.pick(locate, self._node.steady(request.header.stamp))

    def _feedback(
        self, goal: Goal, position: list[float], velocity: list[float], paused: bool
    ) -> Any:
        return Pick.Feedback(progress=goal.progress, position=point(position))

    def _result(self, goal: Goal, outcome: Outcome) -> Any:
        gripped = isinstance(goal.source, PickSource) and goal.source.gripped
        return Pick.Result(gripped=gripped, **_arrival(goal, outcome))


def _arrival(goal: Goal, outcome: Outcome) -> dict[str, Any]:
    return {
        "success": outcome.code is Code.SUCCESSFUL,
        "message": outcome.message,
        "error_code": int(outcome.code),
        "position": point(goal.reached),
        "planned_counts": goal.planned_counts,
        "counts": goal.counts,
        "duration": goal.duration,
    }


class GripperAction(_Action):
    """Works the gripper of a pick where the tool stands, after the goals before it."""

    TYPE, NAME = GripperCommand, "gripper_cmd"

    def _submit(self, control: MotionControl, request: Any, name: bytes) -> Goal:
        return control.grip(request.command.position)

    def _state(self) -> dict[str, Any]:
        """It is `stalled` while the vacuum input shows a part, as jaws are on one."""
        with self._loop.control() as control:
            return dict(zip(("position", "stalled"), control.gripper_state(), strict=True))

    def _feedback(
        self, goal: Goal, position: list[float], velocity: list[float], paused: bool
    ) -> Any:
        return self.TYPE.Feedback(**self._state())

    def _result(self, goal: Goal, outcome: Outcome) -> Any:
        if outcome.code is not Code.SUCCESSFUL:  # the result has no field for the reason
            self._node.get_logger().warning(f"{self.NAME}: {outcome.message}")
        return self.TYPE.Result(reached_goal=outcome.code is Code.SUCCESSFUL, **self._state())


class FollowAction(_Action):
    TYPE, NAME = FollowJointTrajectory, "follow_joint_trajectory"

    def _submit(self, control: MotionControl, request: Any, name: bytes) -> Goal:
        return follow_trajectory(control, self._node, self._robot.prefix, request.trajectory)

    def _feedback(
        self, goal: Goal, position: list[float], velocity: list[float], paused: bool
    ) -> Any:
        feedback = self.TYPE.Feedback(joint_names=[self._robot.prefix + name for name in CARRIAGES])
        feedback.header.stamp = self._node.get_clock().now().to_msg()
        heights, rates = self._robot.geometry.inverse_state(position, velocity)
        # Steppers have no sensor, so the only state that is known is the one asked for.
        for state in (feedback.desired, feedback.actual):
            state.positions, state.velocities = heights, rates
            state.time_from_start = Duration(seconds=goal.progress * goal.duration).to_msg()
        return feedback

    def _result(self, goal: Goal, outcome: Outcome) -> Any:
        codes = self.TYPE.Result
        if outcome.code is Code.SUCCESSFUL:
            return codes(error_code=codes.SUCCESSFUL)
        code = codes.PATH_TOLERANCE_VIOLATED if goal.trajectory else codes.INVALID_GOAL
        if isinstance(outcome.error, WrongJointsError):
            code = codes.INVALID_JOINTS
        elif isinstance(outcome.error, ExpiredError):
            code = codes.OLD_HEADER_TIMESTAMP
        return codes(error_code=code, error_string=outcome.message)
