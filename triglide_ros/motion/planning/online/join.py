"""Carries a running trajectory on into the next program, without stopping between them.

The end of the running path and the new program are planned as one. Up to where the running plan
begins to brake for its end, or the new blend begins, the two plans have the same path and nearly
the same speed. There the raw progress goes over from one to the other, by a short ramp.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Workspace
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.braking import rejoin
from triglide_ros.motion.planning.events import OutputEvent, OutputEvents
from triglide_ros.motion.planning.gate import keeps_limits
from triglide_ros.motion.planning.planner import plan
from triglide_ros.motion.planning.ramp import ramp
from triglide_ros.motion.planning.shape.path import Path
from triglide_ros.motion.planning.timing.profile import Profile
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.program import BLEND, TOOL, Program

_ALIKE = 0.012  # the share by which two plans of one path may differ in speed
_EARLIER = (0.0, 0.008, 0.03, 0.08)  # s
_FRACTIONS = (0.9, 0.4)
_RUN_UP = 10.0  # braking distances of the old path that are planned again
_NEIGHBOURS = 3  # junctions over which one blend can change another


class Join(NamedTuple):
    """`motion` takes over at the running trajectory's `time` [s].

    The running path's parameter s is `shift` [m] less on the new one.
    """

    time: float
    motion: Trajectory
    shift: float


def join(
    running: Trajectory,
    earliest: float,
    following: Program,
    workspace: Workspace,
    limits: Limits,
    keep_going: Callable[[], None] = lambda: None,
) -> Join | None:
    """Return how to go on into `following`, at the time `earliest` [s] or later.

    None means that the tool stops between them: no blend was asked for, there is no room for one,
    a beam has to go off, or it is too late.
    """
    path = running.curve
    if not isinstance(path, Path) or earliest >= running.duration:
        return None
    table = path.program.table
    asked = table[path.segments.rows[-1] :, BLEND].min()
    if not asked or path.dwells[-1] or running.events.left_on(len(running.events)):
        return None
    reached = float(running.profile.raw(earliest)[0])
    left = 0.5 * (path.knots[-1] - max(path.edges[-2], reached))
    for radius in [asked, left] if 0.0 < left < asked else [asked]:
        first = _first_junction(path, radius, limits)
        rows = table[path.segments.rows[first] :].copy()
        rows[path.segments.rows[-1] - path.segments.rows[first] :, BLEND] = radius
        if path.in_curves[first:].any():  # part of a fitted curve would be fitted differently
            return None
        outputs = path.program.between(int(path.segments.rows[first]), len(table)).outputs
        outputs += tuple((len(rows) + row, each) for row, each in following.outputs)
        both = Program(np.vstack([rows, following.table]), outputs=outputs)
        if following.tolerances is not None:
            both = both.with_tolerance(np.append(np.zeros(len(rows)), following.tolerances))
        try:
            onward = plan(both, path.segments.points[:, first], workspace, limits, keep_going)
        except TriglideError:  # the blend would leave the workspace
            continue
        if found := _go_over(running, earliest, onward, first, following, limits):
            return found
    return None


def _first_junction(path: Path, radius: float, limits: Limits) -> int:
    """Return the last stop, or else a junction from which there is room to get up to speed."""
    run_up = _RUN_UP * limits.carriage_speed * (limits.longest_ramp + limits.smoothing) / 2.0
    far = int(np.searchsorted(path.knots, path.knots[-1] - radius - run_up)) - 2 * _NEIGHBOURS
    return max(int(np.flatnonzero(path.stops[:-1])[-1]), far)


def _go_over(
    running: Trajectory,
    earliest: float,
    onward: Trajectory,
    first: int,
    following: Program,
    limits: Limits,
) -> Join | None:
    old, new, profile = running.curve, onward.curve, running.profile
    assert isinstance(old, Path) and isinstance(new, Path)
    shift, corner = float(old.knots[first]), len(old.knots) - 1 - first
    with_window = _with_window(onward, profile.window)
    if new.stops[corner] or with_window is None:
        return None
    # The stretch of the old path that the new one shares.
    settled = 0 if old.stops[first] else _NEIGHBOURS
    radii = np.array([old.radii[first:], new.radii[: corner + 1]])[:, settled:]
    differs = int(np.argmax(np.append(np.abs(radii[0] - radii[1])[:-1] > 1e-12, True)))
    begin = old.knots[first + settled]
    end = old.knots[first + settled + differs] - radii[:, differs].max()
    best = _last_agreement(profile, with_window.profile, shift, begin, end)
    if best is None:
        return None
    departure = profile.raw_time_at(begin) if begin > profile.s[1] else 0.0
    for time in dict.fromkeys(max(best - sooner, earliest, departure) for sooner in _EARLIER):
        position, speed = (float(value) for value in profile.raw(time))
        if position > end + 1e-12 or (not speed and time < best):
            continue
        # The running motion's events stay themselves, since one with a lead may have been played.
        done, planned = running.events.passed(time), with_window.events
        added = int(np.count_nonzero(following.table[:, TOOL])) + len(following.outputs)
        events = [*running.events.events[done:], *planned.events[len(planned) - added :]]
        if len(events) > len(planned):
            continue
        to_come = OutputEvents(planned.times[len(planned) - len(events) :], events)
        rest, left_on = replace(with_window, events=to_come), running.events.left_on(done)
        for fraction in _FRACTIONS:
            shifted = replace(profile, s=profile.s - shift)
            if motion := _ramp_over(shifted, time, rest, left_on, fraction, limits):
                return Join(time, motion, shift)
    return None


def _with_window(trajectory: Trajectory, window: float) -> Trajectory | None:
    """Two plans' windows differ as their final slowdowns do. The running one cannot change."""
    profile = trajectory.profile
    stretch = window / profile.window if window else 1.0
    if stretch < 0.99:
        return None
    stretch = max(stretch, 1.0)
    return trajectory.retimed(
        Profile(profile.t * stretch, profile.s, profile.v / stretch, window),
        trajectory.duration * stretch,
        OutputEvents(trajectory.events.times * stretch, trajectory.events.events),
    )


