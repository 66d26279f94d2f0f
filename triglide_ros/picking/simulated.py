"""A belt with parts at random, a camera upstream of the robot, and a vacuum switch."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from triglide_ros.kinematics import Array

ENCODER_COUNT, ENCODER_PERIOD = 1 / 5120, 0.02  # m, s

_APART = 0.016  # m: parts do not lie on each other


@dataclass(frozen=True)
class Scene:
    """The camera sees `view` [m] along the belt from its `start`, where the parts appear."""

    start: Array
    direction: Array
    width: float
    view: float
    spacing: float
    """The mean distance [m] along the belt from one part to the next."""
    count: int
    noise: float
    """The standard deviation [m] of a sighting."""


class SimulatedBelt:
    """`parts` (n, 3) are where they truly are with the belt's travel at 0, first one first."""

    def __init__(self, scene: Scene, seed: int = 0) -> None:
        self._scene, self._random = scene, np.random.default_rng(seed)
        across = np.cross((0.0, 0.0, 1.0), scene.direction)
        parts: list[Array] = []
        behind = 0.0
        while len(parts) < scene.count:
            behind += self._random.exponential(scene.spacing)
            for aside in self._random.uniform(-0.5, 0.5, 8) * scene.width:
                part = scene.start - behind * scene.direction + aside * across
                if all(np.linalg.norm(part - other) > _APART for other in parts[-12:]):
                    parts.append(part)
                    break
        self.parts = np.reshape(parts, (-1, 3))

    def photograph(self, travel: float) -> Array:
        """Return what the camera makes of the parts under it, at the belt's `travel` [m]."""
        scene = self._scene
        parts = self.parts + travel * scene.direction
        along = (parts - scene.start) @ scene.direction
        seen = parts[(along >= 0.0) & (along <= scene.view)]
        return seen + self._random.normal(0.0, scene.noise, seen.shape) * (1.0, 1.0, 0.0)


class SimulatedDrive:
    """A belt's motor and encoder. `offset` [m] is added to what the encoder reads."""

    def __init__(self) -> None:
        self.travel = self.speed = self.offset = 0.0
        self.is_read = True
        self._wanted = self._acceleration = self._moved_at = self._read_at = 0.0

    def change_speed(self, speed: float, acceleration: float = math.inf) -> None:
        self._wanted, self._acceleration = speed, acceleration

    def advance(self, now: float) -> float | None:
        """Run until `now` [s]. Returns the encoder's reading [m], when one is due."""
        step, before, self._moved_at = now - self._moved_at, self.speed, now
        if before != self._wanted:
            most = self._acceleration * step
            self.speed += min(max(self._wanted - before, -most), most)
        self.travel += 0.5 * (before + self.speed) * step
        if not self.is_read or now < self._read_at + ENCODER_PERIOD - 1e-9:
            return None
        self._read_at = now
        return round(self.travel / ENCODER_COUNT) * ENCODER_COUNT + self.offset


class SimulatedVacuum:
    """A vacuum switch. One in `fail_every` grips takes nothing, and one in `lose_every` lets go."""

    def __init__(self, fail_every: int, lose_every: int, holds_for: float) -> None:
        self._fail_every, self._lose_every, self._holds_for = fail_every, lose_every, holds_for
        self._grips, self._is_gripping, self._until = 0, False, -math.inf

    def is_on(self, is_gripping: bool, now: float) -> bool:
        """Call it often. A part that is to be lost falls `holds_for` [s] after the grip."""
        if is_gripping and not self._is_gripping:
            self._grips += 1
            fails, loses = (n and not self._grips % n for n in (self._fail_every, self._lose_every))
            self._until = -math.inf if fails else now + self._holds_for if loses else math.inf
        self._is_gripping = is_gripping
        return is_gripping and now < self._until
