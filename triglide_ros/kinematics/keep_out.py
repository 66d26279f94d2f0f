"""Boxes that the tool must not enter, such as a fixture's. It may touch their faces."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics.errors import WorkspaceError
from triglide_ros.kinematics.geometry import Array, Triple

_TOUCHING = 2e-9  # m
_THINNEST = 1e-8  # m
_ON_THE_FACE = 1e-4  # m: rounding to steps can leave the tool this deep in a box that it touched
_SPLIT = np.linspace(0.0, 1.0, 17)  # into eight cells, with their middles


@dataclass(frozen=True)
class Box:
    """`low` and `high` [m] are opposite corners."""

    name: str
    low: Triple
    high: Triple

    def __post_init__(self) -> None:
        for axis, low, high in zip("xyz", self.low, self.high, strict=True):
            if not low + _THINNEST <= high:
                raise InputError(
                    f"keep_out.{self.name}: min must be below max, but {axis} is from {low:g} to"
                    f" {high:g} m"
                )

    @property
    def center(self) -> Array:
        return 0.5 * np.add(self.low, self.high)

    @property
    def size(self) -> Array:
        return np.subtract(self.high, self.low)

    def error(self, point: Array) -> WorkspaceError:
        where = ", ".join(f"{round(value, 4) + 0.0:.4f}" for value in point.tolist())
        depth = float(np.minimum(point - self.low, self.high - point).min())
        message = f"the tool would be in the keep-out box {self.name}, at ({where}) m"
        return WorkspaceError(message, max(depth, 0.0), 0.0)


@dataclass(frozen=True)
class KeepOut:
    boxes: tuple[Box, ...] = ()

    @cached_property
    def corners(self) -> Array:
        """The low corners and the high ones, shape (2, boxes, 3)."""
        return np.reshape([(box.low, box.high) for box in self.boxes], (-1, 2, 3)).swapaxes(0, 1)

    def depths(self, points: Array) -> Array:
        """Return how deep [m] points (n, 3) are in each box, shape (boxes, n); outside, below 0."""
        low, high = self.corners[..., None]
        return np.minimum(points.T - low, high - points.T).min(axis=1)

    def check(self, points: Array) -> None:
        if self.boxes and len(found := np.argwhere(self.depths(points).T > _TOUCHING)):
            row, box = found[0]
            raise self.boxes[box].error(points[row])

    def check_line(self, start: Array, end: Array) -> None:
        def locate(shares: Array) -> Array:
            return start[:, None] + np.outer(end - start, shares)

        ends = np.array([0.0, 1.0])
        if entry := self.seen_from(start).first_entry(ends, locate(np.append(ends, 0.5)), locate):
            raise entry[0].error(start + entry[1] * (end - start))

    def seen_from(self, start: Array) -> PathCheck:
        return PathCheck(self, start)


class PathCheck:
    """Checks one path from `start`, in order. A box that it starts in counts once it is left."""

    def __init__(self, keep_out: KeepOut, start: Array) -> None:
        self._keep_out, self._start = keep_out, start
        self._corners = keep_out.corners + np.array([_TOUCHING, -_TOUCHING])[:, None, None]
        self._is_leaving = np.zeros(len(keep_out.boxes), dtype=bool)
        for box in np.flatnonzero(keep_out.depths(start[None]) > 0.0) if keep_out.boxes else ():
            gaps = np.abs(keep_out.corners[:, box] - start)
            side, axis = np.unravel_index(gaps.argmin(), gaps.shape)
            if gaps.min() <= _ON_THE_FACE:  # it may stay that deep, and go no deeper
                self._corners[side, box, axis] = start[axis] + (_TOUCHING, -_TOUCHING)[side]
            else:
                self._is_leaving[box] = True

    def first_entry(
        self, nodes: Array, sampled: Array, locate: Callable[[Array], Array]
    ) -> tuple[Box, float] | None:
        """Return the first box that the next part of the path enters, and at which parameter.

        `sampled` (3, n) has the positions at the `nodes`, and then those midway between them.
        """
        if not self._keep_out.boxes:
            return None
        at_nodes, middles = sampled[:, : len(nodes)], sampled[:, len(nodes) :]
        low, high = _bounds(at_nodes[:, :-1], middles, at_nodes[:, 1:])
        lows, highs = self._corners
        is_near = ((low.min(axis=1) < highs) & (high.max(axis=1) > lows)).all(axis=1)
        entries = []
        for box in np.flatnonzero(is_near | self._is_leaving).tolist():
            corners = self._corners[:, box, :, None]
            overlaps = ((low < corners[1]) & (high > corners[0])).all(axis=0)
            if self._is_leaving[box]:
                is_in = ((at_nodes > corners[0]) & (at_nodes < corners[1])).all(axis=0)
                self._is_leaving[box] = is_in.all()
                overlaps[: np.argmin(np.append(is_in, False))] = False
            cells = np.flatnonzero(overlaps)
            if (s := _entry(nodes[cells], nodes[cells + 1], corners, locate)) is not None:
                entries.append((self._keep_out.boxes[box], s))
        return min(entries, key=lambda entry: entry[1], default=None)

    def free_share(self, way: Array, clearance: float) -> float:
        """Return how much of a straight `way` [m] the tool can go, and keep `clearance` [m]."""
        offsets = self._corners - self._start
        margin = np.clip((offsets * [[[1.0]], [[-1.0]]]).max(axis=(0, 2)), 0.0, clearance)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            faces = np.array([offsets[0] - margin + 1e-12, offsets[1] + margin - 1e-12]) / way
        enters, leaves = faces.min(axis=0).max(axis=1), faces.max(axis=0).min(axis=1)
        blocks = (enters < leaves) & (leaves > 0.0) & ~self._is_leaving
        return max(float(enters[blocks].min(initial=1.0)), 0.0)


def _bounds(first: Array, middle: Array, last: Array) -> tuple[Array, Array]:
    """Return the corners of boxes around cells. The middle shows how far a cell bulges."""
    bulge = 3.0 * (middle - 0.5 * (first + last))
    control = 0.5 * (first + last) + bulge
    return np.minimum(np.minimum(first, last), control), np.maximum(
        np.maximum(first, last), control
    )


def _entry(
    begins: Array, ends: Array, corners: Array, locate: Callable[[Array], Array]
) -> float | None:
    """Split the cells that overlap a box, until one is in it or none is left."""
    while len(begins):
        s = begins[:, None] + (ends - begins)[:, None] * _SPLIT
        points = locate(s.ravel())
        is_in = ((points > corners[0]) & (points < corners[1])).all(axis=0)
        if is_in.any():
            return float(s.ravel()[is_in.argmax()])
        points = points.reshape(3, len(s), -1)
        parts = (points[..., :-1:2], points[..., 1::2], points[..., 2::2])
        low, high = _bounds(*(part.reshape(3, -1) for part in parts))
        overlaps = ((low < corners[1]) & (high > corners[0])).all(axis=0)
        overlaps &= (high - low).max(axis=0) > _TOUCHING
        begins, ends = s[:, :-1:2].ravel()[overlaps], s[:, 2::2].ravel()[overlaps]
    return None
