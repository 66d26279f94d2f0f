"""The carriages' positions in time: along a track, braking, and from rest to rest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from triglide_ros.hardware.braking_tail import BRAKING_SHARE, BrakingTail
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.track import Track
from triglide_ros.link.axes import AXES
from triglide_ros.link.setpoints import SETPOINT_PERIOD

_KNOTS = 4  # per setpoint; a chord between setpoints misses by a step at 128 microsteps
_KNOT_PERIOD = SETPOINT_PERIOD / _KNOTS
_RAMP_KNOTS = 64


class Curve(NamedTuple):
    """Straight lines between knots: `times` [s] from 0, and `steps`, a column per tower."""

    times: NDArray[np.float64]
    steps: NDArray[np.float64]

    def at(self, time: float) -> tuple[list[float], list[float]]:
        """Return the positions [steps] and rates [steps/s]."""
        after = min(max(int(self.times.searchsorted(time)), 1), len(self.times) - 1)
        start, end = self.times[after - 1 : after + 1].tolist()
        first, second = self.steps[after - 1 : after + 1].tolist()
        rates = [(b - a) / (end - start) for a, b in zip(first, second, strict=True)]
        return [a + rate * (time - start) for a, rate in zip(first, rates, strict=True)], rates


def last_index(track: Track) -> int:
    """Return how far a track can be played. A complete one has a segment more, to stand in."""
    return track.end - 1 + track.complete


def along(track: Track, first: int, last: int) -> Curve:
    """Return the motion from setpoint `first` to `last`, on a parabola in each segment."""
    settings = track.settings
    scale = np.array(settings.steps_per_meter)
    rows = np.minimum(np.arange(first, last + 1), track.end - 1) - track.start
    ends = (track.heights[rows] - np.array(settings.switch_heights)) * scale
    most = settings.acceleration * SETPOINT_PERIOD
    change = np.clip(np.diff(track.velocities[rows], axis=0), -most, most) * scale
    if last == track.end:
        ends[-1] = track.final_counts
    shares = (np.arange(_KNOTS) / _KNOTS)[:, None]
    chords = ends[:-1, None] + np.diff(ends, axis=0)[:, None] * shares
    inner = chords + change[:, None] * (SETPOINT_PERIOD / 2 * shares * (shares - 1))
    steps = np.vstack([inner.reshape(-1, len(AXES)), ends[-1:]])
    return Curve(_knot_times(len(steps)), _on_the_rails(steps, settings))


def along_tail(track: Track, tail: BrakingTail) -> Curve:
    """Return the way to rest on the track itself. It ends standing, on a whole step."""
    planned = along(track, tail.first, tail.stop)
    times = _knot_times(math.ceil(tail.duration / _KNOT_PERIOD) + 3)
    reached = (tail.setpoints_at(times) - tail.first) * SETPOINT_PERIOD
    steps = np.column_stack([np.interp(reached, planned.times, each) for each in planned.steps.T])
    steps[-2:] = track.counts_at(tail.stop)
    return Curve(times, steps)


def braking(settings: Settings, steps: Sequence[float], rates: Sequence[float]) -> Curve:
    """Return the way to rest. The carriages slow in proportion, which keeps near the path."""
    here, rate = np.array(steps), np.array(rates)
    hardest = BRAKING_SHARE * settings.acceleration * np.array(settings.steps_per_meter)
    together = max(float((np.abs(rate) / hardest).max()), _KNOT_PERIOD)
    room = np.where(rate > 0, -here, here + np.array(settings.travel))
    durations = np.clip(2 * room / np.maximum(np.abs(rate), 1e-9), _KNOT_PERIOD, together)
    times, path = slowing(steps, rates, durations, together)
    return Curve(times, _on_the_rails(path, settings))


def slowing(
    steps: Sequence[float],
    rates: Sequence[float],
    durations: NDArray[np.float64],
    least: float = 0.0,
) -> Curve:
    """Return each carriage's even way to rest in its own time [s]. It lasts `least` or longer."""
    durations = np.maximum(durations, _KNOT_PERIOD)
    times = _knot_times(math.ceil(max(durations.max(), least) / _KNOT_PERIOD) + 1)
    taken = np.minimum(times[:, None], durations)
    return Curve(times, np.array(steps) + np.array(rates) * (taken - taken**2 / (2 * durations)))


def rest_to_rest(
    counts: Sequence[int], by: Sequence[int], rates: Sequence[float], ramp: float
) -> Curve:
    """Return a move of each carriage by itself, which takes `ramp` [s] to reach its rate."""
    shares, knots = np.linspace(0.0, 1.0, _RAMP_KNOTS), []
    for distance, rate in zip(by, rates, strict=True):
        rising = min(ramp, math.sqrt(abs(distance) * ramp / rate))
        times, done = shares * rising, rate / ramp * (shares * rising) ** 2 / 2
        end = max(abs(distance) / rate + ramp if rising == ramp else 2 * rising, _KNOT_PERIOD)
        knots.append((np.r_[times, end - times[::-1]], np.r_[done, abs(distance) - done[::-1]]))
    times = np.unique(np.concatenate([each for each, _ in knots]).round(9))
    columns = [
        count + np.sign(distance) * np.interp(times, *each)
        for count, distance, each in zip(counts, by, knots, strict=True)
    ]
    return Curve(times, np.column_stack(columns))


def _knot_times(count: int) -> NDArray[np.float64]:
    return np.linspace(0.0, (count - 1) * _KNOT_PERIOD, count)


def _on_the_rails(steps: NDArray[np.float64], settings: Settings) -> NDArray[np.float64]:
    return np.clip(steps, -np.array(settings.travel), 0.0)
