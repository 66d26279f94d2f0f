"""A user's own timed carriage trajectory: interpolated, gated and checked, but not retimed."""

from __future__ import annotations

import copy
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import Array, Geometry, Workspace
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.carriage_path import CarriagePath, CarriageState
from triglide_ros.motion.planning.contract import OffPathError, check_between, overshoots
from triglide_ros.motion.planning.gate import TooFastError, check_timed
from triglide_ros.motion.planning.joints.points import AT_REST, JointPoints
from triglide_ros.motion.planning.joints.smoothing import monotone_velocities, smoothed
from triglide_ros.motion.planning.online import s_curve
from triglide_ros.motion.planning.online.s_curve import Bounds, SCurve
from triglide_ros.motion.planning.trajectory import Trajectory

START_TOLERANCE = 1e-4
"""How far [m] a first point at time 0 may be from the carriages."""

_LATEST, _EARLIEST = 0.15, 0.06  # s by which the robot may run behind a sender's clock, or ahead
_MOVING_TOLERANCE = 0.002  # m
_BRIDGES = (0.02, 0.06, 0.15, 0.3)  # s in which a moving robot may join a new trajectory
_LEAD_INS = (0.95, 0.6, 0.3)  # shares of the acceleration and jerk limits
_SHARES = np.linspace(0.0, 1.0, 17)


class JointPath(CarriagePath):
    """Quintics through the points, from the carriages' heights at rest or from their state.

    `low` and `high` (3, n − 1) [m] are what each carriage has to stay between, from one of the
    `knots` [s] to the next. Where the quintics would not, they are flattened.
    """

    def __init__(
        self, points: JointPoints, carriages: Array | CarriageState, geometry: Geometry
    ) -> None:
        self.knots, self.states = times, (h, v, a) = _knots(points, carriages)
        self._geometry, self._first_point = geometry, points.skipped + int(points.times[0] == 0.0)
        given = v * (points.velocities is not None)
        given[:, 0] = 0.0  # that is the robot's, and nobody has asked for it
        self.low, self.high = _quintics(times, h, given, 0.0 * a, geometry).ranges(times)
        limited = monotone_velocities(times, h, v) if points.velocities is None else v.copy()
        for attempt in range(9):
            path = _quintics(times, h, v, a, geometry)
            strays = overshoots(path, times, self.low, self.high)
            ends = (strays | np.pad(strays[:, 1:], ((0, 0), (0, 1)))) | (attempt == 7)
            if not strays.any() or not (a[:, 1:][ends].any() or (v != limited)[:, 1:][ends].any()):
                break
            v[:, 1:][ends], a[:, 1:][ends] = limited[:, 1:][ends], 0.0
        super().__init__(times, path.powers, h[:, -1], geometry)

    def place(self, stretch: int) -> str:
        """Name the point that a stretch leads to."""
        knot = int(np.searchsorted(self.knots, self.times[stretch], "right"))
        return f"point {knot + self._first_point}"

    def needs_lead_in(self) -> bool:
        """Return whether the first quintic would stray, or swing far about its mean velocity."""
        (h, v, _), span = self.states, self.knots[1]
        mean = (h[:, 1] - h[:, 0]) / span
        swing = 0.9 * np.abs(mean - v[:, 1]) + 0.2 * np.abs(mean) + 1e-3
        velocities = self.heights(span * _SHARES, np.ones(len(_SHARES), dtype=np.intp))[1]
        usual = np.array([mean, v[:, 0], v[:, 1]])
        is_fast = velocities.max(axis=1) > usual.max(axis=0) + swing
        is_slow = velocities.min(axis=1) < usual.min(axis=0) - swing
        strays = overshoots(self, self.knots[:2], self.low[:, :1], self.high[:, :1])
        return bool((is_fast | is_slow).any() or strays.any())

    def lead_in(self, bounds: Bounds) -> bool:
        """Reach the first point at a steady velocity instead. Returns False if there is no time."""
        (h, v, a), span, curves = self.states, float(self.knots[1]), []
        for (h0, h1), (v0, v1), a0 in zip(
            h[:, :2].tolist(), v[:, :2].tolist(), a[:, 0], strict=True
        ):
            phases = s_curve.cover(h1 - h0, v0, float(a0), bounds, span, v1)
            if s_curve.duration(phases) > span + 1e-9:
                return False
            curves.append(SCurve.of(0.0, (h0, v0, a0), phases))
        times = np.unique(np.concatenate([curve.times for curve in curves]))
        times = np.append(
            times[(np.diff(times, prepend=-1.0) > 1e-7) & (times < span - 1e-7)], span
        )
        middles = 0.5 * (times[:-1] + times[1:])
        cubics = np.stack([curve.at(times[:-1], middles) for curve in curves], axis=1)
        first = np.pad(cubics / np.reshape([1, 1, 2, 6], (4, 1, 1)), ((0, 2), (0, 0), (0, 0)))
        a[:, 1] = 0.0
        powers = np.dstack([first, _quintics(self.knots, h, v, a, self._geometry).powers[..., 1:]])
        super().__init__(np.append(times, self.knots[2:]), powers, h[:, -1], self._geometry)
        return True


