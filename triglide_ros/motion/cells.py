"""The fastest speeds at a run of grid nodes that keep every cell between them within the limits.

The unknown is `x`, the squared speed of the path parameter at each node. It is linear in a cell,
which makes a carriage's acceleration linear in the `x` of the cell's two ends.
"""

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.motion.curve import Indices, Mask, both_ends, dot, norm
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.path import Path

# Shares of a limit that following the path's curvature may use; the rest is for changing speed.
_BEND_SHARE = 0.98
_TWIST_SHARE = 0.7
_CROSS_SHARE = 0.4
_TINY = 1e-12


class Cells:
    """The constraints on the cells between `nodes`. `resting` marks the nodes that are stops."""

    def __init__(self, path: Path, nodes: Array, resting: Mask, limits: Limits) -> None:
        self.limits = limits
        lengths = np.diff(nodes)
        piece = path.piece_at(nodes[:-1] + 0.5 * lengths)
        first, last = both_ends(path, nodes, piece)
        carriages = np.array([first.carriages[1:], last.carriages[1:]])  # end, order, tower, cell
        slope, bend, twist = np.abs(carriages).max(axis=2).swapaxes(0, 1)
        bend, twist = bend.max(axis=0) + _TINY, twist.max(axis=0) + _TINY
        pace = np.array([norm(first.tool[1]), norm(last.tool[1])])
        tool_bend = np.maximum(norm(first.tool[2]), norm(last.tool[2])) + _TINY

        # Holding the speed is possible at any x below these ceilings, so no sweep meets a dead end.
        feed = np.minimum(path.feed(piece), limits.tool_speed) / np.maximum(pace.max(axis=0), 0.5)
        at_ends = np.square(limits.carriage_speed / (slope + _TINY))
        ceiling = np.minimum(
            limits.usable_acceleration / bend, limits.tool_acceleration / tool_bend
        )
        ceiling = np.minimum(_BEND_SHARE * ceiling, feed * feed)
        steepest = np.full(len(lengths), np.inf)
        if limits.carriage_jerk:
            ceiling = np.minimum(ceiling, np.cbrt(_TWIST_SHARE * limits.carriage_jerk / twist) ** 2)
            ceiling = np.where(piece & 1, np.minimum(ceiling, at_ends.min(axis=0)), ceiling)
            ceiling = _hold(ceiling, nodes, resting, limits.smoothing)
            # Changing speed in a curve is jerk too.
            speed = np.sqrt(np.minimum(ceiling, at_ends.max(axis=0)))
            steepest = _CROSS_SHARE * limits.carriage_jerk / (3.0 * tool_bend * speed)
        self._ceilings = np.minimum(at_ends, ceiling)
        self._resting = resting
        self._steepest = 2.0 * lengths * steepest
        self._bound_carriages(carriages, lengths)
        along = np.maximum(*(np.abs(dot(end.tool[1], end.tool[2])) for end in (first, last)))
        self._tool = np.array([(pace.max(axis=0) / (2.0 * lengths)) ** 2, along / (2.0 * lengths)])
        self._tool = np.append(self._tool, [tool_bend**2], axis=0)

    def _bound_carriages(self, carriages: Array, lengths: Array) -> None:
        """Write each end's and carriage's limit as `far x ≤ gain · near x + allowance`."""
        slope = carriages[:, 0]
        push = np.abs(slope) / (2.0 * lengths) + _TINY
        bend = np.where(slope < 0.0, -carriages[:, 1], carriages[:, 1])
        # The acceleration is `on_last · x_last − on_first · x_first`.
        on_first = np.concatenate([push[0] - bend[0], push[1]])
        on_last = np.concatenate([push[0], push[1] + bend[1]])
        self._rows = {}
        for step, near, far in ((1, on_first, on_last), (-1, on_last, on_first)):
            far = np.maximum(far, _TINY)
            self._rows[step] = (near / far, self.limits.usable_acceleration / far)

    def solve(self, pace: Array, given: Array, *, open_end: bool) -> tuple[Array, int]:
        """Return x at each node, and the last node that braking for an open end leaves alone.

        `pace` scales time in each cell, from 0 to 1. The first nodes keep their `given` x.
        """
        scale = pace * pace
        x = np.append(self._ceilings[0] * scale, 0.0)
        x[1:] = np.minimum(x[1:], self._ceilings[1] * scale)
        x[self._resting] = 0.0
        ceilings, fixed = x.copy(), max(len(given) - 1, 0)
        x[: len(given)] = given
        cells = np.arange(fixed, len(pace))
        for with_tool in (False, True):
            self._sweep(x, -1, cells[1:] if len(given) else cells, scale, with_tool)
            untouched = np.flatnonzero(x[:-1] == ceilings[:-1]) if open_end else cells + 1
            self._sweep(x, 1, cells, scale, with_tool)
            low, high = np.minimum(x[:-1], x[1:]), np.maximum(x[:-1], x[1:])
            if with_tool or (high[cells] <= self._tool_reach(low[cells], cells, scale)).all():
                break
        return x, int(untouched[-1]) if len(untouched) else 0

    def _sweep(self, x: Array, step: int, cells: Indices, scale: Array, with_tool: bool) -> None:
        """Lower x to what can be reached from its neighbour, going forwards or backwards.

        All cells are treated at once, and then again those behind a node that has changed.
        """
        if not len(cells):
            return
        gain, allowance = self._rows[step]
        allowance, steepest = allowance * scale, self._steepest * scale
        near, far = (x[:-1], x[1:]) if step == 1 else (x[1:], x[:-1])
        lowest, highest = cells[0], cells[-1]
        while len(cells):
            start = near[cells]
            reach = (gain.take(cells, axis=1) * start + allowance.take(cells, axis=1)).min(axis=0)
            reach = np.minimum(reach, start + steepest[cells])
            if with_tool:
                reach = np.minimum(reach, self._tool_reach(start, cells, scale))
            reach = np.maximum(reach, start)
            lower = reach < far[cells]
            cells = cells[lower]
            far[cells] = reach[lower]
            cells = cells + step
            if len(cells) and (cells[0] < lowest or cells[-1] > highest):
                cells = cells[:-1] if step == 1 else cells[1:]

    def _tool_reach(self, start: Array, cells: Indices, scale: Array) -> Array:
        """Return the x at a cell's faster end at which the tool's acceleration meets its limit."""
        push, along, bend = self._tool.take(cells, axis=1)
        spare = np.maximum((self.limits.tool_acceleration * scale[cells]) ** 2 - bend * start**2, 0)
        square, half_linear = push + 2.0 * along + bend, (along + bend) * start
        return start + (np.sqrt(half_linear**2 + square * spare) - half_linear) / square


