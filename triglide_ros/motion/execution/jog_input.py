"""The latest jog command, and the lockout that keeps a held joystick from restarting the robot."""

from typing import NamedTuple

import numpy as np

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import Array, Workspace
from triglide_ros.link.setpoints import SETPOINT_PERIOD
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.jog import TIMEOUT, Jog, steer


class JogCommand(NamedTuple):
    """A tool velocity [m/s], and when [s] it was given."""

    velocity: Array
    time: float


class JogInput:
    """After `lock_out`, commands are refused until the sender lets go: by a zero, or by silence."""

    def __init__(self) -> None:
        self.pending: JogCommand | None = None
        """The command that has not been acted on yet."""
        self.latest: JogCommand | None = None
        self._held_until = 0.0
        self._locked_out = False

    def receive(self, command: JogCommand, age: float, obstacle: str, *, busy: bool) -> None:
        """Keep a command that was sent `age` [s] ago, or raise the reason why not."""
        velocity, now = command
        if age > TIMEOUT and velocity.any():
            raise InputError(f"by its stamp it is {age:.2f} s old; do the two clocks agree?")
        if not np.isfinite(velocity).all():
            self.pending = self.latest = None if busy else JogCommand(np.zeros(3), now)
            raise InputError("the velocity is not finite")
        self._locked_out &= bool(velocity.any()) and now < self._held_until
        self._held_until = now + TIMEOUT if velocity.any() else 0.0
        if self._locked_out or busy:
            obstacle = obstacle or "a goal, a stop or a fault came first; let go, then jog again"
        if not obstacle:
            self.pending = self.latest = command
        elif velocity.any():
            self._locked_out = True
            raise TriglideError(obstacle)

    def take(self) -> JogCommand | None:
        command, self.pending = self.pending, None
        return command

    def lock_out(self) -> None:
        self.pending, self.latest, self._locked_out = None, None, True

    def repeat(self, now: float) -> None:
        """Have the latest command acted on again, if it still holds."""
        if self.latest and now < self.latest.time + TIMEOUT:
            self.pending = self.latest

    def steered(
        self, jog: Jog, time: float, now: float, scale: float, workspace: Workspace, limits: Limits
    ) -> Jog | None:
        """Take the pending command, or a zero, and return what replaces `jog` from `time` on."""
        velocity, given = self.take() or JogCommand(np.zeros(3), now)
        # The change takes effect a controller's lead from now, which counts towards the timeout.
        hold = max(given + TIMEOUT - now - 0.03, SETPOINT_PERIOD)
        return steer(jog, time, velocity, hold, workspace, limits, scale)
