"""Closed-form inverse and forward kinematics of a linear delta with three unequal towers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics.errors import UnreachableError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Array = NDArray[Any]
else:
    Array = np.ndarray

Triple = tuple[float, float, float]

NOMINAL_ANGLES = (math.radians(90.0), math.radians(210.0), math.radians(330.0))

_LEVEL_ROD = (
    1e-12  # squared rise [m²] below which a rod is level and its carriage's speed unbounded
)
_FLAT_RODS = 1e-7  # volume spanned by the rods' directions below which they lie in one plane
_HUGE = 1e100  # a velocity beyond this could overflow to infinity
_BLOCK = 8192  # points worked on at a time, so that the intermediate arrays stay in the cache


@dataclass(frozen=True)
class Geometry:
    """The dimensions of a linear delta [m, rad], by tower.

    Positions are the tool's, in base_link. Carriage heights are those of the rod joints.
    Every method takes one point, shape (3,), or many, shape (n, 3), and returns the same shape.
    """

    rod_lengths: Triple
    frame_radii: Triple
    effector_radius: float
    tower_angles: Triple
    bed_tilt: tuple[float, float] = (0.0, 0.0)
    """The bed's slopes along x and y. They raise every carriage by `x slope_x + y slope_y`."""

    # Per tower: x, y with the effector's offset folded in, and the squared rod length.
    _towers: tuple[Triple, ...] = field(init=False, repr=False, compare=False)
    _baselines: tuple[float, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        sizes = {"rod_lengths": 3, "frame_radii": 3, "tower_angles": 3, "bed_tilt": 2}
        for name, size in sizes.items():
            values = tuple(float(value) for value in getattr(self, name))
            if len(values) != size or not all(map(math.isfinite, values)):
                raise InputError(f"{name} must be {size} finite numbers, not {values}")
            object.__setattr__(self, name, values)
        if not 0.0 <= self.effector_radius < min(self.frame_radii):
            raise InputError(
                f"effector_radius {self.effector_radius:g} m must be at least 0 and less than"
                f" frame_radius, {min(self.frame_radii):g} m"
            )
        towers = []
        for index, angle in enumerate(self.tower_angles):
            radius, rod = self.frame_radii[index] - self.effector_radius, self.rod_lengths[index]
            if rod <= radius:
                raise InputError(
                    f"tower {index + 1}: rod_length {rod:g} m does not reach the centre,"
                    f" {radius:g} m away (frame_radius less effector_radius)"
                )
            towers.append((radius * math.cos(angle), radius * math.sin(angle), rod * rod))
        (x1, y1, rod1), (x2, y2, rod2), (x3, y3, rod3) = towers
        x2, y2, x3, y3 = x2 - x1, y2 - y1, x3 - x1, y3 - y1
        determinant = x2 * y3 - x3 * y2
        if abs(determinant) <= 1e-3 * max(x2 * x2 + y2 * y2, x3 * x3 + y3 * y3):
            raise InputError("the three towers stand in one line: check the tower angles")
        baselines = (
            *(value / determinant for value in (x2, y2, x3, y3)),
            x2 * x2 + y2 * y2 + rod1 - rod2,
            x3 * x3 + y3 * y3 + rod1 - rod3,
        )
        object.__setattr__(self, "_towers", tuple(towers))
        object.__setattr__(self, "_baselines", baselines)

    @classmethod
    def symmetric(
        cls, rod_length: float, frame_radius: float, effector_radius: float, rotation: float = 0.0
    ) -> Geometry:
        """Return a machine with equal towers at 90°, 210° and 330°, turned by `rotation` [rad]."""
        first, second, third = (angle + rotation for angle in NOMINAL_ANGLES)
        rods, radii = (rod_length,) * 3, (frame_radius,) * 3
        return cls(rods, radii, effector_radius, (first, second, third))

    @property
    def towers(self) -> Array:
        """The towers' x and y [m] with the effector's offset folded in, shape (3, 2)."""
        return np.array(self._towers)[:, :2]

    def inverse(self, position: ArrayLike) -> Array:
        """Return the carriage heights [m] that put the tool at `position` [m]."""
        points = _points(position, "position")
        if points.ndim == 2:
            return _in_blocks(self._inverse_block, self.inverse, points)
        x, y, z = points.tolist()
        level = z + self.bed_tilt[0] * x + self.bed_tilt[1] * y
        heights: list[float] = []
        for tower_x, tower_y, rod_squared in self._towers:
            run_x, run_y = tower_x - x, tower_y - y
            rise_squared = rod_squared - run_x * run_x - run_y * run_y
            if not (rise_squared > _LEVEL_ROD and level - level == 0.0):
                raise self._out_of_reach((x, y, z), len(heights))
            heights.append(level + math.sqrt(rise_squared))
        return np.array(heights)

    def forward(self, carriages: ArrayLike) -> Array:
        """Return the tool position [m] for the carriage heights [m]."""
        heights = _points(carriages, "carriages")
        if heights.ndim == 2:
            return _in_blocks(self._forward_block, self.forward, heights)
        first, second, third = heights.tolist()
        try:
            position = self._trilaterate(first, second, third, math.sqrt)
        except ValueError:
            raise self._no_assembly((first, second, third)) from None
        if not position[3] > 0.0:
            raise self._no_assembly((first, second, third))
        return np.array(position[:3])

    def inverse_state(
        self, position: Sequence[float], velocity: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """Return `inverse` and `inverse_velocity` of one point, faster for using plain numbers."""
        (x, y, z), (vx, vy, vz), (slope_x, slope_y) = position, velocity, self.bed_tilt
        level, climb = z + slope_x * x + slope_y * y, vz + slope_x * vx + slope_y * vy
        heights: list[float] = []
        rates = []
        for tower_x, tower_y, rod_squared in self._towers:
            run_x, run_y = tower_x - x, tower_y - y
            rise_squared = rod_squared - run_x * run_x - run_y * run_y
            if not (rise_squared > _LEVEL_ROD and level - level == 0.0):
                raise self._out_of_reach((x, y, z), len(heights))
            rise = math.sqrt(rise_squared)
            heights.append(level + rise)
            rates.append(climb + (run_x * vx + run_y * vy) / rise)
        if not abs(vx) + abs(vy) + abs(vz) < _HUGE:
            self.inverse_velocity(position, velocity)  # which says what is wrong with it
        return heights, rates

    def rods(self, position: ArrayLike) -> Array:
        """Return each rod as a vector [m] from effector to carriage, shape (..., 3 towers, 3)."""
        points = _points(position, "position")
        level = points[..., 2:] + points[..., :2] @ np.array(self.bed_tilt)[:, None]
        rise = self.inverse(points) - level
        return np.concatenate([self.towers - points[..., None, :2], rise[..., None]], axis=-1)

    def jacobian(self, position: ArrayLike) -> Array:
        """Return d(carriages)/d(position), shape (..., 3 towers, 3)."""
        rods = self.rods(position)
        return rods / rods[..., 2:] + (*self.bed_tilt, 0.0)

    def inverse_velocity(self, position: ArrayLike, velocity: ArrayLike) -> Array:
        """Return the carriage velocities [m/s] that move the tool at `velocity` [m/s]."""
        jacobian = self.jacobian(position)
        rates = _rates(velocity, "velocity", jacobian)
        return np.einsum("...ij,...j->...i", jacobian, rates)

    def forward_velocity(self, carriages: ArrayLike, carriage_velocities: ArrayLike) -> Array:
        """Return the tool velocity [m/s] that the carriage velocities [m/s] give."""
        rods = self.rods(self.forward(carriages))
        rates = _rates(carriage_velocities, "carriage velocities", rods)
        # A rod keeps its length, so both its ends move alike along it. Cramer's rule solves that.
        along = rates * rods[..., 2]
        normals = np.cross(rods[..., [1, 2, 0], :], rods[..., [2, 0, 1], :])
        volume = np.sum(rods[..., 0, :] * normals[..., 0, :], axis=-1)
        flat = np.abs(volume) < _FLAT_RODS * math.prod(self.rod_lengths)
        if flat.any():
            raise UnreachableError(
                "singular: the rods of towers 1, 2 and 3 lie in one plane",
                int(np.argmax(flat)) if flat.ndim else None,
            )
        velocity = np.einsum("...i,...ij->...j", along, normals) / volume[..., None]
        velocity[..., 2] -= velocity[..., :2] @ np.array(self.bed_tilt)
        return velocity

    def _inverse_block(self, points: Array, heights: Array) -> None:
        x, y, level = np.ascontiguousarray(points.T)
        if any(self.bed_tilt):
            level = level + self.bed_tilt[0] * x + self.bed_tilt[1] * y
        for tower, (tower_x, tower_y, rod_squared) in enumerate(self._towers):
            rise_squared = rod_squared - (tower_x - x) ** 2 - (tower_y - y) ** 2
            rise_squared[rise_squared <= _LEVEL_ROD] = np.nan
            np.add(level, np.sqrt(rise_squared), out=heights[:, tower])

    def _forward_block(self, heights: Array, points: Array) -> None:
        first, second, third = np.ascontiguousarray(heights.T)
        x, y, z, clearance = self._trilaterate(first, second, third, np.sqrt)
        points[:, 0], points[:, 1], points[:, 2] = x, y, np.where(clearance > 0.0, z, np.nan)

    def _trilaterate(
        self, first: Any, second: Any, third: Any, sqrt: Callable[[Any], Any]
    ) -> tuple[Any, Any, Any, Any]:
        """Intersect the rods' spheres, for numbers or arrays, with carriage 1 as the origin.

        Returns x, y, z, and how far the effector hangs below the lowest carriage.
        """
        x2, y2, x3, y3, span2, span3 = self._baselines
        tower_x, tower_y, rod_squared = self._towers[0]
        up2, up3 = second - first, third - first
        # Sphere 1 subtracted from the other two leaves planes, which meet in a line.
        plane2, plane3 = 0.5 * (span2 + up2 * up2), 0.5 * (span3 + up3 * up3)
        base_x, base_y = plane2 * y3 - plane3 * y2, plane3 * x2 - plane2 * x3
        slope_x, slope_y = up3 * y2 - up2 * y3, up2 * x3 - up3 * x2
        # The line pierces sphere 1 twice, and the tool is the lower point.
        a = 1.0 + slope_x * slope_x + slope_y * slope_y
        half_b = base_x * slope_x + base_y * slope_y
        c = base_x * base_x + base_y * base_y - rod_squared
        depth = (half_b + sqrt(half_b * half_b - a * c)) / a
        x, y = tower_x + base_x - slope_x * depth, tower_y + base_y - slope_y * depth
        lower = 0.5 * (up2 + up3 - abs(up2 - up3))
        clearance = depth + 0.5 * (lower - abs(lower))
        return x, y, first - depth - self.bed_tilt[0] * x - self.bed_tilt[1] * y, clearance

    def _out_of_reach(self, point: Triple, tower: int) -> UnreachableError:
        if not all(map(math.isfinite, point)):
            return UnreachableError(f"position {point} is not finite, so no tower reaches it")
        tower_x, tower_y, _ = self._towers[tower]
        run, rod = math.hypot(tower_x - point[0], tower_y - point[1]), self.rod_lengths[tower]
        verdict = "beyond its" if run > rod else "a singular pose with its level"
        return UnreachableError(
            f"tower {tower + 1} is {run:.4g} m from the tool, {verdict} {rod:.4g} m rods"
        )

    def _no_assembly(self, heights: Triple) -> UnreachableError:
        for tower, height in enumerate(heights, start=1):
            if not math.isfinite(height):
                return UnreachableError(f"tower {tower}: carriage height {height} is not finite")
        middle = sorted(heights)[1]
        odd = max(range(3), key=lambda tower: abs(heights[tower] - middle))
        return UnreachableError(
            f"tower {odd + 1}: its carriage at {heights[odd]:.4g} m is too far from the others"
            " for the rods to meet below them"
        )


def _points(values: ArrayLike, name: str) -> Array:
    try:
        points = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, of shape (3,) or (n, 3)") from None
    if points.shape[-1:] != (3,) or points.ndim > 2:
        raise InputError(f"{name} must have shape (3,) or (n, 3), not {points.shape}")
    return points


def _rates(values: ArrayLike, name: str, per_point: Array) -> Array:
    """Return velocities that are finite, and as many as the points if both are many."""
    rates = _points(values, name)
    if rates.ndim == 2 and per_point.ndim == 3 and len(rates) != len(per_point):
        raise InputError(f"{name}: {len(rates)} rows were given for {len(per_point)} points")
    bad = ~(np.abs(rates) < _HUGE)
    if bad.any():
        *row, column = np.argwhere(bad)[0].tolist()
        part = f"tower {column + 1}" if name.startswith("carriage") else "xyz"[column]
        reason = f"{name}: {rates[bad][0]} for {part} is not finite, or too large for any tower"
        raise UnreachableError(reason, row[0] if row else None)
    return rates


def _in_blocks(
    solve: Callable[[Array, Array], None], solve_one: Callable[[Array], Array], given: Array
) -> Array:
    """Fill the results block by block, and let `solve_one` explain the first row that fails."""
    results = np.empty_like(given)
    with np.errstate(invalid="ignore", over="ignore"):
        for start in range(0, len(given), _BLOCK):
            block = results[start : start + _BLOCK]
            solve(given[start : start + _BLOCK], block)
            if math.isfinite(block.sum()):
                continue
            for row in (start + np.flatnonzero(~np.isfinite(block).all(axis=1))).tolist():
                try:
                    results[row] = solve_one(given[row])
                except UnreachableError as error:
                    raise UnreachableError(error.reason, row) from None
    return results