def _last_agreement(
    old: Profile, new: Profile, shift: float, begin: float, end: float
) -> float | None:
    """Return the old plan's last time between two places at which it is about as fast as the new.

    If it is slower all the way, as after a pause, that is its first time there.
    """
    knots = np.flatnonzero((old.s >= begin - 1e-12) & (old.s <= end + 1e-12) & (old.t >= 0.0))
    if not len(knots):
        return None
    speeds = np.sqrt(np.interp(old.s[knots] - shift, new.s, new.v**2))
    alike = knots[np.abs(old.v[knots] - speeds) <= _ALIKE * speeds + 1e-5]
    return float(old.t[alike[-1] if len(alike) else knots[0]])


def _ramp_over(
    old: Profile,
    time: float,
    onward: Trajectory,
    left_on: list[OutputEvent],
    fraction: float,
    limits: Limits,
) -> Trajectory | None:
    """Speed up or slow down from the old progress at `time`, until the new one's speed is met."""
    new, (position, speed) = onward.profile, (float(value) for value in old.raw(time))
    s, v = np.array([position]), np.zeros(1)
    passing = new.raw_time_at(position)
    if speed > 0.0 or new.raw(passing)[1] > 0.0:
        s, v, _ = ramp(onward, passing, max(speed, 0.0), fraction, limits)
    if len(v) > 1 and not v[-1]:
        return None
    t = np.append(0.0, np.cumsum(2.0 * np.diff(s) / (v[:-1] + v[1:])))
    meeting, reached = new.raw_time_at(s[-1]), float(t[-1])
    following = int(np.searchsorted(new.t, meeting + 1e-12, "right"))
    start = old.until(time, t, s, v)
    motion = rejoin(onward, start, reached, meeting, following, left_on, onward.events)
    until = reached + new.window + 1e-6
    return motion if keeps_limits(onward.curve, motion.profile, until, limits) else None
