"""Brakes a trajectory on its path, and sets it going again from where it stopped."""

from dataclasses import dataclass

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.events import OutputEvent, OutputEvents
from triglide_ros.motion.planning.gate import keeps_limits
from triglide_ros.motion.planning.ramp import ramp
from triglide_ros.motion.planning.timing.profile import Profile
from triglide_ros.motion.planning.trajectory import Trajectory

_BRAKING_FRACTIONS = (0.97, 0.7, 0.4, 0.15)
_STARTING_FRACTIONS = (0.95, 0.7, 0.4, 0.2, 0.1, 0.03, 0.01, 0.003, 0.001)
# The trajectory itself may sit on a limit, and each check samples it differently.
_SLACK = (1.0004, 1.0008, 1.0012)


@dataclass(frozen=True, eq=False)
class Halt:
    """How `original` is brought to rest: `motion` takes its place from `time` [s] on."""

    original: Trajectory
    time: float
    motion: Trajectory
    switches_done: int
    """How many of the original's output events have been passed by then."""


def brake(trajectory: Trajectory, time: float, limits: Limits) -> Halt:
    """Return the shortest stop on the path that begins at `time` [s] and keeps the limits.

    Where the path leaves no room to brake at once, as in a tight blend, it runs on a little.
    """
    profile, delay = trajectory.profile, 0.0
    time, slack = min(time, trajectory.duration), tuple(map(max, _SLACK, trajectory.slack))
    while True:
        begin = min(time + delay, float(profile.t[-1]))
        for fraction in _BRAKING_FRACTIONS:
            s, v, _ = ramp(trajectory, begin, None, fraction, limits)
            ending = Profile.through(s, v, profile.window, 0.0)
            t = ending.t[1:] if v[0] else np.array([0.0, profile.window])
            first = int(np.searchsorted(profile.t, time, "right"))
            delayed = slice(first, max(first, int(np.searchsorted(profile.t, begin))))
            now_s, now_v = profile.raw(time)
            stopping = profile.until(
                time,
                np.concatenate([[0.0], profile.t[delayed] - time, t + (begin - time)]),
                np.concatenate([[now_s], profile.s[delayed], ending.s[1:]]),
                np.concatenate([[now_v], profile.v[delayed], ending.v[1:]]),
            )
            if not v[0] or keeps_limits(trajectory.curve, stopping, stopping.t[-1], limits, slack):
                return _halt(trajectory, time, stopping)
        delay = 2.0 * delay + 0.004


def resume(halt: Halt, limits: Limits) -> Trajectory:
    """Return the rest of the halted trajectory, from standstill to where it rejoins its timing."""
    position = float(halt.motion.profile.s[-1])
    return restart(halt.original, position, halt.time, halt.switches_done, limits)


def restart(
    original: Trajectory, position: float, time: float, events_done: int, limits: Limits
) -> Trajectory:
    """Return the rest of `original` for a tool that stands at its parameter `position`.

    The trajectory was left at `time` [s], which says how much of a dwell remains.
    """
    profile, window, events = original.profile, original.profile.window, original.events
    beams = [OutputEvent.beam() for event in events.left_on(events_done) if event.is_beam]
    rest = OutputEvents(events.times[events_done:], events.events[events_done:])
    after = min(int(np.searchsorted(profile.s, position - 1e-12)), len(profile.s) - 1)
    if profile.v[after] == 0.0 and profile.s[after] - position < 1e-9:
        # It came to rest on one of its own stops; only what is left of the wait remains.
        leaves = profile.t[np.searchsorted(profile.s, profile.s[after], "right") - 1]
        join = float(min(max(time, profile.t[after] + window), leaves))
        start = Profile.through(profile.s[after : after + 1], np.zeros(1), window)
        following = int(np.searchsorted(profile.t, join, "right"))
        return rejoin(original, start, 0.0, join, following, beams, rest)
    passed, slack = profile.raw_time_at(position), tuple(map(max, _SLACK, original.slack))
    for fraction in _STARTING_FRACTIONS:
        s, v, following = ramp(original, passed, 0.0, fraction, limits)
        start = Profile.through(s, v, window)
        reached = float(start.t[-1] if v[-1] else start.t[-2])
        gap = profile.s[following] - s[-1]
        join = profile.t[following] - (2.0 * gap / (v[-1] + profile.v[following]) if gap else 0.0)
        resumed = rejoin(original, start, reached, float(join), following, beams, rest)
        if keeps_limits(original.curve, resumed.profile, reached + window, limits, slack):
            return resumed
    raise TriglideError("there is no way to resume here within the limits")


def rejoin(
    original: Trajectory,
    start: Profile,
    reached: float,
    join: float,
    following: int,
    at_once: list[OutputEvent],
    to_come: OutputEvents,
) -> Trajectory:
    """Return `start` up to `reached` [s], and then the original from its time `join` on.

    `following` is the original's first knot after that, and `to_come` has the original's times.
    """
    profile = original.profile
    shift, kept = reached - join, start.t <= reached
    joined = Profile(
        np.append(start.t[kept], np.maximum(profile.t[following:] + shift, reached)),
        np.append(start.s[kept], profile.s[following:]),
        np.append(start.v[kept], profile.v[following:]),
        profile.window,
    )
    times = to_come.times
    when = np.maximum(times + shift, 0.0)
    on_ramp = (times < join + profile.window - 1e-6) & (reached > 0.0)
    if on_ramp.any():
        when[on_ramp] = np.maximum(joined.time_at(profile.sample(times[on_ramp])[0]), 0.0)
    duration = max(original.duration + shift, reached + profile.window if reached else 0.0)
    events = _events(at_once, np.maximum.accumulate(when), list(to_come.events))
    return original.retimed(joined, duration, events)


def _halt(trajectory: Trajectory, time: float, stopping: Profile) -> Halt:
    """Carry over the momentary outputs that are on, and the events that the brake still passes."""
    profile, events = trajectory.profile, trajectory.events
    latest = profile.t[np.searchsorted(profile.s[:-1], stopping.s[-1])]
    done, near = events.passed(time), events.passed(latest + stopping.window)
    places = profile.sample(events.times[done:near])[0]
    places = places[places < stopping.s[-1] - 1e-9]
    when = np.maximum(stopping.time_at(places), 0.0) if len(places) else places
    passed = _events(events.left_on(done), when, list(events.events[done : done + len(places)]))
    motion = trajectory.retimed(stopping, float(stopping.t[-1]), passed)
    return Halt(trajectory, time, motion, done + len(places))


def _events(at_once: list[OutputEvent], times: Array, later: list[OutputEvent]) -> OutputEvents:
    return OutputEvents(np.append(np.zeros(len(at_once)), times), at_once + later)
