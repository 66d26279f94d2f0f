"""Carriage heights as polynomials in time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from triglide_ros.kinematics import Array, Geometry
from triglide_ros.motion.planning.curve import Derivatives, Indices, with_carriages
from triglide_ros.motion.planning.trajectory import Samples


class CarriageState(NamedTuple):
    """The carriages' heights [m], velocities and accelerations at one instant."""

    heights: Array
    velocities: Array
    accelerations: Array

    @classmethod
    def at_rest(cls, heights: Array) -> CarriageState:
        return cls(heights, np.zeros(3), np.zeros(3))

    @classmethod
    def of(cls, samples: Samples) -> CarriageState:
        """Return the state at the first of the samples."""
        return cls(*(values[0] for values in samples[3:]))

    @property
    def is_moving(self) -> bool:
        return bool(np.abs(self.velocities).max() > 1e-9 or np.abs(self.accelerations).max() > 1e-6)


class CarriagePath:
    """A curve whose parameter is the time. It is still before `times[0]`, and at `end` after.

    `powers` has the coefficients from each of `times` on, shape (degree + 1, 3, len(times) − 1).
    """

    def __init__(self, times: Array, powers: Array, end: Array, geometry: Geometry) -> None:
        self.times, self.powers, self._geometry = times, powers, geometry
        self._powers = np.pad(powers, ((0, 0), (0, 0), (1, 1)))
        self._powers[0, :, 0], self._powers[0, :, -1] = powers[0, :, 0], end

    def place(self, stretch: int) -> str:
        """Name the stretch that starts at `times[stretch]`."""
        return "on the way"

    def piece_at(self, s: Array) -> Indices:
        return np.searchsorted(self.times, s, "right")

    def feed(self, piece: Indices) -> Array:
        return np.full(len(piece), np.inf)

    def heights(self, s: Array, piece: Indices) -> Array:
        """Return the carriages' heights and three derivatives, shape (4, 3, n)."""
        since, powers = s - self.times[np.maximum(piece - 1, 0)], self._powers[..., piece]
        result = np.zeros((4, 3, len(s)))
        for order in range(4):
            for coefficient in powers[::-1]:
                result[order] = result[order] * since + coefficient
            powers = powers[1:] * np.arange(1, len(powers))[:, None, None]
        return result

    def ranges(self, times: Array) -> tuple[Array, Array]:
        """Return the least and greatest heights between each two `times`, shape (3, n − 1)."""
        s = (times[:-1, None] + np.diff(times)[:, None] * np.linspace(0.0, 1.0, 17)).ravel()
        piece = self.piece_at(s)
        since, heights = s - self.times[np.maximum(piece - 1, 0)], np.zeros((3, len(s)))
        for coefficient in self._powers[::-1]:
            heights = heights * since + coefficient[:, piece]
        cells = heights.reshape(3, len(times) - 1, -1)
        return cells.min(axis=2), cells.max(axis=2)

    def positions(self, s: Array, piece: Indices) -> Array:
        return self._geometry.forward(self.heights(s, piece)[0].T).T

    def derive(self, s: Array, piece: Indices) -> Derivatives:
        carriages, tool = self.heights(s, piece), np.zeros((4, 3, len(s)))
        tool[0] = self._geometry.forward(carriages[0].T).T
        inverse = np.linalg.inv(self._geometry.jacobian(tool[0].T))
        for order in (1, 2, 3):
            # The lower derivatives explain a part of the carriages'; the Jacobian gives the rest.
            rest = carriages[order] - with_carriages(self._geometry, tool).carriages[order]
            tool[order] = np.einsum("nij,jn->in", inverse, rest)
        return Derivatives(tool, carriages)
