"""Frames of the user's own: a fixture's, a tray's or a camera's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from triglide_ros.dependencies import transforms3d
from triglide_ros.errors import InputError
from triglide_ros.kinematics.geometry import Array

_LEAST_SPREAD = 0.005  # m


@dataclass(frozen=True, eq=False)
class Frame:
    """Its `origin` [m], and its axes as the columns of `rotation`, in base_link."""

    origin: Array
    rotation: Array

    @classmethod
    def from_angles(cls, origin: Array, roll_pitch_yaw: Array) -> Frame:
        """The angles [rad] turn it about the fixed x, y and z in that order, as in URDF."""
        return cls(np.array(origin), transforms3d().euler.euler2mat(*roll_pitch_yaw))

    @classmethod
    def from_quaternion(cls, origin: Sequence[float], x_y_z_w: Sequence[float]) -> Frame:
        x, y, z, w = x_y_z_w
        return cls(np.array(origin), transforms3d().quaternions.quat2mat((w, x, y, z)))

    @classmethod
    def placed(
        cls, origin: Sequence[float], roll: float = 0.0, pitch: float = 0.0, yaw: float = 0.0
    ) -> Frame:
        return cls.from_angles(np.array(origin, dtype=float), np.array([roll, pitch, yaw]))

    @classmethod
    def from_points(cls, origin: Array, on_x: Array, towards_y: Array) -> Frame:
        """Return the frame with `on_x` on its x axis, and `towards_y` in its xy plane."""
        x, y = on_x - origin, towards_y - origin
        z, length = np.cross(x, y), float(np.linalg.norm(x))
        if min(length, np.linalg.norm(z) / max(length, 1e-12)) < _LEAST_SPREAD:
            raise InputError("a frame's three points must be 5 mm apart, and not in one line")
        x, z = x / length, z / np.linalg.norm(z)
        return cls(origin, np.column_stack([x, np.cross(z, x), z]))

    @classmethod
    def fitted(cls, seen: Array, touched: Array) -> Frame:
        """Return the frame that takes the points `seen` (n, 3) in it nearest to those `touched`."""
        if len(seen) < 3:
            raise InputError(f"a fit needs at least three points, not {len(seen)}")
        own, base = seen - seen.mean(axis=0), touched - touched.mean(axis=0)
        if min(np.linalg.svd(points)[1][1] for points in (own, base)) < _LEAST_SPREAD:
            raise InputError("the points are in one line, or too near each other")
        left, _, right = np.linalg.svd(base.T @ own)  # Kabsch's method
        rotation = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
        return cls(touched.mean(axis=0) - rotation @ seen.mean(axis=0), rotation)

    @property
    def angles(self) -> Array:
        return np.array(transforms3d().euler.mat2euler(self.rotation))

    def __matmul__(self, inner: Frame) -> Frame:
        """Return a frame that is given in this one."""
        return Frame(self.to_base(inner.origin), self.rotation @ inner.rotation)

    def to_base(self, points: Array) -> Array:
        return self.origin + points @ self.rotation.T


BASE = Frame(np.zeros(3), np.eye(3))
