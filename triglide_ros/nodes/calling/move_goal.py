"""One move or pick goal. It has its id from the start, so it can always be canceled."""

from __future__ import annotations

import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from unique_identifier_msgs.msg import UUID

from triglide_interfaces.action import Move
from triglide_ros.control.commands import Arrival, Result
from triglide_ros.errors import RobotError
from triglide_ros.nodes.calling.answers import Line
from triglide_ros.nodes.runtime.messages import xyz
from triglide_ros.nodes.runtime.spinning import Spinner

_POLL = 0.1  # s
_CANCEL_TIMEOUT = 1.0  # s
_BRAKING_TIMEOUT = 60.0  # s


class GoalHandle:
    """Asks for the result of the goal with `goal_id`, or cancels it, whoever has sent it."""

    def __init__(self, action: ActionClient, spinner: Spinner, line: Line, goal_id: UUID) -> None:
        self.action, self.goal_id = action, goal_id
        self._spinner, self._line = spinner, line
        acceptance = Move.Impl.SendGoalService.Response(accepted=True)
        self._handle = ClientGoalHandle(action, goal_id, acceptance)

    @property
    def can_be_reached(self) -> bool:
        return self._line.is_open

    def cancel(self) -> Any:
        """Return the future of the robot's reply."""
        return self._spinner.request(self._handle.cancel_goal_async)

    def cancel_and_wait(self) -> None:
        """Return when the robot has braked, or does not know the goal, or cannot be reached."""
        if not self.can_be_reached:
            return
        with suppress(RobotError):
            if self._line.wait(self.cancel(), _CANCEL_TIMEOUT).goals_canceling:
                self._line.wait(
                    self._spinner.request(self._handle.get_result_async), _BRAKING_TIMEOUT
                )


class SentGoal(GoalHandle):
    """Sends `goal` at once. The robot has `acceptance_timeout` [s] to take it."""

    def __init__(
        self,
        action: ActionClient,
        spinner: Spinner,
        line: Line,
        goal: Any,
        on_progress: Callable[[float], None] | None,
        acceptance_timeout: float,
    ) -> None:
        super().__init__(action, spinner, line, UUID(uuid=list(uuid.uuid4().bytes)))
        self._acceptance_timeout, self._sent_at = acceptance_timeout, time.monotonic()
        self._accepted = self._unwanted = False
        self._ended = threading.Event()
        self._answer: Any = None
        self._failure: RobotError | None = None
        self.is_stranded = False
        """ROS was shut down before it could be canceled, so the robot may still be running it."""

        self.pauses_reached = self.waypoints_passed = 0

        def on_feedback(news: Any) -> None:
            self.pauses_reached = getattr(news.feedback, "pauses_reached", 0)
            self._note_passed(news.feedback)
            if on_progress:
                on_progress(news.feedback.progress)

        async def follow() -> None:
            handle = await action.send_goal_async(goal, on_feedback, self.goal_id)
            self._accepted = True
            if self._unwanted:  # the first cancel may have overtaken the goal
                handle.cancel_goal_async()
            self._answer = await handle.get_result_async()
            self._note_passed(self._answer.result)
            self._ended.set()

        spinner.run(follow)

    def _note_passed(self, message: Any) -> None:
        self.waypoints_passed = max(self.waypoints_passed, getattr(message, "waypoints_passed", 0))

    @property
    def name(self) -> bytes:
        return bytes(self.goal_id.uuid)

    @property
    def has_ended(self) -> bool:
        return self._ended.is_set()

    def cancel(self) -> Any:
        self._unwanted = True
        return super().cancel()

    def result(self, timeout: float | None = None) -> Result:
        """Return the action's result. If none can come, cancel the goal and raise RobotError.

        After `timeout` [s] it raises TimeoutError, and the goal goes on.
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not self._ended.wait(min(_POLL, max(deadline - time.monotonic(), 0.0))):
            try:
                self._check()
            except RobotError as error:
                self._failure = error
                self.cancel_and_wait()
                self.is_stranded = not self._line.is_open
                self._ended.set()
            if not self.has_ended and time.monotonic() >= deadline:
                raise TimeoutError(f"the move has not ended in {timeout:g} s")
        if self._failure:
            raise self._failure
        result = self._answer.result
        counts, planned = tuple(result.counts.tolist()), tuple(result.planned_counts.tolist())
        arrival = Arrival(xyz(result.position), counts, planned, result.duration)
        if self._answer.status == GoalStatus.STATUS_UNKNOWN:  # its fields are all 0, as for success
            raise RobotError("the robot no longer knows how this move has ended")
        return Result(result.error_code, result.message, arrival)

    def _check(self) -> None:
        self._line.check()
        if self._accepted:
            self._line.check_busy()
        elif time.monotonic() > self._sent_at + self._acceptance_timeout:
            raise RobotError(
                f"move has not answered in {self._acceptance_timeout:.3g} s, and was canceled"
            )
