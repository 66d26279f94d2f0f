"""A path as the timing code sees it: positions and their derivatives by a parameter `s`.

Throughout the planner a set of points has shape (3, n), which numpy works on fastest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from triglide_ros.kinematics import Array, Geometry

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Indices = NDArray[np.intp]
    Mask = NDArray[np.bool_]
else:
    Indices = Mask = np.ndarray


class Derivatives(NamedTuple):
    """Index 0 is the position and 1 to 3 are its derivatives; each field has shape (4, 3, n)."""

    tool: Array
    carriages: Array


class Curve(Protocol):
    """A path in pieces. Where two meet, the derivatives may differ; `piece` picks the side."""

    def piece_at(self, s: Array) -> Indices: ...

    def derive(self, s: Array, piece: Indices) -> Derivatives: ...

    def feed(self, piece: Indices) -> Array:
        """Return the tool speed [m/s] asked for on each piece, or infinity."""


class TimedPath(Curve, Protocol):
    """A curve whose parameter is the time. Piece i ends at `times[i]`."""

    times: Array

    def place(self, stretch: int) -> str:
        """Name the stretch that starts at `times[stretch]`."""

    def positions(self, s: Array, piece: Indices) -> Array:
        """Return the tool's positions, shape (3, n)."""


def dot(first: Array, second: Array) -> Array:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def norm(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def with_carriages(geometry: Geometry, tool: Array) -> Derivatives:
    """Return the carriages' derivatives beside the tool's, which must be within reach."""
    (x, y, _), (x1, y1, _), (x2, y2, _), (x3, y3, _) = tool
    towers = geometry.towers
    run_x, run_y = towers[:, :1] - x, towers[:, 1:] - y
    carriages = np.empty_like(tool)
    # h is a carriage's height above the tool, and hn its nth derivative by s. Each line is the
    # derivative of the one before, from h² + |run|² = rod².
    h, h1, h2, h3 = carriages
    h[:] = np.sqrt(np.square(geometry.rod_lengths)[:, None] - run_x * run_x - run_y * run_y)
    h1[:] = (run_x * x1 + run_y * y1) / h
    h2[:] = (run_x * x2 + run_y * y2 - (x1 * x1 + y1 * y1) - h1 * h1) / h
    h3[:] = (run_x * x3 + run_y * y3 - 3.0 * (x1 * x2 + y1 * y2 + h1 * h2)) / h
    carriages += tool[:, 2:]
    if any(geometry.bed_tilt):
        carriages += geometry.bed_tilt[0] * tool[:, :1] + geometry.bed_tilt[1] * tool[:, 1:2]
    return Derivatives(tool, carriages)


def both_ends(curve: Curve, nodes: Array, piece: Indices) -> tuple[Derivatives, Derivatives]:
    """Return the derivatives at the start and at the end of each cell between `nodes`."""
    cells = len(piece)
    closing = np.append(np.flatnonzero(piece[:-1] != piece[1:]), cells - 1)
    found = curve.derive(
        np.concatenate([nodes[:-1], nodes[closing + 1]]), np.concatenate([piece, piece[closing]])
    )
    ends = np.arange(1, cells + 1)
    ends[closing] = cells + np.arange(len(closing))
    return (
        Derivatives(found.tool[..., :cells], found.carriages[..., :cells]),
        Derivatives(found.tool.take(ends, axis=-1), found.carriages.take(ends, axis=-1)),
    )


def in_time(derivatives: Array, speed: Array, rate: Array, jerk: Array) -> tuple[Array, ...]:
    """Return velocity, acceleration and jerk, given ṡ (`speed`), s̈ (`rate`) and ds̈/dt (`jerk`).

    By the chain rule they are q′ṡ, q′s̈ + q″ṡ², and q′ ds̈/dt + 3q″ṡs̈ + q‴ṡ³.
    """
    _, dq, ddq, dddq = derivatives
    squared = speed * speed
    return (
        dq * speed,
        dq * rate + ddq * squared,
        dq * jerk + ddq * (3.0 * speed * rate) + dddq * (squared * speed),
    )
