"""Tells the flight recorder what the supervisor does."""

from __future__ import annotations

import weakref

from triglide_ros.control.recorder import Recorder
from triglide_ros.motion.execution.goals import Goal
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.execution.supervisor import Supervisor

_FAULTS = (Code.HARDWARE_FAULT, Code.TIMED_OUT)
_PROGRESS_PERIOD = 5.0  # s


class Journal:
    def __init__(self, supervisor: Supervisor, recorder: Recorder) -> None:
        self._supervisor, self._recorder = supervisor, recorder
        self._seen: tuple[object, ...] = ()
        self._stalls, self._noted_at = 0, 0.0

    def watch(self, goal: Goal) -> None:
        watched = weakref.proxy(goal)  # its outcome is remembered long after, with this callback

        def on_end(_: object) -> None:
            goal, outcome = watched, watched.outcome.result()
            what = goal.source.describe() if goal.source else "a goal"
            # Of the goals that a fault ends, it has happened to the one that was running.
            is_fault = outcome.code in _FAULTS and goal.trajectory is not None
            self._recorder.note(f"{what}: {outcome.message}", is_fault=is_fault)

        goal.outcome.add_done_callback(on_end)

    def look(self, now: float) -> None:
        supervisor = self._supervisor
        if supervisor.stalls != self._stalls:
            self._stalls = supervisor.stalls
            self._recorder.note(f"stall {self._stalls}: the controller has braked on the path")
        state, goal, reason = seen = supervisor.state, supervisor.goal, supervisor.not_ready_reason
        if seen != self._seen or (goal and now > self._noted_at + _PROGRESS_PERIOD):
            self._seen, self._noted_at = seen, now
            what = goal.source.describe() if goal and goal.source else ""
            self._recorder.note("; ".join(filter(None, [state.value, what, reason])))
