"""Draws a planned path, and the carriages' speeds and accelerations against their limits."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from triglide_ros.kinematics import Array, Workspace
from triglide_ros.kinematics.volume import outline
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.shape.path import Path
from triglide_ros.motion.planning.shape.segments import Segments
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.pictures import draw_box

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_SAMPLES = 100_000


def draw_plan(trajectory: Trajectory, workspace: Workspace, limits: Limits) -> Figure:
    from matplotlib.figure import Figure  # slow to import, and most plans are not drawn

    count = min(math.ceil(trajectory.duration * 1000.0) + 2, _MAX_SAMPLES)
    times = np.linspace(0.0, trajectory.duration, count)
    samples = trajectory.sample(times)
    given = _programmed(trajectory)
    switched = trajectory.sample(trajectory.switches.times).position
    figure = Figure(figsize=(12.0, 7.0), constrained_layout=True)
    figure.suptitle(f"{trajectory.duration:.3f} s")
    (above, speeds), (front, rates) = figure.subplots(2, 2, gridspec_kw={"width_ratios": [1, 2]})
    edges = outline(workspace)
    for axes, upward, title, lines in (
        (above, 1, "From above", edges[:1]),
        (front, 2, "From the front", edges[1:]),
    ):
        for line in lines:
            axes.plot(*(1000.0 * line[:, [0, upward]].T), color="0.85", linewidth=0.8)
        for box in workspace.keep_out.boxes:
            draw_box(axes, box.name, (box.low[0], box.low[upward]), (box.high[0], box.high[upward]))
        path, marks = (1000.0 * points[:, [0, upward]].T for points in (samples.position, switched))
        axes.plot(
            *(1000.0 * given[:, [0, upward]].T), color="tab:cyan", linewidth=2.5, label="program"
        )
        axes.plot(*path, color="black", linewidth=0.8, label="taken")
        axes.plot(*path[:, :1], "o", color="tab:purple", label="start")
        if len(switched):
            axes.plot(*marks, "x", color="tab:red", label="tool switched")
        axes.set(title=title, xlabel="x, mm", ylabel=f"{'xyz'[upward]}, mm", aspect="equal")
    above.legend(loc="upper left", fontsize="small")
    _against_limit(speeds, times, samples.carriage_velocities, limits.carriage_speed)
    _against_limit(rates, times, samples.carriage_accelerations, limits.carriage_acceleration)
    speeds.set(ylabel="carriage speed, m/s")
    rates.set(ylabel="carriage acceleration, m/s²")
    speeds.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=4, frameon=False)
    return figure


def _programmed(trajectory: Trajectory) -> Array:
    """Return points (n, 3) on the program's own lines and arcs, with no blend or fitted curve."""
    path = trajectory.curve
    if not isinstance(path, Path):
        return trajectory.sample(np.zeros(1)).position
    return Segments(path.program, path.segments.points[:, 0]).outline()[1]


def _against_limit(axes: Any, times: Array, values: Array, limit: float) -> None:
    for tower in range(3):
        axes.plot(times, values[:, tower], linewidth=1.0, label=f"carriage {tower + 1}")
    for bound, label in ((limit, "limit"), (-limit, None)):
        axes.axhline(bound, color="tab:red", linestyle="--", linewidth=0.8, label=label, zorder=1)
    axes.set(xlabel="time, s", ylim=(-1.1 * limit, 1.1 * limit))
    axes.margins(x=0.0)
