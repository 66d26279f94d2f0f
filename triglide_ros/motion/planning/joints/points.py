"""The points of a user's own timed carriage trajectory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array
from triglide_ros.motion.limits import Limits

MAX_DURATION = 3600.0
AT_REST = 1e-4  # m/s


class WrongJointsError(InputError):
    """A trajectory's joints are not the three carriages."""


@dataclass(frozen=True, eq=False)
class JointPoints:
    """Carriage heights (n, 3) at `times` [s], perhaps with velocities and accelerations."""

    times: Array
    positions: Array
    velocities: Array | None = None
    accelerations: Array | None = None
    skipped: int = 0
    """How many of its author's points come before the first."""
    is_braked: bool = False
    """The last point is not its author's, but the end of a brake."""

    def __post_init__(self) -> None:
        if not len(self.times):
            raise InputError("the trajectory has no points")
        for name in ("positions", "velocities", "accelerations"):
            values = getattr(self, name)
            if values is not None:
                self._require((np.abs(values) < 1e9).all(axis=1), f"its {name} are not finite")
        self._require(self.times >= 0.0, "its time is negative")
        self._require(np.diff(self.times, prepend=-1.0) >= 1e-6, "its time does not increase")
        self._require(self.times <= MAX_DURATION, f"it is beyond the limit of {MAX_DURATION:g} s")
        if self.times[-1] == 0.0:
            raise InputError("the trajectory takes no time: set time_from_start")

    @classmethod
    def in_order(
        cls,
        names: Sequence[str],
        carriages: Sequence[str],
        times: Sequence[float],
        *rows: Sequence[Sequence[float]],
    ) -> JointPoints:
        """Sort `rows` (positions, velocities, accelerations by point) from `names` to towers."""
        if sorted(names) != sorted(carriages):
            raise WrongJointsError(f"the joints must be {list(carriages)}, not {list(names)}")
        order = [list(names).index(name) for name in carriages]
        tables: list[Array | None] = []
        for kind, given in zip(("positions", "velocities", "accelerations"), rows, strict=True):
            if kind != "positions" and not any(len(row) for row in given):
                tables.append(None)
                continue
            for point, row in enumerate(given, start=1):
                if len(row) != 3:
                    raise InputError(f"point {point}: it has {len(row)} {kind}, not 3")
            tables.append(np.array(given, dtype=float).reshape(-1, 3)[:, order])
        positions, velocities, accelerations = tables
        assert positions is not None
        return cls(np.array(times, dtype=float), positions, velocities, accelerations)

    def with_braking(self, limits: Limits) -> JointPoints:
        """Return these points, and if they end in motion one more, at which that has ceased."""
        if self.velocities is None or (speed := np.abs(self.velocities[-1]).max()) <= AT_REST:
            return self
        # The velocity falls as a smoothstep, whose derivatives peak at 1.5 v / T and 6 v / T².
        by_jerk = np.sqrt(6.0 * speed / (limits.carriage_jerk or np.inf))
        lasting = 1.1 * max(1.5 * speed / limits.carriage_acceleration, by_jerk, 1e-3)
        rest, still = self.positions[-1] + 0.5 * lasting * self.velocities[-1], np.zeros(3)
        return JointPoints(
            np.append(self.times, self.times[-1] + lasting),
            np.vstack([self.positions, rest]),
            np.vstack([self.velocities, still]),
            None if self.accelerations is None else np.vstack([self.accelerations, still]),
            is_braked=True,
        )

    def after(self, first: int, now: float) -> JointPoints:
        """Return the points from index `first` on, timed from `now` [s]."""
        tables = (self.velocities, self.accelerations)
        velocities, accelerations = (None if each is None else each[first:] for each in tables)
        times, positions = self.times[first:] - now, self.positions[first:]
        return JointPoints(
            times, positions, velocities, accelerations, self.skipped + first, self.is_braked
        )

    def interpolated(self, times: Array) -> Array:
        """Return the heights (n, 3) at `times`, roughly: on cubics, or else on straight lines.

        Before the first point, it is as if the carriages had come as they go on from there.
        """
        index = np.interp(times, self.times, np.arange(len(self.times)))
        before = np.floor(index).astype(int)
        after, w = np.minimum(before + 1, len(self.times) - 1), (index - before)[:, None]
        climb = self.positions[after] - self.positions[before]
        heights = self.positions[before] + w * climb
        if self.velocities is not None:
            span = (self.times[after] - self.times[before])[:, None]
            leaving, arriving = (span * self.velocities[end] - climb for end in (before, after))
            heights += w * (1.0 - w) * ((1.0 - w) * leaving - w * arriving)
        rates, span = self.velocities, np.diff(self.times[:2])[:, None]
        if rates is None:
            rates = np.diff(self.positions[:2], axis=0) / span
        rate = (np.diff(rates[:2], axis=0) / span[: max(len(rates) - 1, 0)]).sum(axis=0)
        early = np.minimum(times - self.times[0], 0.0)[:, None]
        return heights + early * (rates[:1].sum(axis=0) + 0.5 * early * rate)

    @staticmethod
    def _require(holds: Array, problem: str) -> None:
        if not holds.all():
            raise InputError(f"point {np.argmin(holds) + 1}: {problem}")
