"""A jog as a source of motion: the tool follows a velocity while commands keep coming."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, Workspace
from triglide_ros.link.setpoints import SETPOINT_PERIOD
from triglide_ros.motion.execution.outcome import ARRIVED, Outcome
from triglide_ros.motion.execution.source import Handover, Source, Standstill, State
from triglide_ros.motion.execution.timeline import Piece, Timeline
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.jog import TIMEOUT, Jog, steer
from triglide_ros.motion.sources.manual import Command, ManualInput, ManualSource


class _Steered(NamedTuple):
    jog: Jog
    order: tuple[Command, float]
    """The command that it follows, and the speed scale."""


class JogSource(ManualSource):
    """It scales the velocity itself, so that a slowed jog stops as promptly as a fast one."""

    kind = "a jog"
    activity = State.JOGGING

    def __init__(self, command: Command, workspace: Workspace, limits: Limits) -> None:
        super().__init__(command)
        self._workspace, self._limits = workspace, limits
        self._hopeless: tuple[Command, float] | None = None

    def start(self, at: Standstill) -> Timeline | Outcome:
        still = Jog.at_rest(at.position, self._workspace.geometry, self._limits)
        pieces = self._steer(still, 0.0, 0.0, at.now, at.speed_scale)
        moves = pieces and pieces[0].detail.jog.profile.v.any()  # type: ignore[attr-defined]
        return Timeline.of(pieces, 1.0) if moves else ARRIVED

    def revise(self, handover: Handover) -> Timeline | None:
        piece, order = handover.timeline.pieces[-1], (self.command, handover.speed_scale)
        assert isinstance(piece.detail, _Steered)
        if order in (piece.detail.order, self._hopeless):
            self._played = self.command
            return None
        since = max(handover.tau - piece.start, 0.0)
        pieces = self._steer(piece.detail.jog, since, piece.start + since, handover.now, order[1])
        return handover.then(pieces) if pieces else None

    def time_scale(self, wanted: float, handover: Handover) -> float:
        return 1.0

    def accepts(self, successor: Source, handover: Handover) -> bool:
        return False

    def _steer(self, jog: Jog, since: float, start: float, now: float, scale: float) -> list[Piece]:
        # The change takes effect a controller's lead from now, which counts towards the timeout.
        command = self.command
        hold = max(command.time + TIMEOUT - now - 0.03, SETPOINT_PERIOD)
        job = (command.value, hold, self._workspace, self._limits, scale)
        steered = None if command.is_stale(now) else steer(jog, since, *job)
        if steered and steered.trajectory:
            return Piece.chain(
                start, [steered.trajectory], self, _Steered(steered, (command, scale))
            )
        self._hopeless = command, scale
        return []


class JogInput(ManualInput):
    """A sender that is locked out can also let go by a zero velocity."""

    _HOW_TO_GO_ON = "let go, then jog again"

    def receive(self, velocity: Array, age: float = 0.0) -> None:
        """Follow a tool velocity [m/s], sent `age` [s] ago, for the next moment; or say why not."""
        is_finite = np.isfinite(velocity).all()
        if is_finite and velocity.any():
            self._admit(age)
            self._pass_on(Command(velocity, self._clock()))
            return
        if source := self._source:
            source.command = Command(np.zeros(3), self._clock())
        if not is_finite:
            raise InputError("the velocity is not finite")
        self._lockout.release()

    def _new_source(self, command: Command) -> ManualSource:
        return JogSource(command, *self._machine)