def _quintics(times: Array, h: Array, v: Array, a: Array, geometry: Geometry) -> CarriagePath:
    span, climb = np.diff(times), np.diff(h)
    h0, v0, a0 = h[:, :-1], v[:, :-1], a[:, :-1]
    # What the start's parabola leaves to be made up, in position, speed and acceleration.
    gap = (climb - span * (v0 + 0.5 * span * a0)) / span**3
    speed_gap, rate_gap = (v[:, 1:] - v0 - span * a0) / span**2, (a[:, 1:] - a0) / span
    cubic = 10.0 * gap - 4.0 * speed_gap + 0.5 * rate_gap
    quartic = (-15.0 * gap + 7.0 * speed_gap - rate_gap) / span
    quintic = (6.0 * gap - 3.0 * speed_gap + 0.5 * rate_gap) / span**2
    powers = np.array([h0, v0, 0.5 * a0, cubic, quartic, quintic])
    return CarriagePath(times, powers, h[:, -1], geometry)


def _knots(points: JointPoints, carriages: Array | CarriageState) -> tuple[Array, Array]:
    """Return times from 0, and height, speed and acceleration at each, shape (3, 3, n)."""
    start = carriages if isinstance(carriages, CarriageState) else CarriageState.at_rest(carriages)
    times = points.times
    given = (points.positions, points.velocities, points.accelerations)
    state = np.array([np.zeros_like(points.positions) if part is None else part for part in given])
    if times[0] > 0.0:
        times, state = np.append(0.0, times), np.pad(state, ((0, 0), (1, 0), (0, 0)))
        state[:, 0] = start
    h, v, a = state
    offset = start.heights - h[0]
    _require_near(start.heights, h[0], START_TOLERANCE)
    if np.abs(v[0] - start.velocities).max() > AT_REST:
        raise InputError("point 1: the robot is at rest, so the trajectory has to start at rest")
    span, mean_speed = np.diff(times)[:, None], np.diff(h, axis=0) / np.diff(times)[:, None]
    if points.velocities is None and len(times) > 2:
        from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

        first, rest = (
            [(1, start.velocities), (2, start.accelerations)],
            [(1, [0] * 3), (2, [0] * 3)],
        )
        spline = make_interp_spline(times, h, k=5, bc_type=(first, rest))
        # A spline would swing where the user means a carriage to stand.
        standing = np.pad(mean_speed == 0.0, ((1, 1), (0, 0)))
        free = ~(standing[:-1] | standing[1:])
        v[:], a[:] = spline(times, 1) * free, spline(times, 2) * free
    elif points.accelerations is None:
        leaving = (6.0 * mean_speed - 4.0 * v[:-1] - 2.0 * v[1:]) / span
        arriving = (4.0 * v[1:] + 2.0 * v[:-1] - 6.0 * mean_speed) / span
        a[1:-1] = 0.5 * (arriving[:-1] + leaving[1:]) * (arriving[:-1] * leaving[1:] > 0.0)
    v[0], a[0], v[-1], a[-1] = start.velocities, start.accelerations, 0.0, 0.0
    if points.is_braked and len(times) > 2:
        a[-2] = 0.0
    # The small offset at the start fades out over the whole trajectory.
    w = (times / times[-1])[:, None]
    h += offset * (1.0 - w**3 * (10.0 - 15.0 * w + 6.0 * w * w))
    v -= offset * 30.0 * (w * (1.0 - w)) ** 2 / times[-1]
    a -= offset * 60.0 * w * (1.0 - w) * (1.0 - 2.0 * w) / times[-1] ** 2
    return times, state.transpose(0, 2, 1)


def _require_near(carriages: Array, first: Array, tolerance: float) -> None:
    tower = int(np.argmax(np.abs(carriages - first)))
    if abs(carriages[tower] - first[tower]) > tolerance:
        raise InputError(
            f"point 1: the trajectory starts elsewhere: carriage {tower + 1} is at"
            f" {carriages[tower]:.5f} m, not {first[tower]:.5f} m"
        )


def follow_points(
    points: JointPoints, start: Array, workspace: Workspace, limits: Limits
) -> Trajectory:
    """Return the motion through `points` from rest at the tool position `start`, or refuse it."""
    state = CarriageState.at_rest(workspace.geometry.inverse(start))
    return _follow(points.with_braking(limits), state, workspace, limits)


