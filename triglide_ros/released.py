"""Classes as the first release had them, for its programs. `moved` leads their imports here."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from triglide_ros.kinematics import Array, Triple, Workspace
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import SETPOINT_PERIOD, Chunk
from triglide_ros.motion.execution import stream, supervisor
from triglide_ros.motion.execution.goals import Goal
from triglide_ros.motion.execution.outcome import Outcome
from triglide_ros.motion.execution.source import Source
from triglide_ros.motion.execution.timeline import Piece, Timeline
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.events import Switches
from triglide_ros.motion.planning.trajectory import Samples, Trajectory
from triglide_ros.motion.sources.jog import JogInput
from triglide_ros.motion.sources.planned import PlannedSource


class Motion(Protocol):
    """Anything that starts at time 0, ends at rest, and has passed the gate."""

    @property
    def duration(self) -> float: ...

    @property
    def switches(self) -> Switches: ...

    def sample(self, times: Array) -> Samples: ...


@dataclass(frozen=True)
class Leg:
    """A motion that takes over at setpoint `first`, with the tool output at `tool`."""

    motion: Motion
    first: int
    tool: bool

    @property
    def last(self) -> int:
        return self.first + max(int(np.ceil(self.motion.duration / SETPOINT_PERIOD)), 1)

    def time_of(self, index: int) -> float:
        return (index - self.first) * SETPOINT_PERIOD


class Stream(stream.Stream):
    """Plays a motion, where its successor plays a timeline."""

    def __init__(
        self, number: int, motion: Motion, tool: bool, now: float, based_on: float = 0.0
    ) -> None:
        leg = Leg(motion, 0, tool)
        super().__init__(number, Timeline.of([_piece(leg)], 1.0), tool, now, based_on)

    @property
    def leg(self) -> Leg:
        return self.timeline.pieces[-1].detail  # type: ignore[return-value]

    @property
    def heard(self) -> bool:
        return self.is_reported

    def hear(self, report: Report, now: float) -> None:
        self.on_report(report, now)

    def replace(self, index: int, motion: Motion, now: float) -> Chunk:
        leg = self.leg
        tool = leg.motion.switches.state_at(np.array([leg.time_of(index)]), leg.tool)[0]
        piece = _piece(Leg(motion, index, bool(tool)))
        return self._make_revision(self.timeline.then([piece], self.time_at(now)), index, now)


class Supervisor(supervisor.Supervisor):
    """Takes jogs itself, and goals that are validated to a planner."""

    def __init__(
        self,
        workspace: Workspace,
        limits: Limits,
        steps_per_meter: Triple,
        *,
        send: Callable[[Chunk], None],
        workers: Executor,
        clock: Callable[[], float],
    ) -> None:
        super().__init__(
            workspace, limits, steps_per_meter, send=send, workers=workers, clock=clock
        )
        self._workspace, self._jogs = workspace, JogInput(self, clock, workspace, limits)
        self.machine = self.hardware

    @property
    def obstacle(self) -> str:
        return self.not_ready_reason

    def hear(self, report: Report) -> None:
        self.on_report(report)

    def jog(self, velocity: Array, age: float = 0.0) -> None:
        self._jogs.receive(velocity, age)

    def submit(self, goal: Goal, refusal: Outcome | None = None) -> None:
        def as_source(validate: Callable[[], Any] = goal.validate) -> Source:
            found = validate()
            return found if isinstance(found, Source) else PlannedSource(found, self._workspace)

        goal.validate = as_source
        super().submit(goal, refusal)


def _piece(leg: Leg) -> Piece:
    motion: Any = leg.motion
    if not isinstance(motion, Trajectory):
        motion = Trajectory(motion, motion, leg.motion.duration, leg.motion.switches)
        vars(motion)["sample"] = leg.motion.sample
    return Piece(leg.first * SETPOINT_PERIOD, motion, detail=leg)
