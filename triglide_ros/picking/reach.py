"""The stretch of the belt on which the tool can follow a part."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.execution.outcome import MissedError
from triglide_ros.motion.limits import Limits

SPEED_RESERVE = 0.03
"""By how much [m/s] the belt may become faster while the tool comes down on it."""

_STEP = 0.002  # m
_SHARE_FOR_THE_BELT = 0.75  # of a carriage's speed; the rest is for going down and up


class BeltError(MissedError):
    """The belt or its encoder does not allow a pick."""


class Reach(NamedTuple):
    """Distances along the belt [m] from a part."""

    first: float
    last: float


def reach_of(
    part: Array, direction: Array, speed: float, lift: float, workspace: Workspace, limits: Limits
) -> Reach:
    """Return where the tool can be on the part and `lift` [m] above it, at `speed` [m/s].

    Raises WorkspaceError if the part never comes through the workspace.
    """
    nearest = -float(part @ direction)
    along = nearest + np.arange(-workspace.radius, workspace.radius, _STEP)
    points, up = part + np.outer(along, direction), np.array([0.0, 0.0, lift])
    inside = workspace.contains(points) & workspace.contains(points + up)
    if not inside.any():
        workspace.check(part + nearest * direction + np.array([0.0 * up, up]))
        raise BeltError("the part only touches the workspace")
    gains = np.abs(workspace.geometry.jacobian(points[inside]) @ direction).max(axis=1)
    fastest = _SHARE_FOR_THE_BELT * np.minimum(limits.carriage_speed / gains, limits.tool_speed)
    usable = along[inside][abs(speed) + SPEED_RESERVE <= fastest]
    if not len(usable):
        raise BeltError(
            f"the belt runs at {abs(speed):.3f} m/s, and the limits allow"
            f" {max(fastest.max() - SPEED_RESERVE, 0.0):.3f} m/s where this part passes"
        )
    return Reach(float(usable[0]), float(usable[-1]))