def take_over(
    given: JointPoints,
    state: CarriageState,
    elapsed: float,
    workspace: Workspace,
    limits: Limits,
    keep_going: Callable[[], None] = lambda: None,
    *,
    may_brake: bool = True,
) -> Trajectory:
    """Start from `state`, which the robot is in `elapsed` [s] after the trajectory's start.

    The first points are left out as far as it takes to join the others within the limits.
    Unless it `may_brake`, as when it is played slowly, it gets no room to turn round in.
    """
    if not state.is_moving and elapsed <= _LATEST:
        return follow_points(given, workspace.geometry.forward(state.heights), workspace, limits)
    points, now = given.with_braking(limits), _time_reached(given, state, elapsed)
    braking = _braking_heights(state, _bounds(limits, 0.9)) if may_brake else state.heights
    refusals, tried = [], set()
    for bridge in _BRIDGES:
        keep_going()
        first = min(int(np.searchsorted(points.times, now + bridge)), len(given.times) - 1)
        if first not in tried and points.times[first] > now + 1e-3:
            tried.add(first)
            times = np.linspace(max(now, points.times[0]), points.times[first], 9)
            left_out = np.vstack([points.interpolated(times), braking])
            try:
                return _follow(points.after(first, now), state, workspace, limits, left_out)
            except (TooFastError, OffPathError) as error:
                refusals.append(error)
    raise refusals[0] if refusals else InputError("the trajectory would be over before it began")


def _follow(
    points: JointPoints,
    state: CarriageState,
    workspace: Workspace,
    limits: Limits,
    left_out: Array | None = None,
) -> Trajectory:
    """Pass through the points exactly if the limits allow that, and else smooth them.

    On the way to the first, the carriages may also be at the heights `left_out` (n, 3).
    """
    path = JointPath(points, state, workspace.geometry)
    if left_out is not None:
        path.low[:, 0] = np.minimum(path.low[:, 0], left_out.min(axis=0))
        path.high[:, 0] = np.maximum(path.high[:, 0], left_out.max(axis=0))

    def checked(candidate: CarriagePath, lag: float = 0.0, leeway: float = 0.0) -> Trajectory:
        motion = check_timed(candidate, workspace, limits, takes_over=state.is_moving)
        check_between(candidate, path.knots, path.low - leeway, path.high + leeway, lag)
        return motion

    if points.times[0] > 0.0 and path.needs_lead_in():
        for fraction in _LEAD_INS:
            other = copy.copy(path)
            other.states = path.states.copy()
            with suppress(TriglideError):
                if other.lead_in(_bounds(limits, fraction)):
                    return checked(other)
    try:
        return checked(path)
    except (TooFastError, OffPathError) as error:
        heights, velocities, _ = path.states
        given = None if points.velocities is None else velocities
        smooth = smoothed(path.knots, heights, given, state, workspace.geometry, limits)
        window = 2.0 * limits.carriage_acceleration / (limits.carriage_jerk or np.inf)
        lag = 0.0 if state.is_moving and path.knots[1] > window else 0.5 * window
        # Smoothing rounds the corners between points. A single one has none.
        leeway = limits.carriage_acceleration * window**2 / 24.0 * (len(path.knots) > 2)
        with suppress(TriglideError):
            return checked(smooth, lag, leeway)
        raise error from None


def _bounds(limits: Limits, fraction: float) -> Bounds:
    rate, jerk = limits.usable_acceleration, limits.carriage_jerk or 1e6
    return Bounds(limits.carriage_speed, fraction * rate, fraction * jerk)


def _braking_heights(state: CarriageState, bounds: Bounds) -> Array:
    """Return heights (n, 3) that the carriages pass, if each brakes at once."""
    starts = np.transpose(state).tolist()
    curves = [SCurve.of(0.0, s, s_curve.change_velocity(s[1], s[2], 0.0, bounds)) for s in starts]
    return np.transpose([curve.at(curve.times[-1] * _SHARES)[0] for curve in curves])


def _time_reached(points: JointPoints, state: CarriageState, elapsed: float) -> float:
    """Return the trajectory's time at which it passes the robot, if that is near `elapsed`.

    A sender that continues its own last trajectory cannot know how late or early that runs.
    """
    offsets = np.linspace(-_LATEST, _EARLIEST, 211)
    heights = points.interpolated(elapsed + offsets)
    apart = np.linalg.norm(heights - state.heights, axis=1)
    nearest = int(np.argmin(apart + 1e-3 * np.abs(offsets)))  # a standstill keeps its time
    if points.times[0] <= elapsed:
        reach = _MOVING_TOLERANCE + _LATEST * float(np.abs(state.velocities).max())
        _require_near(state.heights, heights[nearest], reach)
    return elapsed + (float(offsets[nearest]) if apart[nearest] < _MOVING_TOLERANCE else 0.0)
