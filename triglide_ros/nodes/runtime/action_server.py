"""An action server whose results do not expire before their caller comes for them."""

from collections import deque
from typing import Any

from rclpy.action import ActionServer

from triglide_ros.nodes.runtime.node import ACTION_DEPTHS

KEPT_RESULTS = 1000
LISTED_FOR = 30
"""Seconds for which a goal stays on the action's status topic, whose cost grows with its length."""


class KeepingServer(ActionServer):  # type: ignore[misc]
    """Keeps the results of the last goals, but not their requests, which may be large.

    Humble counts `result_timeout` from a goal's acceptance, so a long goal expires as it ends.
    rclpy has no public way to keep a result. It answers from its own table, which this prunes late.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._expired: deque[Any] = deque()
        super().__init__(*arguments, result_timeout=LISTED_FOR, **ACTION_DEPTHS, **options)

    async def _execute_expire_goals(self, expired_goals: Any) -> None:
        for goal in expired_goals:
            request = self._goal_handles[bytes(goal.goal_id.uuid)].request
            blank = type(request)()
            for name in request.get_fields_and_field_types():
                setattr(request, name, getattr(blank, name))
            self._expired.append(goal)
        surplus = range(len(self._expired) - KEPT_RESULTS)
        await super()._execute_expire_goals([self._expired.popleft() for _ in surplus])
