"""The workspace's shape: its bounds, the largest cylinder, and speed and resolution in it."""

import math
from typing import NamedTuple

import numpy as np

from triglide_ros.kinematics.geometry import Array, Geometry, Triple
from triglide_ros.kinematics.workspace import Workspace


class Cylinder(NamedTuple):
    """An upright cylinder about the z axis [m]."""

    radius: float
    bottom: float
    top: float

    @property
    def volume(self) -> float:
        return math.pi * self.radius**2 * max(self.top - self.bottom, 0.0)


def z_range(workspace: Workspace, xy: Array) -> tuple[Array, Array]:
    """Return the lowest and highest z [m] above points (n, 2) that lie within the `rim`.

    Nothing is reachable above a point where the lowest is above the highest.
    """
    heights = workspace.geometry.inverse(np.column_stack([xy, np.zeros(len(xy))]))
    lowest = np.maximum(workspace.floor, workspace.carriage_min - heights.min(axis=1))
    return lowest, (np.array(workspace.switch_heights) - heights).min(axis=1)


def rim(workspace: Workspace, angles: Array) -> Array:
    """Return how far [m] from the z axis the radius and the rods' angle let the tool go."""
    geometry = workspace.geometry
    towers = geometry.towers
    reach = np.array(geometry.rod_lengths) * math.cos(workspace.min_rod_angle)
    # Each tower's rods confine the tool to a disc about that tower.
    along = np.column_stack([np.cos(angles), np.sin(angles)]) @ towers.T
    half_chord = np.sqrt(np.maximum(reach**2 - np.sum(towers**2, axis=1) + along**2, 0.0))
    return np.clip((along + half_chord).min(axis=1), 0.0, workspace.radius)


def largest_cylinder(workspace: Workspace) -> Cylinder:
    """Return the cylinder about the z axis that has the most volume inside the workspace."""
    towers = np.array(workspace.geometry.tower_angles)
    # The extremes lie towards the towers and away from them; a tilted bed moves them a little.
    angles = np.concatenate([towers, towers + math.pi, np.linspace(0.0, math.tau, 360)])
    radii = np.linspace(0.0, rim(workspace, angles).min(), 401)
    rings = polar_grid(1.0, radii, angles)
    lowest, highest = (z.reshape(len(radii), -1) for z in z_range(workspace, rings.reshape(-1, 2)))
    bottoms = np.maximum.accumulate(lowest.max(axis=1))
    tops = np.minimum.accumulate(highest.min(axis=1))
    sizes = zip(radii.tolist(), bottoms.tolist(), tops.tolist(), strict=True)
    return max((Cylinder(*size) for size in sizes), key=lambda cylinder: cylinder.volume)


def outline(workspace: Workspace, spokes: int = 12) -> list[Array]:
    """Return lines (n, 3) on the workspace's surface: its two rims, and ribs across and between."""

    def surface(radii: Array, angles: Array) -> tuple[Array, Array]:
        xy = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        lowest, highest = z_range(workspace, xy)
        exists = lowest <= highest
        return np.column_stack([xy, lowest])[exists], np.column_stack([xy, highest])[exists]

    around = workspace.geometry.tower_angles[0] + np.linspace(0.0, math.tau, 10 * spokes + 1)
    edge = rim(workspace, around)
    lines = list(surface(edge, around))
    for angle, radius in zip(around[:-1:10], edge[:-1:10], strict=True):
        bottom, top = surface(np.linspace(0.0, radius, 16), np.full(16, angle))
        lines.append(np.concatenate([bottom, top[::-1]]))
    return lines


def reachable_volume(workspace: Workspace) -> float:
    """Return the workspace's volume [m³], summed over rings by the midpoint rule."""
    shares, angles = (np.arange(200) + 0.5) / 200, np.arange(360) * math.tau / 360
    edge = rim(workspace, angles)
    lowest, highest = z_range(workspace, polar_grid(edge, shares, angles).reshape(-1, 2))
    areas = shares[:, None] * edge**2 * (math.tau / len(angles) / len(shares))
    return float(areas.ravel() @ np.maximum(highest - lowest, 0.0))


def polar_grid(edge: Array | float, shares: Array, angles: Array) -> Array:
    """Return x and y, shape (shares, angles, 2), at shares of the way to an `edge` [m]."""
    radii = shares[:, None] * edge
    return np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=-1)


def top_speed(geometry: Geometry, xy: Array, carriage_speed: float, tool_speed: float) -> Array:
    """Return the speed [m/s] that the tool can have in every direction, above points (n, 2)."""
    gain = np.linalg.norm(_jacobians(geometry, xy), axis=2).max(axis=1)
    return np.minimum(carriage_speed / gain, tool_speed)


def resolution(geometry: Geometry, xy: Array, steps_per_meter: Triple) -> Array:
    """Return the furthest [m] that one step of one carriage moves the tool, above points (n, 2)."""
    per_carriage = np.linalg.norm(np.linalg.inv(_jacobians(geometry, xy)), axis=1)
    return (per_carriage / steps_per_meter).max(axis=1)


def _jacobians(geometry: Geometry, xy: Array) -> Array:
    """Return each carriage's speed per tool speed along x, y, z, shape (n, 3, 3), at any height."""
    return geometry.jacobian(np.column_stack([xy, np.zeros(len(xy))]))


def line_segments(lines: list[Array]) -> Array:
    """Return the pieces of some lines, each with its two ends, shape (n, 2, 3)."""
    return np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
