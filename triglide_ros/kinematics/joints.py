"""The state of every joint of the URDF, passive ones included, for a tool position and velocity."""

import math
from collections.abc import Sequence

from triglide_ros.kinematics.geometry import Geometry

CARRIAGES = ("carriage_1", "carriage_2", "carriage_3")


class Joints:
    """URDF is a tree, so the effector hangs on three virtual slides and each rod on two hinges.

    A rod's `pitch` turns it from hanging straight down towards the centre, and its `swing` then
    turns it sideways. On a tilted bed a fourth slide, `bed_tilt`, leads from effector to tool.
    """

    def __init__(self, geometry: Geometry, prefix: str = "") -> None:
        self._tilt = geometry.bed_tilt
        self._towers = [
            (math.cos(angle), math.sin(angle), radius - geometry.effector_radius, rod)
            for angle, radius, rod in zip(
                geometry.tower_angles, geometry.frame_radii, geometry.rod_lengths, strict=True
            )
        ]
        names = [*CARRIAGES, "effector_x", "effector_y", "effector_z"]
        for tower in "123":
            names += [f"rod_{tower}{side}_{hinge}" for side in "ab" for hinge in ("pitch", "swing")]
        names += ["bed_tilt"] * any(self._tilt)
        self.names = [prefix + name for name in names]

    def state(
        self, position: Sequence[float], velocity: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """Return positions and velocities in the order of `names`, for a position within reach."""
        (x, y, z), (vx, vy, vz), (slope_x, slope_y) = position, velocity, self._tilt
        lift, lift_rate = slope_x * x + slope_y * y, slope_x * vx + slope_y * vy
        values = [0.0, 0.0, 0.0, x, y, z + lift]
        rates = [0.0, 0.0, 0.0, vx, vy, vz + lift_rate]
        for tower, (cosine, sine, radius, rod) in enumerate(self._towers):
            inward, inward_rate = radius - cosine * x - sine * y, -cosine * vx - sine * vy
            aside, aside_rate = cosine * y - sine * x, cosine * vy - sine * vx
            in_plane_squared = rod * rod - aside * aside
            rise = math.sqrt(in_plane_squared - inward * inward)
            rise_rate = -(inward * inward_rate + aside * aside_rate) / rise
            values[tower], rates[tower] = z + lift + rise, vz + lift_rate + rise_rate
            values += [math.atan2(inward, rise), math.asin(aside / rod)] * 2
            rates += [
                (rise * inward_rate - inward * rise_rate) / in_plane_squared,
                aside_rate / math.sqrt(in_plane_squared),
            ] * 2
        if any(self._tilt):
            values.append(-lift)
            rates.append(-lift_rate)
        return values, rates
