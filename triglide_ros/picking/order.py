"""Chooses the next part by trying the orders in which the next few could be picked."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.picking.cycle import Pick

_DEPTH = 6
_BEAM = 40  # orders that are kept at each depth
_EARLIER_PICKS = 0.2  # their weight
_SLOWEST_BELT = 1e-4  # m/s


class Choice(NamedTuple):
    """Which part, how long [s] the tool first has to wait for it, and how long it then takes."""

    which: int
    wait: float
    duration: float


def choose(
    parts: Array, reaches: Array, speed: float, pick: Pick, depth: int = _DEPTH
) -> Choice | None:
    """Return the first part of the order that picks the most, and then of the quickest one.

    `parts` (n, 3) are where they will be when the tool is free, `reaches` (n, 2) how far
    downstream of that each comes into reach and leaves it, and `pick` gives all but the part.
    With a `depth` of 0 it is first in, first out.
    """
    speed = max(speed, _SLOWEST_BELT)  # so that a part upstream of a standing belt comes last
    waits, durations = (each[0] for each in _cycles(parts, reaches, speed, pick, np.zeros(1)))
    firsts = np.flatnonzero(np.isfinite(durations))
    if not len(firsts):
        return None
    if not depth:
        firsts = firsts[[np.argmin(reaches[firsts, 1])]]
    ends, taken = (waits + durations)[firsts], np.eye(len(parts), dtype=bool)[firsts]
    costs = ends  # of two orders that end together, the one whose picks come sooner is better
    for _ in range(depth - 1):
        later = ends[:, None] + np.add(*_cycles(parts, reaches, speed, pick, ends))
        later[taken] = np.inf
        scores = later + _EARLIER_PICKS * costs[:, None]
        best = np.argsort(scores, axis=None)[: min(_BEAM, int(np.isfinite(later).sum()))]
        if not len(best):
            break
        order, part = np.unravel_index(best, later.shape)
        firsts, ends, taken = firsts[order], later[order, part], taken[order]
        costs = scores[order, part]
        taken[np.arange(len(best)), part] = True
    which = int(firsts[np.argmin(costs)])
    return Choice(which, float(waits[which]), float(durations[which]))


def _cycles(
    parts: Array, reaches: Array, speed: float, pick: Pick, starts: Array
) -> tuple[Array, Array]:
    """Estimate the wait and the duration, for each start and part. Too late is infinitely long."""
    limits, geometry, (first, last) = pick.limits, pick.workspace.geometry, reaches.T
    home = geometry.inverse(pick.place)
    ramp = limits.carriage_speed / limits.usable_acceleration + limits.smoothing
    up_and_down = 2.0 * pick.lift / max(limits.carriage_speed - 0.4 * speed, 0.1 * speed) + ramp

    def arch(distances: Array) -> Array:
        points = parts + np.clip(distances, first, last)[..., None] * pick.direction
        points[..., 2] = pick.place[2]
        way = np.abs(geometry.inverse(points.reshape(-1, 3)) - home).max(axis=1)
        return way.reshape(distances.shape) / limits.carriage_speed + up_and_down + ramp

    there = np.zeros((len(starts), len(parts)))
    for _ in range(3):
        meet = speed * (starts[:, None] + there - 0.5 * up_and_down)
        there = arch(meet)
    wait = np.maximum(first - meet, 0.0) / speed
    leave = np.maximum(meet, first) + speed * (up_and_down + pick.grip_time + ramp)
    duration = there + pick.grip_time + arch(leave) + pick.release_time
    return wait, np.where(leave <= last, duration, np.inf)
