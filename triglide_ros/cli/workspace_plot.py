"""The picture that `triglide workspace` draws. Its axes are in millimetres."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from triglide_ros.config.robot import Robot
from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array, Workspace, volume
from triglide_ros.kinematics.keep_out import Box, KeepOut
from triglide_ros.kinematics.workspace import TOLERANCE
from triglide_ros.pictures import BOX_COLOUR, draw_box

_VOLUME, _CYLINDER = "tab:blue", "tab:red"


def workspace_figure(robot: Robot, z: float) -> Figure:
    """Return the volume, a section through it, and slices of speed and resolution at `z` [m]."""
    workspace, limits = robot.workspace, robot.limits
    cylinder = volume.largest_cylinder(workspace)
    figure = Figure(figsize=(11.5, 10.5), constrained_layout=True)
    _solid(figure.add_subplot(2, 2, 1, projection="3d"), workspace)
    _section(figure.add_subplot(2, 2, 2), workspace, cylinder, z)
    grid = _slice(replace(workspace, keep_out=KeepOut()), z)  # the boxes are drawn over it
    xy = grid.reshape(-1, 2)
    speeds = volume.top_speed(robot.geometry, xy, limits.carriage_speed, limits.tool_speed)
    steps = volume.resolution(robot.geometry, xy, robot.steps_per_meter)
    slices = (
        (3, 1e3 * speeds, "Top speed in every direction", "mm/s", "viridis"),
        (4, 1e6 * steps, "Largest move for one step", "µm", "viridis_r"),
    )
    for place, values, title, unit, colours in slices:
        axes = figure.add_subplot(2, 2, place)
        x, y = 1000 * grid[..., 0], 1000 * grid[..., 1]
        levels = (
            12 if np.ptp(values) > 1e-6 * values.max() else values.max() * np.array([0.99, 1.01])
        )
        filled = axes.contourf(x, y, values.reshape(x.shape), levels=levels, cmap=colours)
        figure.colorbar(filled, ax=axes, label=unit, shrink=0.8)
        _towers(axes, workspace)
        for box in workspace.keep_out.boxes:
            is_cut = box.low[2] <= z <= box.high[2]
            draw_box(axes, box.name, box.low[:2], box.high[:2], is_cut=is_cut)
        axes.set(title=f"{title}, z = {1000 * z:.0f} mm", xlabel="x, mm", ylabel="y, mm")
    return figure


def _around(workspace: Workspace, count: int) -> Array:
    return workspace.geometry.tower_angles[0] + np.linspace(0.0, math.tau, count + 1)


def _slice(workspace: Workspace, z: float) -> Array:
    """Return a polar grid over what is reachable at `z`, outwards from below the home position."""
    centre, angles = workspace.home_position[:2], _around(workspace, 240)
    if not workspace.contains([*centre, z]):
        lowest, highest = volume.z_range(workspace, centre[None])
        raise TriglideError(
            f"z = {z:g} m is outside the workspace, whose middle spans {lowest[0]:.4f} to"
            f" {highest[0]:.4f} m"
        )
    shares = np.linspace(0.0, 1.0, 1001)
    reach = workspace.radius + float(np.hypot(*centre))
    reach = min(reach, max(workspace.geometry.rod_lengths))
    rays = centre + volume.polar_grid(reach, shares, angles)
    inside = workspace.contains(np.dstack([rays, np.full(rays.shape[:2], z)]))
    edge = reach * shares[np.logical_and.accumulate(inside).sum(axis=0) - 1]
    return centre + volume.polar_grid(np.maximum(edge, TOLERANCE), shares[::20], angles)


def _solid(axes: Any, workspace: Workspace) -> None:
    angles = _around(workspace, 72)
    grid = volume.polar_grid(volume.rim(workspace, angles), np.linspace(0.0, 1.0, 25), angles)
    lowest, highest = (
        z.reshape(grid.shape[:2]) for z in volume.z_range(workspace, grid.reshape(-1, 2))
    )
    # Where floor and ceiling cross, the surface stays at the last ring that is reachable.
    rings = np.arange(len(grid))[:, None]
    last = np.maximum.accumulate(np.where(lowest <= highest, rings, 0)), np.arange(len(angles))
    bottom, top = (np.dstack([grid[last], z[last]]) for z in (lowest, highest))
    x, y, z = np.moveaxis(1000 * np.concatenate([bottom, top[::-1]]), 2, 0)
    axes.plot_surface(x, y, z, rstride=1, cstride=1, color=_VOLUME, linewidth=0, antialiased=False)
    axes.computed_zorder = False  # the boxes are inside the surface, and have to show through it
    for box in workspace.keep_out.boxes:
        corner, size = 1000 * np.array(box.low), 1000 * box.size
        axes.bar3d(*corner, *size, color=BOX_COLOUR, alpha=0.8, zorder=10)
    axes.set_box_aspect([np.ptp(each) for each in (x, y, z)])
    ticks = [-int(x.max()), int(x.max())]  # a tall machine leaves no room for more
    axes.set(xticks=ticks, yticks=[0])
    axes.view_init(elev=22, azim=-70)
    axes.set(title="Reachable volume", xlabel="x, mm", ylabel="y, mm", zlabel="z, mm")


def _section(axes: Any, workspace: Workspace, cylinder: volume.Cylinder, z: float) -> None:
    angle = workspace.geometry.tower_angles[0]
    near, far = volume.rim(workspace, np.array([angle, angle + math.pi]))
    along = np.linspace(-far, near, 601)
    lowest, highest = volume.z_range(workspace, np.outer(along, [math.cos(angle), math.sin(angle)]))
    bounds, exists = 1000 * np.array([along, lowest, highest]), lowest <= highest
    axes.fill_between(*bounds, where=exists, color=_VOLUME, alpha=0.35, label="reachable")
    for box in workspace.keep_out.boxes:
        if cut := _crossing(box, angle):
            draw_box(axes, box.name, (cut[0], box.low[2]), (cut[1], box.high[2]))
    radius, bottom, top = (1000 * each for each in cylinder)
    axes.plot(
        [-radius, radius, radius, -radius, -radius],
        [bottom, bottom, top, top, bottom],
        color=_CYLINDER,
        label=f"largest cylinder, ⌀ {2 * radius:.0f} × {top - bottom:.0f} mm",
    )
    axes.axhline(1000 * z, color="black", linestyle=":", label="the slices below")
    axes.legend(loc="center", fontsize=9)
    axes.set(title="Section through tower 1", xlabel="towards tower 1, mm", ylabel="z, mm")
    axes.set_aspect("equal", adjustable="datalim")


def _crossing(box: Box, angle: float) -> tuple[float, ...]:
    """Return from where to where [m] the line at `angle` through the middle crosses a box."""
    direction = np.array([math.cos(angle), math.sin(angle)])
    ends = np.array([box.low[:2], box.high[:2]]) / np.where(direction, direction, 1e-16)
    first, last = ends.min(axis=0).max(), ends.max(axis=0).min()
    return (first, last) if first < last else ()


def _towers(axes: Any, workspace: Workspace) -> None:
    geometry = workspace.geometry
    for tower, (radius, angle) in enumerate(
        zip(geometry.frame_radii, geometry.tower_angles, strict=True), 1
    ):
        x, y = 1000 * radius * math.cos(angle), 1000 * radius * math.sin(angle)
        axes.plot(x, y, "s", color="0.25", markersize=14)
        axes.text(x, y, str(tower), color="white", ha="center", va="center", fontsize=9)
    axes.margins(0.06)
    axes.use_sticky_edges = False
    axes.set_aspect("equal")
