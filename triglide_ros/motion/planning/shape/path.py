"""A program's segments joined into one curve, with its corners blended."""

from __future__ import annotations

import copy

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, Geometry
from triglide_ros.motion.planning.curve import Derivatives, Indices, Mask, with_carriages
from triglide_ros.motion.planning.shape.chords import fit_curves, smooth_vertices
from triglide_ros.motion.planning.shape.segments import Segments
from triglide_ros.motion.program import BLEND, DWELL, MAX_LENGTH, SPEED, TOOL, Program

BLEND_CUT = 3.0 / 16.0
"""At a blend's middle each segment has contributed this share of the blend's radius."""

_STRAIGHT = 1e-9  # rad
_NEARLY_STRAIGHT = 5e-3  # rad: what rounded coordinates make of a straight line
NEARLY_STRAIGHT_BLEND = 2.5e-4  # m: it leaves such a line by less than 0.25 µm
_SMALLEST_BLEND = 1e-7  # m
_TANGENT = 0.05  # rad


def blend_radii(segments: Segments, turns: Array, tolerances: Array) -> Array:
    """Return for each junction the widest blend [m] that cuts it by at most its tolerance [m]."""
    curvature = np.pad(np.maximum(segments.curvature[:-1], segments.curvature[1:]), 1)
    cut = 2.0 * BLEND_CUT * np.sin(0.5 * turns)
    # Beside an arc the cut grows with its curvature too. Each effect gets half the tolerance there.
    radii = np.where(curvature > 0.0, 0.5, 1.0) * tolerances / np.maximum(cut, 1e-3)
    return np.minimum(
        radii, np.sqrt(0.5 * tolerances / (BLEND_CUT**2 * np.maximum(curvature, 1e-9)))
    )


