"""Where the belt is, was and will be, from its encoder's readings or from a fixed speed."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array
from triglide_ros.motion.planning.online.s_curve import SCurve
from triglide_ros.picking.reach import BeltError
from triglide_ros.picking.slide import Travel, expected

MEMORY = 30.0
"""For how long [s] after its exposure a sighting can be used."""

_FITS = ((1.0, 1), (0.5, 1), (0.5, 2), (0.25, 2), (0.12, 2))  # the seconds fitted, and the degree
_LEAST_PERIOD = 0.004  # s: readings that come faster are passed over
_HARDEST_CHANGE = 5.0  # m/s²; more is a jump
_LONGEST_GAP = 0.2  # s: a longer silence excuses no more, or a restart from 0 would pass as travel
_SMOOTHED = 0.1  # s
_JUMP = 0.003  # m
_AHEAD = 0.05  # s by which a stamp may lead our clock


@dataclass(frozen=True)
class BeltSettings:
    """The `belt` group of a robot file. `direction` is a unit vector."""

    direction: Array
    speed: float | None
    resolution: float
    timeout: float
    lead: float


class Belt:
    """All times [s] are on one clock. One thread may add readings while others ask."""

    def __init__(self, settings: BeltSettings) -> None:
        self.settings = settings
        self.jumps = 0
        """How often the encoder has jumped. Positions from before a jump mean nothing after it."""
        self._readings: deque[tuple[float, float]] = deque(maxlen=round(MEMORY / _LEAST_PERIOD))
        self._expected: SCurve | None = None

    def on_reading(self, time: float, distance: float, now: float) -> None:
        """Take the belt's travel [m] at `time`."""
        if not math.isfinite(distance) or not time <= now + _AHEAD:
            raise InputError(
                f"the belt's travel is {distance:g} m at a stamp {time - now:.3f} s from now"
            )
        readings = self._readings
        if readings and time < readings[-1][0] + _LEAST_PERIOD:
            return
        if self._expected:
            gap = min(time - readings[-1][0], _LONGEST_GAP)
            allowed = _JUMP + 2.0 * self.settings.resolution + 0.5 * _HARDEST_CHANGE * gap * gap
            if abs(distance - self._expected.state(time)[0]) > allowed:
                self._expected = None
                self.jumps += 1
                readings.clear()
        readings.append((time, distance))
        while readings[0][0] < time - MEMORY:
            readings.popleft()
        if len(readings) >= 3:
            self._expected = expected(time, self._fit())

    hear = on_reading  # its released name

    def travel(self, now: float, at: float) -> Travel:
        """Return the state expected at `at`, or raise BeltError if the encoder is silent `now`."""
        if (speed := self.settings.speed) is not None:
            return Travel(speed * at, speed)
        if (curve := self._expected) is None:
            raise BeltError("there is no belt_state yet; publish it, or set belt.speed")
        if (silence := now - curve.times[0]) > self.settings.timeout:
            raise BeltError(f"the belt's encoder has been silent for {silence:.2f} s")
        return Travel.at(curve, at)

    def distance_at(self, time: float, now: float) -> float:
        """Return the belt's travel [m] at a past `time`, such as that of an exposure."""
        if not now - MEMORY <= time <= now + _AHEAD:
            raise InputError(
                f"the part was seen {now - time:.3f} s ago, which must be from 0 to {MEMORY:g} s;"
                " do the two clocks agree?"
            )
        ahead = self.travel(now, time).distance
        readings = self._readings.copy()
        if self.settings.speed is not None or not readings or time >= readings[-1][0]:
            return ahead
        if time < readings[0][0]:
            raise BeltError("the part was seen before the encoder began, or last jumped")
        times, distances = np.array(readings).T
        # A parabola through the readings around that time averages their coarseness out.
        near = np.abs(times - time) <= _SMOOTHED
        if near.sum() < 5:
            return float(np.interp(time, times, distances))
        return float(np.polyfit(times[near] - time, distances[near], 2)[2])

    def since(self, time: float, now: float) -> Callable[[float, float], Travel]:
        """Return `travel`, measured from where the belt was at `time`."""
        jumps, zero = self.jumps, self.distance_at(time, now)

        def travel(now: float, at: float) -> Travel:
            if self.jumps != jumps:
                raise BeltError("the belt's encoder has jumped")
            state = self.travel(now, at + self.settings.lead)
            return state._replace(distance=state.distance - zero)

        return travel

    def _fit(self) -> Travel:
        """Fit the longest and simplest motion that explains the readings to their resolution."""
        times, distances = np.array(list(islice(reversed(self._readings), 250))).T
        times, latest = times - times[0], distances[0]
        for seconds, degree in _FITS:
            count = max(int((times >= -seconds - 1e-6).sum()), min(degree + 2, len(times)))
            powers = np.vander(times[:count], degree + 1, increasing=True)
            found = np.linalg.lstsq(powers, distances[:count] - latest, rcond=None)[0]
            residual = np.abs(powers @ found + latest - distances[:count]).max()
            if residual <= 0.75 * self.settings.resolution:
                break
        return Travel(latest + found[0], found[1], 2.0 * found[2] if degree == 2 else 0.0)
