"""The shape of the workspace: its top and bottom, its rim, and the largest cylinder in it."""

import math
from typing import NamedTuple

import numpy as np

from triglide_ros.kinematics.geometry import Array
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
    rings = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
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
