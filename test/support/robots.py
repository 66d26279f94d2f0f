"""Robots other than the reference machine."""

import numpy as np

from triglide_ros.config.robot import load_robot


def random_robot(rng, **extra):
    """Return a robot of any size and rotation, with unequal towers and perhaps a tilted bed."""
    size = rng.uniform(0.6, 3.0)

    def per_tower(value):
        return (size * value * rng.uniform(0.97, 1.03, 3)).tolist()

    given = {
        "geometry.rod_length": per_tower(0.278),
        "geometry.frame_radius": per_tower(0.175),
        "geometry.switch_height": per_tower(0.54),
        "geometry.effector_radius": size * 0.035,
        "geometry.rotation_deg": rng.choice([rng.uniform(-180.0, 180.0), 30.0 * rng.integers(12)]),
        "geometry.tower_offsets_deg": (rng.uniform(-3.0, 3.0, 3) * rng.integers(2)).tolist(),
        "geometry.bed_tilt": (rng.uniform(-0.01, 0.01, 2) * rng.integers(2)).tolist(),
        "limits.radius": size * 0.13,
        "limits.carriage_min": size * 0.1,
    }
    return load_robot(overrides={**given, **extra})


def points_inside(rng, workspace, count):
    radius, top = workspace.radius, workspace.home_position[2]
    points = rng.uniform((-radius, -radius, 0.0), (radius, radius, top), (4 * count, 3))
    points = points[workspace.contains(points)][:count]
    assert len(points) == count
    return np.ascontiguousarray(points)


FLSUN_SR = {
    "geometry__rod_length": 0.315,
    "geometry__frame_radius": 0.185,
    "geometry__switch_height": (0.613584, 0.6132, 0.612717),
    "geometry__tower_offsets_deg": (0.0, -0.179659, -0.233648),
    "limits__carriage_speed": 0.3906,
    "limits__carriage_acceleration": 7.0,
    "limits__tool_speed": 7.0,
    "limits__tool_acceleration": 7.0,
    "limits__vertical_speed": 2.5,
    "limits__vertical_acceleration": 1.0,
    "limits__radius": 0.133,
    "limits__carriage_min": 0.138,
}
"""The geometry and limits of an FLSUN SR, as changes to the reference machine."""
