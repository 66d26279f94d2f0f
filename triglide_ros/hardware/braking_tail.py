"""The way to rest along a track, which a controller holds in case its host stalls.

A tail plays the track's own setpoints ever more slowly, so the tool stays on its path.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.track import Track
from triglide_ros.link.setpoints import SETPOINT_PERIOD

BRAKING_SHARE = 0.98
"""Of the limit on acceleration. The rest is room for a tail's coarser steps."""

_SEARCH_STEP = 4  # setpoints
_LOW = 0.12  # s in the controller's queue
_PLENTY = 0.45  # s of track ahead, which a planner that keeps up always provides


@dataclass(frozen=True)
class BrakingTail:
    """Passes setpoint `first` + i at `times[i]` [s], at `rates[i]` times the planned speed."""

    first: int
    times: NDArray[np.float64]
    rates: NDArray[np.float64]

    @property
    def stop(self) -> int:
        """The setpoint at which it comes to rest."""
        return self.first + len(self.times) - 1

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def setpoints_at(self, times: ArrayLike) -> NDArray[np.float64]:
        """Return how far along the track it is, as fractional indices, at these times [s]."""
        times = np.clip(times, 0.0, self.duration)
        rows = np.minimum(self.times.searchsorted(times, "right"), len(self.times) - 1) - 1
        mean_rates = (self.rates[rows] + np.interp(times, self.times, self.rates)) / 2
        return self.first + rows + mean_rates * (times - self.times[rows]) / SETPOINT_PERIOD


class Stretch(NamedTuple):
    """What to queue: the track up to setpoint `last`, and then `tail`.

    There is no tail if the stretch `is_final`, or if none could be found.
    """

    last: int
    tail: BrakingTail | None = None
    is_final: bool = False

    @property
    def reach(self) -> int:
        """The first setpoint on which nothing in it depends."""
        return self.tail.stop + 1 if self.tail else self.last + self.is_final


def find_stretch(
    track: Track,
    least: int,
    most: int,
    longest: float,
    fits: Callable[[Stretch], bool] = lambda _: True,
) -> Stretch | None:
    """Return the longest stretch that `fits`, and is at rest within `longest` [s] of its end.

    It ends from setpoint `least` to `most`, or with the track if that comes to rest as soon.
    """
    whole = Stretch(track.end - 1, is_final=True)
    longest = min(longest, longest_braking(track.settings))
    for last in range(min(most, track.end - 1), least - 1, -_SEARCH_STEP):
        tail = brake_along(track, last, longest)
        if tail and fits(stretch := Stretch(last, tail)):
            return stretch
        is_near = track.complete and (whole.last - last) * SETPOINT_PERIOD <= longest
        if not tail and is_near and fits(whole):
            return whole
    return None


def is_tail_in_the_way(track: Track, queued_to: int, played: float) -> bool:
    """Return whether the queue runs low only because braking takes too long for a tail.

    The stream then has to go on without one. `queued_to` and `played` are setpoints.
    """
    has_plenty = track.complete or (track.end - played) * SETPOINT_PERIOD > _PLENTY
    return has_plenty and (queued_to - played) * SETPOINT_PERIOD < _LOW


def longest_braking(settings: Settings) -> float:
    """Return how long [s] a tail may last. On a curve, little of the limit is left for braking."""
    return 3 * settings.speed / settings.acceleration + 10 * SETPOINT_PERIOD


def brake_along(track: Track, first: int, longest: float) -> BrakingTail | None:
    """Return the quickest way to rest from setpoint `first`, if the track is long enough for it.

    At a share r of the planned speed v, a carriage accelerates by r²·a + v·dr/dt. Each segment
    lowers r² by as much as keeps that within the limit for every carriage.
    """
    settings, period = track.settings, SETPOINT_PERIOD
    limit = BRAKING_SHARE * settings.acceleration
    longest = min(longest, longest_braking(settings))
    row, count = first - track.start, math.ceil(longest / period) + 1
    heights = track.heights[max(row - 1, 0) : row + count + 1]
    speeds = np.diff(heights if row else np.vstack([heights[:1], heights]), axis=0) / period
    pushes = np.diff(speeds, axis=0) / period  # at each segment's start, and so the last one's end
    signs = np.sign(speeds[1:-1])
    gains = np.minimum(pushes[:-1] * signs, pushes[1:] * signs)
    reaches = 2 * period / np.maximum(np.abs(speeds[1:-1]), 1e-9)
    squares = [1.0]
    for gain, reach in zip(gains.tolist(), reaches.tolist(), strict=True):
        square = squares[-1]
        drop = min((limit + square * a) * r for a, r in zip(gain, reach, strict=True))
        squares.append(square - min(max(drop, 0.0), 1.0))
        if squares[-1] <= 0.0:
            # Braking a little less all the way keeps the limit, and ends on a setpoint.
            rates = np.sqrt((np.array(squares) - squares[-1]) / (1.0 - squares[-1]))
            times = np.concatenate([[0.0], np.cumsum(2 * period / (rates[:-1] + rates[1:]))])
            return BrakingTail(first, times, rates) if times[-1] <= longest else None
    return None
