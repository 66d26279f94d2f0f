"""Changes the speed along a planned path: to rest, or to the plan's own."""

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.curve import both_ends, norm
from triglide_ros.motion.planning.trajectory import Trajectory

_CELLS_AT_A_TIME = 64


def ramp(
    trajectory: Trajectory, time: float, speed: float | None, fraction: float, limits: Limits
) -> tuple[Array, Array, int]:
    """Return the nodes and speeds of a ramp from the raw progress at `time`, and the next knot.

    It starts at `speed`, and ends on meeting the trajectory's own. With no `speed` it starts at
    the trajectory's own, and ends at rest. It uses `fraction` of the acceleration limits, and
    never passes one of the trajectory's stops.
    """
    profile = trajectory.profile
    knot = int(profile.stretch_at(time)) + 1
    position, planned = (float(value) for value in profile.raw(time))
    planned = max(planned, 0.0) ** 2
    x, wanted = (planned, 0.0) if speed is None else (speed**2, planned)
    sign = 1.0 if x <= wanted and speed is not None else -1.0
    nodes, squares = [position], [x]
    has_ended = x < 1e-18 if speed is None else x > 0.0 and abs(x - wanted) < 1e-12
    while not has_ended:
        ahead = np.append(nodes[-1], profile.s[knot : knot + _CELLS_AT_A_TIME])
        bounds = _AccelerationBounds(trajectory, ahead, limits)
        for cell, end in enumerate(ahead[1:].tolist()):
            length, planned = end - nodes[-1], float(profile.v[knot]) ** 2
            if length > 1e-12:
                reached = x + 2.0 * sign * fraction * bounds.acceleration(cell, x, sign) * length
                wanted_at_end = 0.0 if speed is None else planned
                short, over = abs(wanted - x), sign * (reached - wanted_at_end)
                if over > 0.0:
                    share = short / (short + over)
                    nodes.append(nodes[-1] + share * length)
                    squares.append(wanted + share * (wanted_at_end - wanted))
                    has_ended = True
                    break
                x, wanted = min(reached, planned) if speed is None else reached, wanted_at_end
                nodes.append(end)
                squares.append(x)
            if planned == 0.0:
                squares[-1], has_ended = 0.0, True
                break
            knot += 1
    if len(nodes) == 1 and speed is None:
        squares = [0.0]
    return np.array(nodes), np.sqrt(np.maximum(squares, 0.0)), knot


class _AccelerationBounds:
    """The greatest |s̈| in each cell between `nodes`, at a given x = ṡ².

    With q a carriage's height and p the tool's position, it keeps

        |q′s̈ + q″x| ≤ a_carriage        |p′|²s̈² + |p″|²x² ≤ a_tool²
    """

    def __init__(self, trajectory: Trajectory, nodes: Array, limits: Limits) -> None:
        curve = trajectory.curve
        ends = both_ends(curve, nodes, curve.piece_at(0.5 * (nodes[:-1] + nodes[1:])))
        dq, ddq = np.concatenate([end.carriages[1:3] for end in ends], axis=1)
        if limits.vertical_acceleration:  # as for a fourth carriage, whose height is z
            scale = limits.usable_acceleration / limits.vertical_acceleration
            dz, ddz = scale * np.concatenate([end.tool[1:3, 2:] for end in ends], axis=1)
            dq, ddq = np.vstack([dq, dz]), np.vstack([ddq, ddz])
        self._limits = limits
        self._dq, self._ddq = (np.abs(dq) + 1e-12).T, (np.sign(dq) * ddq).T
        self._dp = np.maximum(np.maximum(*(norm(end.tool[1]) for end in ends)), 0.3)
        self._ddp = np.maximum(*(norm(end.tool[2]) for end in ends))

    def acceleration(self, cell: int, x: float, direction: float) -> float:
        spare = self._limits.usable_acceleration - np.sign(direction) * self._ddq[cell] * x
        tool = self._limits.tool_acceleration**2 - (self._ddp[cell] * x) ** 2
        carriages = float((spare / self._dq[cell]).min())
        return max(min(carriages, max(tool, 0.0) ** 0.5 / float(self._dp[cell])), 0.0)
