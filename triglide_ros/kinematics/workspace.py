"""Where the tool may go: carriage travel, rod angle, floor, radius and keep-out boxes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics.errors import UnreachableError, WorkspaceError
from triglide_ros.kinematics.geometry import Array, Geometry, Triple
from triglide_ros.kinematics.keep_out import KeepOut

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

TOLERANCE = 1e-9
"""How far [m] beyond a limit still counts as on it, so that rounding never refuses home."""

# The rows of `Workspace.excess`.
_RODS, _SWITCHES, _BOTTOMS, _FLOOR, _RADIUS = 0, 3, 6, 9, 10
SWITCHES, LOWER_LIMITS = slice(_SWITCHES, _BOTTOMS), slice(_BOTTOMS, _RADIUS)
SIDES = [0, 1, 2, _RADIUS]


@dataclass(frozen=True)
class Workspace:
    """A geometry with the limits of its motion [m, rad]."""

    geometry: Geometry
    switch_heights: Triple
    carriage_min: float
    floor: float
    radius: float
    min_rod_angle: float
    """The least angle between a rod and the horizontal."""
    keep_out: KeepOut = field(default_factory=KeepOut)

    def __post_init__(self) -> None:
        if not self.carriage_min < min(self.switch_heights):
            raise InputError(
                f"carriage_min {self.carriage_min:g} m must be below switch_height,"
                f" {min(self.switch_heights):g} m"
            )
        try:
            self._check_limits(self.home_position[None], 0.0)  # it may be in a keep-out box
        except (UnreachableError, WorkspaceError) as error:
            raise InputError(f"with every carriage at its switch_height, {error}") from None

    @property
    def home_position(self) -> Array:
        """The tool position [m] with every carriage at its switch."""
        return self.geometry.forward(self.switch_heights)

    @property
    def homing_spread(self) -> Triple:
        """How far [m] each carriage can be below its switch, while another is on its own.

        It is lowest when its rods lie level, and point along the line between the two towers.
        """
        rods, towers, tops = self.geometry.rod_lengths, self.geometry.towers, self.switch_heights

        def below(low: int, high: int) -> float:
            run = rods[low] - math.dist(towers[low], towers[high])
            return math.sqrt(max(rods[high] ** 2 - run**2, 0.0)) + tops[low] - tops[high]

        first, second, third = (max(below(low, low - 1), below(low, low - 2)) for low in range(3))
        return first, second, third

    def excess(self, points: Array) -> Array:
        """Return how far [m] points (n, 3) lie beyond each of the 11 limits, shape (11, n)."""
        geometry = self.geometry
        x, y, z = points.T
        rods = np.array(geometry.rod_lengths)[:, None]
        towers = geometry.towers
        run_squared = (towers[:, :1] - x) ** 2 + (towers[:, 1:] - y) ** 2
        level = z + geometry.bed_tilt[0] * x + geometry.bed_tilt[1] * y
        heights = level + np.sqrt(np.maximum(rods**2 - run_squared, 0.0))
        excess = np.empty((11, len(points)))
        excess[_RODS:_SWITCHES] = np.sqrt(run_squared) - rods * math.cos(self.min_rod_angle)
        excess[_SWITCHES:_BOTTOMS] = heights - np.array(self.switch_heights)[:, None]
        excess[_BOTTOMS:_FLOOR] = self.carriage_min - heights
        excess[_FLOOR] = self.floor - z
        excess[_RADIUS] = np.sqrt(x * x + y * y) - self.radius
        return excess

    def contains(self, position: ArrayLike) -> NDArray[np.bool_]:
        """Return whether one point (3,), or each of many (n, 3), is inside."""
        points = np.asarray(position, dtype=float)
        with np.errstate(invalid="ignore", over="ignore"):
            inside = (self.excess(points.reshape(-1, 3)) <= TOLERANCE).all(axis=0)
            if self.keep_out.boxes:
                inside &= (self.keep_out.depths(points.reshape(-1, 3)) <= TOLERANCE).all(axis=0)
        return np.reshape(inside, points.shape[:-1])

    def check(self, position: ArrayLike, slack: Array | float = 0.0) -> None:
        """Raise WorkspaceError for the worst of the points (3,) or (n, 3), if any is outside.

        `slack` [m] widens the limits; an array has the shape of `excess`, or one column of it.
        """
        points = np.asarray(position, dtype=float).reshape(-1, 3)
        if not np.isfinite(points).all():
            raise WorkspaceError("the position is not finite", math.nan, math.nan)
        self._check_limits(points, slack)
        self.keep_out.check(points)

    def _check_limits(self, points: Array, slack: Array | float) -> None:
        with np.errstate(over="ignore"):
            excess = self.excess(points)
        beyond = excess - slack
        broken = np.flatnonzero(beyond.max(axis=1, initial=0.0) > TOLERANCE).tolist()
        if broken:
            # A carriage is often too low only because the tool is too far out, or too low itself.
            limit = min(broken, key=lambda each: _BOTTOMS <= each < _FLOOR)
            raise self._describe(limit, float(excess[limit, np.argmax(beyond[limit])]))

    def check_pose(self, position: Sequence[float], carriages: Sequence[float]) -> None:
        """As `check` for one point, but quick where its carriage heights are known already."""
        (x, y, z), geometry = position, self.geometry
        level = z + geometry.bed_tilt[0] * x + geometry.bed_tilt[1] * y
        least_rise = math.sin(self.min_rod_angle)
        inside = z >= self.floor and x * x + y * y <= self.radius * self.radius
        for height, top, rod in zip(
            carriages, self.switch_heights, geometry.rod_lengths, strict=True
        ):
            inside &= self.carriage_min <= height <= top and height - level >= rod * least_rise
        if not inside or self.keep_out.boxes:
            self.check(position)

    def slack_at(self, position: Array) -> Array:
        """Return the slack with which a tool that stands just outside may come back in."""
        return np.maximum(self.excess(position[None]), 0.0)

    def _describe(self, limit: int, excess: float) -> WorkspaceError:
        tower = limit % 3
        if limit < _SWITCHES:
            return self._describe_rod(tower, excess)
        carriage = f"carriage {tower + 1} would reach"
        if limit < _BOTTOMS:
            subject, name, sign = carriage, "above its switch at", 1
            bound = self.switch_heights[tower]
        elif limit < _FLOOR:
            subject, name, sign, bound = carriage, "below carriage_min at", -1, self.carriage_min
        elif limit == _FLOOR:
            subject, name, sign, bound = "z would reach", "below the floor at", -1, self.floor
        else:
            subject, name = "the tool's distance from the axis would reach", "beyond the radius of"
            sign, bound = 1, self.radius
        value = bound + sign * excess
        digits = max(4, 1 - math.floor(math.log10(excess) + 0.3))  # enough to tell the two apart
        message = f"{subject} {value:.{digits}f} m, {name} {bound:.{digits}f} m"
        return WorkspaceError(message, value, bound)

    def _describe_rod(self, tower: int, excess: float) -> WorkspaceError:
        rod = self.geometry.rod_lengths[tower]
        run = excess + rod * math.cos(self.min_rod_angle)
        if run >= rod:
            message = f"tower {tower + 1} is {run:.4g} m from the tool, beyond its {rod:.4g} m rods"
            return WorkspaceError(message, run, rod)
        angle = math.acos(run / rod)
        return WorkspaceError(
            f"the rods of tower {tower + 1} would sink to {math.degrees(angle):.2f}°, below"
            f" min_rod_angle_deg of {math.degrees(self.min_rod_angle):.2f}°",
            angle,
            self.min_rod_angle,
        )
