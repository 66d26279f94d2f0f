"""Motion along the belt as S-curves: the belt's own, and that of the tool which joins it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from triglide_ros.motion.planning.online.s_curve import (
    Bounds,
    SCurve,
    change_velocity,
    cover,
    duration,
)

_HORIZON = 0.6  # s for which a belt is expected to keep its acceleration
_EASING = 0.04  # s


class Travel(NamedTuple):
    """A distance along the belt [m], with its velocity and acceleration."""

    distance: float
    velocity: float
    acceleration: float = 0.0

    @classmethod
    def at(cls, curve: SCurve, time: float) -> Travel:
        return cls(*curve.state(time))


def expected(start: float, belt: Travel) -> SCurve:
    """Return what a belt will do, as far as that can be told. It is not expected to reverse."""
    _, v, a = belt
    lasts = max(min(_HORIZON, -v / a - 0.5 * _EASING) if a * v < 0.0 else _HORIZON, 0.0)
    return SCurve.of(start, belt, [(lasts, 0.0), (_EASING, -a / _EASING)] if a else [])


def merged(own: SCurve, other: SCurve, time: float, bounds: Bounds) -> tuple[SCurve, float]:
    """Return `own`, going over to `other` from `time` on; and when it is there.

    `bounds` apply to the difference between the two.
    """
    gap, v, a = np.subtract(own.state(time), other.state(time)).tolist()
    closing = SCurve.of(time, (gap, v, a), cover(-gap, v, a, bounds))
    times = np.union1d(closing.times, other.times[other.times > time])
    middles = 0.5 * (times[:-1] + times[1:])
    jerks = closing.at(middles)[3] + other.at(middles)[3]
    phases = list(zip(np.diff(times).tolist(), jerks.tolist(), strict=True))
    return own.then(time, phases), float(closing.times[-1])


def stopped(curve: SCurve, time: float, bounds: Bounds) -> SCurve:
    """Return the curve, braking from `time` on."""
    _, v, a = curve.state(time)
    return curve.then(time, change_velocity(v, a, 0.0, bounds))


def time_to_reach(speed: float, bounds: Bounds) -> float:
    return duration(change_velocity(0.0, 0.0, speed, bounds))