def _hold(ceiling: Array, nodes: Array, resting: Mask, window: float) -> Array:
    """Extend each cell's ceiling to both sides, by half the way that smoothing averages over.

    Otherwise the average would carry the speed of the cells around it into a slow one.
    """
    count = len(ceiling)
    reach = 0.52 * window * np.sqrt(ceiling)
    index = np.arange(count + 1)
    stop_before = np.maximum.accumulate(np.where(resting, index, 0))[:-1]
    stop_after = np.minimum.accumulate(np.where(resting, index, count)[::-1])[::-1][1:]
    first = np.maximum(np.searchsorted(nodes, nodes[:-1] - reach, "right") - 1, stop_before)
    end = np.minimum(np.searchsorted(nodes, nodes[1:] + reach), stop_after)
    return least_over(ceiling, first, end, count, np.inf)


def least_over(values: Array, first: Indices, end: Indices, count: int, otherwise: float) -> Array:
    """Return, for each of `count` cells, the least of the values whose range `first:end` has it."""
    # Two blocks of 2**level cells cover a range. Blocks hand their minimum down to their halves.
    levels = np.log2(np.maximum(end - first, 1)).astype(np.intp)
    least = np.full(count, otherwise)
    for level in range(int(levels.max()), -1, -1):
        size, chosen = 1 << level, np.flatnonzero(levels == level)
        least[size:] = np.minimum(least[size:], least[:-size])
        np.minimum.at(least, first[chosen], values[chosen])
        np.minimum.at(least, end[chosen] - size, values[chosen])
    return least
