"""Plans and S-curves, added up to one curve whose parameter is the time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from triglide_ros.kinematics import Array, Geometry
from triglide_ros.motion.planning.curve import Derivatives, Indices, in_time, with_carriages
from triglide_ros.motion.planning.online.s_curve import SCurve
from triglide_ros.motion.planning.timing.limit_usage import piece_ahead
from triglide_ros.motion.planning.trajectory import Trajectory


class SumPath:
    """`offset`, plus each plan from its own start time, plus each S-curve of vectors.

    The terms share one clock [s]. The curve's parameter is 0 at `start` on that clock.
    """

    def __init__(
        self,
        geometry: Geometry,
        start: float,
        offset: Array,
        plans: Sequence[tuple[float, Trajectory]],
        curves: Sequence[SCurve],
        name: str = "on the way",
    ) -> None:
        self._geometry, self._start, self._offset = geometry, start, offset
        self._plans, self._curves, self._name = plans, curves, name
        knots = [[at, at + plan.duration] for at, plan in plans]
        times = np.sort(np.concatenate([*knots, *(curve.times for curve in curves)])) - start
        times = np.append(0.0, times[times > 0.0])
        self.times = times[np.append(True, np.diff(times) > 1e-6)]
        self.duration = float(self.times[-1])
        self.times = np.append(self.times, self.duration + 1e-5)

    def place(self, stretch: int) -> str:
        return self._name

    def piece_at(self, s: Array) -> Indices:
        return np.searchsorted(self.times[1:-1], s, "right") + 1

    def feed(self, piece: Indices) -> Array:
        return np.full(len(piece), np.inf)

    def positions(self, s: Array, piece: Indices) -> Array:
        return self.derive_tool(s, piece)[0]

    def derive(self, s: Array, piece: Indices) -> Derivatives:
        return with_carriages(self._geometry, self.derive_tool(s, piece))

    def derive_tool(self, s: Array, piece: Indices) -> Array:
        times = self._start + np.clip(s, 0.0, self.times[-1])
        within = self._start + 0.5 * (self.times[piece - 1] + self.times[piece])
        tool = np.zeros((4, 3, len(s)))
        tool[0] = self._offset[:, None]
        for curve in self._curves:
            tool += curve.at(times, within)
        for at, plan in self._plans:
            along, *rates = plan.profile.sample(np.clip(times - at, 0.0, plan.duration))
            found = plan.curve.derive(along, piece_ahead(plan.curve, along, rates[1])).tool
            tool[0] += found[0]
            tool[1:] += np.array(in_time(found, *rates)) * (
                (at < within) & (within < at + plan.duration)
            )
        return tool