class Path:
    """The curve through a program. Its parameter `s` [m] is the length along the unblended path.

    Junction `j` lies between segments `j − 1` and `j`, at `s = knots[j]`. Piece `2k` is the plain
    part of segment `k`, and piece `2k + 1` the blend that follows it.

    In a blend the tool runs along both segments at once and their displacements add: the weight
    of the first fades from 1 to 0 while that of the second rises, as a smoothstep. That keeps the
    curvature continuous between any two kinds of segment, and stays within the blend's radius.
    """

    def __init__(self, program: Program, start: Array, geometry: Geometry) -> None:
        self.program, self.geometry = program, geometry
        self.segments = segments = Segments(program, start)
        self.knots = np.append(0.0, np.cumsum(segments.lengths))
        if self.knots[-1] > MAX_LENGTH:
            raise InputError(
                f"the path is {self.knots[-1]:.0f} m long, beyond the limit of {MAX_LENGTH:.0f} m"
            )
        self._row_ends = self.knots[1:], segments.rows  # a fitted curve has knots within chords
        self._read_junctions(program.tolerances)
        segments = self.segments
        speeds = program.table[segments.rows, SPEED]
        self.speeds = np.where(speeds > 0.0, speeds, np.inf)
        # A waypoint that repeats the one before it acts at the same junction.
        self.junction_of_row = np.searchsorted(segments.rows, np.arange(len(program)), "right")
        self.dwells = np.bincount(self.junction_of_row, program.table[:, DWELL], len(self.knots))
        self._join()

    def with_stops(self, junctions: Mask) -> Path:
        """Return this path as if no blend had been asked for at these junctions."""
        other = copy.copy(self)
        other.asked = np.where(junctions, 0.0, self.asked)
        other._join()
        return other

    def _read_junctions(self, by_row: Array | None) -> None:
        """Find what is asked for at each junction, and fit curves where the tolerances allow."""
        table, segments = self.program.table, self.segments

        def at_junctions(reduce: np.ufunc, values: Array) -> Array:
            if not len(segments):
                return np.zeros(1)
            return np.append(0.0, reduce.reduceat(values, segments.rows))

        # Of waypoints at one place the strictest holds, so that none loses its exact stop.
        self.asked = at_junctions(np.minimum, table[:, BLEND])
        self.turns = np.zeros(len(self.knots))
        self.turns[1:-1] = segments.turns()
        self._smooth = np.zeros(len(self.knots), dtype=bool)
        switches, waits = table[:, TOOL] > 0.0, np.zeros(len(table), dtype=bool)
        switches[[row for row, _ in self.program.outputs]] = True
        waits[[row for row, _ in self.program.waits]] = True
        self.asked[at_junctions(np.maximum, waits) > 0.0] = 0.0
        self._must_stop = at_junctions(np.maximum, switches | waits) > 0.0  # unless it is blended
        if by_row is None or len(segments) < 2:
            return
        tolerances = at_junctions(np.minimum, by_row * ((table[:, DWELL] == 0.0) & ~waits))
        switches, self._must_stop = self._must_stop, self._must_stop & (tolerances == 0.0)
        # Where an arc meets its neighbour on a tangent, there is no corner to stop for.
        on_tangent = np.pad(np.maximum(segments.winding[:-1], segments.winding[1:]) > 0.0, 1)
        on_tangent &= (self.turns < _TANGENT) & (self.asked == 0.0)
        self.asked[on_tangent] = blend_radii(segments, self.turns, tolerances)[on_tangent]
        smooth = smooth_vertices(segments, self.turns, tolerances)
        if smooth.any():
            new_feed = np.pad(np.diff(table[segments.rows, SPEED]) != 0.0, 1)
            self._fit(smooth, tolerances, switches | new_feed)

    def _fit(self, smooth: Mask, tolerances: Array, kept: Mask) -> None:
        beside_curve = np.pad(smooth[:-2] | smooth[2:], 1)
        blended = (self.asked > 0.0) | (self.turns < _NEARLY_STRAIGHT)
        blended[[0, -1]] = False
        self.segments, old = fit_curves(self.segments, smooth, tolerances, kept, blended)
        self.knots = np.append(0.0, np.cumsum(self.segments.lengths))
        self._smooth, self._must_stop = smooth[old] | (old < 0), self._must_stop[old] & (old >= 0)
        self.turns = np.where(self._smooth, 0.0, np.pad(self.segments.turns(), 1))
        # At its ends a curve has taken half the tolerance.
        rest = blend_radii(self.segments, self.turns, 0.5 * tolerances[old])
        self.asked = np.minimum(self.asked[old], np.where(beside_curve[old], rest, np.inf))

    def _join(self) -> None:
        """Decide for each junction whether the tool stops there, and else its blend's radius."""
        segments, asked = self.segments, self.asked
        between_lines = np.zeros(len(self.knots), dtype=bool)
        between_lines[1:-1] = (segments.curvature[:-1] == 0.0) & (segments.curvature[1:] == 0.0)
        # A point on a straight line is no corner, so there is nothing to stop for.
        no_corner = between_lines & (self.turns < _NEARLY_STRAIGHT) & ~self._must_stop
        radii = np.where(no_corner, np.maximum(asked, NEARLY_STRAIGHT_BLEND), asked)
        self.stops = ((radii == 0.0) & ~self._smooth) | (self.dwells > 0.0)
        self.stops[[0, -1]] = True
        straight = (between_lines & (self.turns < _STRAIGHT)) | self._smooth
        radii[self.stops | straight] = 0.0
        room = self.room  # two blends share the segment between them
        radii[1:-1] = np.minimum(radii[1:-1], np.minimum(room[:-1], room[1:]))
        half = 0.5 * segments.lengths
        first = np.minimum(radii[:-1], np.maximum(half, segments.lengths - radii[1:]))
        second = np.minimum(radii[1:], np.maximum(half, segments.lengths - radii[:-1]))
        radii[1:-1] = np.minimum(first[1:], second[:-1])
        self.stops |= (radii < _SMALLEST_BLEND) & ~straight
        self.radii = np.where(self.stops, 0.0, radii)
        edges = np.stack([(self.knots + self.radii)[:-1], (self.knots - self.radii)[1:]], axis=1)
        self.edges = np.maximum.accumulate(edges.ravel())

    @property
    def in_curves(self) -> Mask:
        """Whether each junction lies within a fitted curve."""
        return self._smooth

    @property
    def room(self) -> Array:
        """How much [m] of each segment a blend may take: of an arc, half a radian at most."""
        return np.minimum(self.segments.lengths, 0.5 / np.maximum(self.segments.curvature, 1e-9))

    def piece_at(self, s: Array) -> Indices:
        return np.searchsorted(self.edges[1:-1], s, "right")

    def feed(self, piece: Indices) -> Array:
        return np.minimum(self.speeds[piece >> 1], self.speeds[(piece + 1) >> 1])

    def place(self, piece: int) -> str:
        """Name the waypoint that a piece leads to, or whose corner it rounds."""
        return self.program.place(int(self.segments.rows[piece >> 1]))

    def waypoints_left(self, s: float) -> int:
        """Return how many waypoints are not wholly behind the tool at `s`."""
        piece, (ends, rows) = int(self.piece_at(np.array([s]))[0]), self._row_ends
        behind = int(np.searchsorted(ends[:-1], self.edges[piece] if piece & 1 else s, "right"))
        if behind and self.program.table[rows[behind - 1], DWELL] and s < ends[behind - 1] + 1e-9:
            behind -= 1  # it may still be dwelling there
        return len(self.program) - (int(rows[behind - 1]) + 1 if behind else 0)

    def derive(self, s: Array, piece: Indices) -> Derivatives:
        return with_carriages(self.geometry, self.derive_tool(s, piece))

    def derive_tool(self, s: Array, piece: Indices) -> Array:
        """Return the tool's position and three derivatives, shape (4, 3, n)."""
        segment = piece >> 1
        along = s - self.knots[segment]
        in_blend = (piece & 1).astype(bool)
        if not in_blend.any():
            return self.segments.derive(segment, along)
        # Plain pieces go through the same sums, as blends that have not begun.
        following = segment + in_blend
        width = np.where(in_blend, 2.0 * self.radii[following], 1.0)
        w = np.where(in_blend, (s - self.knots[following]) / width + 0.5, 0.0)
        ahead = width * w * w * w * (1.0 - 0.5 * w)
        weight = w * w * (3.0 - 2.0 * w)
        d_weight = 6.0 * w * (1.0 - w) / width
        dd_weight = in_blend * (6.0 - 12.0 * w) / (width * width)
        leaving = self.segments.derive(segment, along - ahead)
        entering = self.segments.derive(following, ahead)
        turn = entering[1] - leaving[1]
        tool = np.empty_like(leaving)
        tool[0] = leaving[0] + (entering[0] - self.segments.points.take(following, axis=1))
        tool[1] = leaving[1] + turn * weight
        tool[2] = turn * d_weight
        tool[3] = turn * dd_weight
        if self.segments.are_curved:
            for side, rate, change in (
                (leaving, 1.0 - weight, -d_weight),
                (entering, weight, d_weight),
            ):
                tool[2] += side[2] * (rate * rate)
                tool[3] += side[3] * (rate * rate * rate) + side[2] * (3.0 * rate * change)
        return tool
