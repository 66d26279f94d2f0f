"""Measures how near a timed path comes to the limits, between its samples too."""

from typing import NamedTuple

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.curve import Curve, Indices, both_ends, dot, in_time, norm
from triglide_ros.motion.planning.timing.profile import Profile

_INSTANT = 1e-9  # s


class LimitUsage(NamedTuple):
    """For each interval between `times`, the largest share of a limit that is used in it."""

    times: Array
    speed: Array
    acceleration: Array
    jerk: Array

    @property
    def slowdown(self) -> Array:
        """By how much time would have to be stretched to bring each interval within the limits."""
        return np.maximum(self.speed, np.maximum(np.sqrt(self.acceleration), np.cbrt(self.jerk)))


def piece_ahead(curve: Curve, position: Array, rate: Array) -> Indices:
    """Return the piece that the tool is on. At a stop, that is the one it is leaving or ending."""
    return curve.piece_at(position + 5e-11 * np.sign(rate))


def limit_usage(
    curve: Curve, nodes: Array, profile: Profile, limits: Limits, start: float, end: float
) -> LimitUsage:
    """Measure `profile` from `start` to `end` [s]. `nodes` are the curve's samples in that time."""
    # Between these instants the smoothed progress is one cubic in time.
    rates = np.diff(profile.v) / np.maximum(np.diff(profile.t), 1e-300)
    switching_times = profile.t[1:-1][np.abs(np.diff(rates)) > 1e-9]
    breaks = _distinct(start, end, switching_times, switching_times + profile.window)
    centres = 0.5 * (breaks[:-1] + breaks[1:])
    cubics = profile.sample(centres)

    times = _distinct(start, end, breaks, _crossings(nodes, breaks, centres, cubics))
    lasting = np.diff(times)
    parent = np.searchsorted(breaks[1:-1], times[:-1] + 0.5 * lasting, "right")
    cubic, since = cubics[:, parent], times[:-1] - centres[parent]
    opening, closing = _advance(cubic, since), _advance(cubic, since + lasting)
    middle = _advance(cubic, since + 0.5 * lasting)
    piece = piece_ahead(curve, middle[0], middle[2])
    first, last = both_ends(curve, np.append(opening[0], closing[0][-1]), piece)

    # Velocity, acceleration, jerk and its slope, of the tool and the carriages, at both ends.
    ends = [
        [(*in_time(each, *state[1:]), np.zeros(each.shape[1:])) for each in side]
        for side, state in ((first, opening), (last, closing))
    ]
    used = np.zeros((3, len(lasting)))
    for limit in limits.table:
        v0, v1, slope0, slope1 = (
            limit.rows(tool[index], carriages[index])
            for index in (limit.order - 1, limit.order)
            for tool, carriages in ends
        )
        if limit.is_on_length:
            peak = _peak_norm(v0, v1, slope0, slope1, lasting)
        else:
            peak = _peak(v0, v1, slope0, slope1, lasting).max(axis=0)
        is_feed = limit.is_on_length and limit.order == 1
        bound = np.minimum(curve.feed(piece), limit.value) if is_feed else limit.value
        np.maximum(used[limit.order - 1], peak / bound, out=used[limit.order - 1])
    return LimitUsage(times, *used)


def _distinct(start: float, end: float, *instants: Array) -> Array:
    inner = np.sort(np.concatenate(instants))
    inner = inner[(np.diff(inner, prepend=-np.inf) > _INSTANT)]
    inner = inner[(inner > start + _INSTANT) & (inner < end - _INSTANT)]
    return np.concatenate([[start], inner, [end]])


def _advance(cubic: Array, by: Array) -> tuple[Array, Array, Array, Array]:
    position, speed, rate, jerk = cubic
    gain = jerk * by
    return (
        position + by * (speed + by * (0.5 * rate + gain / 6.0)),
        speed + by * (rate + 0.5 * gain),
        rate + gain,
        jerk,
    )


def _crossings(nodes: Array, breaks: Array, centres: Array, cubics: Array) -> Array:
    """Return when the smoothed progress passes each node that it does not rest on."""
    half = centres - breaks[:-1]
    opening, closing = _advance(cubics, -half)[0], _advance(cubics, half)[0]
    parent = np.searchsorted(np.maximum.accumulate(opening)[1:], nodes, "right")
    inside = (nodes > opening[parent] + 1e-10) & (nodes < closing[parent] - 1e-10)
    nodes, parent = nodes[inside], parent[inside]
    cubic, reach = cubics[:, parent], half[parent]
    by = reach * (2.0 * (nodes - opening[parent]) / (closing - opening)[parent] - 1.0)
    for _ in range(12):
        position, speed, _, _ = _advance(cubic, by)
        if np.abs(position - nodes).max(initial=0.0) < 2e-11:
            break
        by = np.clip(by - (position - nodes) / np.maximum(speed, 1e-12), -reach, reach)
    return centres[parent] + by


def _peak(first: Array, last: Array, rising: Array, falling: Array, lasting: Array) -> Array:
    """Return the largest magnitude of a smooth value, given it and its slope at both ends."""
    peak = np.maximum(np.abs(first), np.abs(last))
    turning = np.nonzero(rising * falling < 0.0)
    up, down = rising[turning], falling[turning]
    share, span = up / (up - down), 0.5 * lasting[turning[-1]]
    # The parabolas from the two ends differ a little. The nearer end's is the better one.
    from_first = first[turning] + up * share * span
    from_last = last[turning] - down * (1.0 - share) * span
    vertex = (1.0 - share) * from_first + share * from_last
    peak[turning] = np.maximum(peak[turning], np.abs(vertex))
    return peak


def _peak_norm(first: Array, last: Array, rising: Array, falling: Array, lasting: Array) -> Array:
    sizes = norm(first), norm(last)
    slopes = dot(first, rising) / (sizes[0] + 1e-30), dot(last, falling) / (sizes[1] + 1e-30)
    return _peak(*sizes, *slopes, lasting)
