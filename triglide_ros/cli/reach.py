"""The workspace's headline numbers, for `triglide info` and `triglide workspace`."""

import math
from typing import Any

import numpy as np

from triglide_ros.config.robot import Robot
from triglide_ros.kinematics import volume


def reach(robot: Robot) -> tuple[dict[str, Any], str]:
    """Return the numbers in SI, and as lines of text. The worst are within the largest cylinder."""
    cylinder, whole = (
        volume.largest_cylinder(robot.workspace),
        volume.reachable_volume(robot.workspace),
    )
    angles = robot.geometry.tower_angles[0] + np.arange(120) * math.tau / 120
    xy = volume.polar_grid(cylinder.radius, np.linspace(0.0, 1.0, 21), angles).reshape(-1, 2)
    speeds = volume.top_speed(
        robot.geometry, xy, robot.limits.carriage_speed, robot.limits.tool_speed
    )
    steps = volume.resolution(robot.geometry, xy, robot.steps_per_meter)
    figures = {
        "volume": whole,
        "largest_cylinder": {**cylinder._asdict(), "volume": cylinder.volume},
        "top_speed": {"centre": speeds[0], "worst": speeds.min()},
        "resolution": {"centre": steps[0], "worst": steps.max()},
    }
    text = f"""\
reachable volume  {1000 * whole:.1f} l
largest cylinder  ⌀ {2 * cylinder.radius:.4f} m from z = {cylinder.bottom:.4f} to \
{cylinder.top:.4f} m, {1000 * cylinder.volume:.1f} l
top speed         {speeds[0]:.3f} m/s in every direction at the centre, {speeds.min():.3f} m/s \
throughout the cylinder
resolution        {1e6 * steps[0]:.1f} µm a step at the centre, {1e6 * steps.max():.1f} µm at \
worst in the cylinder"""
    return figures, text
