"""A machine's measurements as a function of the dimensions that calibration can change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from triglide_ros.calibration.measurements import Distance, Measurement
from triglide_ros.kinematics import Array, Geometry, Workspace

# A change is ten lengths [m]. An angle counts by the arc that its tower moves along.
SWITCHES, RADIUS, ANGLES, RODS = slice(0, 3), slice(3, 4), slice(4, 7), slice(7, 10)
SIZE = 10

_NUDGE = 1e-6


class Model:
    def __init__(self, start: Workspace, measurements: Sequence[Measurement]) -> None:
        self.start = start
        self.radius = float(np.linalg.norm(start.geometry.towers, axis=1).mean())
        self.is_distance = np.array([isinstance(each, Distance) for each in measurements])
        self._values = np.array([each.value for each in measurements])
        others = [each.other_drops for each in measurements if isinstance(each, Distance)]
        self._drops = np.array([each.drops for each in measurements] + others)

    def machine(self, change: Array) -> tuple[Geometry, Array]:
        """Return the geometry and the switch heights after a change."""
        geometry = self.start.geometry
        changed = replace(
            geometry,
            rod_lengths=tuple(geometry.rod_lengths + change[RODS]),
            frame_radii=tuple(geometry.frame_radii + change[RADIUS]),
            tower_angles=tuple(geometry.tower_angles + change[ANGLES] / self.radius),
        )
        return changed, self.start.switch_heights + change[SWITCHES]

    def positions(self, change: Array) -> Array:
        """Return the tool's position at each measurement, and then at each distance's far end."""
        geometry, switches = self.machine(change)
        return geometry.forward(switches - self._drops)

    def residuals(self, change: Array) -> Array:
        """Return, per measurement, what the changed machine predicts less what was measured [m]."""
        points, others = np.split(self.positions(change), [len(self._values)])
        predicted = points[:, 2].copy()
        predicted[self.is_distance] = np.linalg.norm(points[self.is_distance] - others, axis=1)
        return predicted - self._values

    def jacobian(self, change: Array, directions: Array) -> Array:
        """Return the residuals' derivatives along directions (k, SIZE), shape (n, k)."""
        steps = _NUDGE * directions
        columns = [self.residuals(change + step) - self.residuals(change - step) for step in steps]
        return np.column_stack(columns) / (2.0 * _NUDGE)
