"""The frames that the robot knows by itself, and the rules for those that it is told of."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from triglide_ros.config.robot import Robot
from triglide_ros.errors import InputError
from triglide_ros.kinematics.frames import Frame
from triglide_ros.kinematics.joints import Joints

MEMORY = 30.0
"""For how long [s] the tool's positions are kept."""

PATIENCE = 0.2
"""How long [s] to wait for a transform that is on its way."""

STALE = 0.5
"""The age [s] at which a moving frame's latest transform is no longer taken for the present."""

_POLL = 0.005  # s
_GIVEN_UP = 2.0  # s
_PERIOD = 0.008  # s
_AHEAD = 0.05  # s by which a stamp may lead our clock


class OwnFrames:
    """The taught frames, and the links of the URDF. One thread may `record` while others `find`."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._joints = robot, Joints(robot.geometry, "")
        self._links = set(self._poses(robot.workspace.home_position.tolist()))
        self._history: deque[tuple[float, Sequence[float]]] = deque(maxlen=round(MEMORY / _PERIOD))

    def is_due(self, now: float) -> bool:
        return not self._history or now >= self._history[-1][0] + _PERIOD

    def record(self, now: float, position: Sequence[float]) -> None:
        self._history.append((now, position))

    def has(self, name: str) -> bool:
        return self._link(name) is not None or name in self._robot.frames

    def is_fixed(self, name: str) -> bool:
        """Return whether one of these frames is known with no position of the tool."""
        return self._link(name) in (None, "base_link")

    def find(self, name: str, time: float) -> Frame:
        """Return the frame as it was at `time`. Raises InputError."""
        link = self._link(name)
        if link is None or link == "base_link":
            return self._robot.frame(name)
        history = self._history.copy()
        if not history:
            raise InputError(f"{name} is not known yet: the hardware node has not been heard from")
        if not history[-1][0] - MEMORY <= time <= history[-1][0] + 1.0 + _AHEAD:
            raise InputError(
                f"{name} is known for the last {MEMORY:g} s, and not {history[-1][0] - time:.1f} s"
                " ago; do the two clocks agree?"
            )
        after = min(bisect_left(history, time, key=lambda each: each[0]), len(history) - 1)
        (t0, p0), (t1, p1) = history[max(after - 1, 0)], history[after]
        position = [float(np.interp(time, (t0, t1), pair)) for pair in zip(p0, p1, strict=True)]
        return Frame.placed(position) if link == "tool0" else self._poses(position)[link]

    def _link(self, name: str) -> str | None:
        name, prefix = name.lstrip("/"), self._robot.prefix.lstrip("/")
        if not name:
            return "base_link"
        is_own = name.startswith(prefix) and name not in self._robot.frames
        return link if is_own and (link := name[len(prefix) :]) in self._links else None

    def _poses(self, position: Sequence[float]) -> dict[str, Frame]:
        """Return every link's pose, with the tool at `position` [m]."""
        geometry, half = self._robot.geometry, 0.5 * self._robot.values["geometry.rod_spacing"]
        values = self._joints.state(position, (0.0, 0.0, 0.0))[0]
        joint = dict(zip(self._joints.names, values, strict=True))
        x, y, z = (joint[f"effector_{axis}"] for axis in "xyz")
        poses = {
            "base_link": Frame.placed((0.0, 0.0, 0.0)),
            "effector_x_link": Frame.placed((x, 0.0, 0.0)),
            "effector_y_link": Frame.placed((x, y, 0.0)),
            "effector": Frame.placed((x, y, z)),
            "tool0": Frame.placed(position),
        }
        towers = zip(geometry.tower_angles, geometry.frame_radii, geometry.rod_lengths, strict=True)
        for number, (angle, radius, length) in enumerate(towers, start=1):
            foot = (radius * math.cos(angle), radius * math.sin(angle), 0.0)
            tower = poses[f"tower_{number}"] = Frame.placed(foot, yaw=angle)
            carriage = tower @ Frame.placed((0.0, 0.0, joint[f"carriage_{number}"]))
            poses[f"carriage_{number}_link"] = carriage
            turned = poses["effector"] @ Frame.placed((0.0, 0.0, 0.0), yaw=angle)
            for side, offset in (("a", half), ("b", -half)):
                rod = f"rod_{number}{side}"
                hinge = Frame.placed((0.0, offset, 0.0), pitch=joint[f"{rod}_pitch"])
                yoke = poses[f"{rod}_yoke"] = carriage @ hinge
                poses[rod] = yoke @ Frame.placed((0.0, 0.0, 0.0), roll=joint[f"{rod}_swing"])
                poses[f"{rod}_tip"] = poses[rod] @ Frame.placed((0.0, 0.0, -length))
                socket = Frame.placed((geometry.effector_radius, offset, 0.0))
                poses[f"socket_{number}{side}"] = turned @ socket
        return poses


Lookup = Callable[[str, int], tuple[Frame, float]]
"""Returns a frame at a stamp [ns], or at 0 its latest; and its time [s], or 0 if it never moves."""


class OtherFrames:
    """Frames that others publish. `look_up` raises InputError, and `clock` is that of stamps.

    Its methods sleep, so another thread has to feed `look_up`.
    """

    def __init__(
        self, look_up: Lookup, clock: Callable[[], float], sleep: Callable[[float], None]
    ) -> None:
        self._look_up, self._clock, self._sleep = look_up, clock, sleep
        self._failed_at: dict[str, float] = {}

    def at(self, name: str, stamp: int) -> Frame:
        """Return the frame as it was at `stamp` [ns]. With a stamp of 0, return its latest."""
        return self._wait_for(
            name, lambda: self._look_up(name, stamp)[0] if stamp else self._latest(name, STALE)
        )

    def now(self, name: str) -> Frame:
        """Return the frame's next transform, or if none comes soon, its latest."""
        asked_at = self._clock()
        try:
            return self._wait_for(name, lambda: self._latest(name, self._clock() - asked_at))
        except InputError:
            return self._latest(name, STALE + self._clock() - asked_at)

    def _latest(self, name: str, oldest: float) -> Frame:
        frame, stamp = self._look_up(name, 0)
        if stamp and (age := self._clock() - stamp) > oldest:
            raise InputError(
                f"the frame {name} is stale: its latest transform is {age:.1f} s old; is its"
                " publisher running, and do the two clocks agree?"
            )
        return frame

    def _wait_for(self, name: str, find: Callable[[], Frame]) -> Frame:
        """A stream of messages in a lost frame must not keep its node waiting all the time."""
        now, failed = self._clock(), self._failed_at.copy()
        recent = {other: at for other, at in failed.items() if 0.0 <= now - at < _GIVEN_UP}
        if name not in recent:
            for _ in range(round(PATIENCE / _POLL)):
                with suppress(InputError):
                    return find()
                self._sleep(_POLL)
            self._failed_at = {**recent, name: now}
        frame = find()
        self._failed_at.pop(name, None)
        return frame
