"""One pick from the belt: over the part, down, grip, up, over to its place, down, let go, up.

Two ordinary plans make the arches to and from the part. A slide along the belt is added to them:
it reaches the part's velocity before the tool comes down, and stops once the part is lifted. When
the belt does not do what was expected, only the slide and the second arch change.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array, Workspace, WorkspaceError
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.events import OutputEvent
from triglide_ros.motion.planning.gate import TooFastError, check_timed
from triglide_ros.motion.planning.home import ceiling
from triglide_ros.motion.planning.online.s_curve import Bounds, SCurve
from triglide_ros.motion.planning.online.sum_path import SumPath
from triglide_ros.motion.planning.planner import plan
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.program import Program, Tool, Waypoint
from triglide_ros.picking.gripper import Gripper
from triglide_ros.picking.reach import SPEED_RESERVE, BeltError, reach_of
from triglide_ros.picking.slide import Travel, expected, merged, stopped, time_to_reach

# Shares of the speed and acceleration limits for the arches. What is left is the slide's.
_FRACTIONS = ((0.995, 0.8), (0.92, 0.75), (0.8, 0.7), (0.62, 0.55), (0.45, 0.45), (0.3, 0.3))
_SETTING_OUT = 0.6  # of the slide's acceleration
_UP = np.array([0.0, 0.0, 1.0])
_MET = 3e-4  # m: a remaining mismatch of the meeting point that is left to the slide
_ASTRAY = 0.004  # m from the part, while the tool is low
_UNDER_THE_TOP = 0.06  # m


class NotYetError(BeltError):
    """The part is upstream for about `wait` [s] more."""

    def __init__(self, wait: float) -> None:
        super().__init__("the part is still upstream")
        self.wait = wait


@dataclass(frozen=True, eq=False)
class Pick:
    """`part` [m] is where it was seen, and the belt carries it along the unit vector `direction`.

    The tool is `lift` [m] above both ends when it moves across, and stays for the two times [s].
    """

    part: Array
    place: Array
    direction: Array
    lift: float
    grip_time: float
    release_time: float
    workspace: Workspace
    limits: Limits
    gripper: Gripper = field(default_factory=Gripper)

    def check(self) -> None:
        """Raise WorkspaceError if no motion of the belt would make it possible."""
        top = max(self.part[2], self.place[2]) + self.lift
        try:
            self.workspace.check(np.array([self.place, [*self.place[:2], top]]))
        except WorkspaceError as error:
            raise error.at("the place") from None
        try:
            reach_of(self.part, self.direction, 0.0, self.lift, self.workspace, self.limits)
        except WorkspaceError as error:
            raise error.at("the part never comes within reach") from None

    def point(self, distance: float) -> Array:
        return self.part + distance * self.direction

    def gains(self, distance: float) -> Array:
        """Return the carriages' speeds over the belt's, for a tool that follows it there."""
        return self.workspace.geometry.jacobian(self.point(distance)) @ self.direction


class _Approach(NamedTuple):
    """The arch from the time `start` on. It ends `meet` [m] downstream of the sighting."""

    start: float
    plan: Trajectory
    meet: float
    attempt: int
    low: float
    """When it has come half way down."""
    events: list[OutputEvent]


@dataclass(frozen=True, eq=False)
class Cycle:
    """A pick as it is planned. `motion` starts at `start`; all times [s] are on one clock."""

    pick: Pick
    approach: _Approach
    target: SCurve
    """What the slide has to be, for the tool to be over the part."""
    slide: SCurve
    start: float
    motion: Trajectory
    clears: float
    """When it has lifted the part half way."""
    released: float

    @property
    def grips(self) -> float:
        return self.approach.start + self.approach.plan.duration

    @property
    def lifts(self) -> float:
        return self.grips + self.pick.grip_time

    def deviation(self, time: float, belt: Travel) -> float:
        """Return how far [m] the part will be from where it was expected, while the tool is low."""
        times = np.linspace(max(time, self.approach.low), self.lifts, 4)
        now = expected(time, belt).at(times)[0] - self.approach.meet
        return float(np.abs(now - self.target.at(times)[0]).max())

    def revised(self, time: float, belt: Travel) -> Cycle:
        """Return the rest from `time` on, when the part has come `belt` from its sighting."""
        state = Travel.at(self.slide, time)
        for attempt in range(self.approach.attempt, len(_FRACTIONS))[:2]:
            with suppress(TooFastError):
                return _complete(self.pick, self.approach, time, state, belt, attempt)
        raise BeltError("the belt has become too fast to follow within the limits")


def plan_cycle(pick: Pick, origin: Array, start: float, belt: Travel, *, rises: bool) -> Cycle:
    """Return the earliest pick from rest at `origin` at the time `start`, when the belt is `belt`.

    A tool that `rises` stands on a part that it has just let go.
    """
    machine = pick.workspace, pick.limits
    first, last = reach_of(pick.part, pick.direction, belt.velocity, pick.lift, *machine)
    ahead, meet = expected(start, belt), belt.distance + 0.5 * belt.velocity
    refusal: TriglideError = BeltError("the belt is too fast to follow within the limits")
    for attempt in range(len(_FRACTIONS)):
        tried: tuple[float, float] | None = None
        try:
            for _ in range(6):
                meet = min(max(meet, first), last)
                approach = _approach(pick, origin, start, meet, belt, attempt, rises)
                speed = Travel.at(ahead, approach.low).velocity
                joining = time_to_reach(speed, _gentle(_bounds_at(pick, meet, speed, attempt)))
                miss = Travel.at(ahead, approach.low - 0.5 * joining - 0.01).distance - meet
                if meet == first and miss < -_MET:
                    raise NotYetError(-miss / max(speed, 1e-3))
                if meet == last and miss > _MET:
                    raise WorkspaceError("the part would be out of reach first", meet + miss, last)
                if abs(miss) <= _MET:
                    break
                slope = (tried[1] - miss) / (meet - tried[0]) if tried and meet != tried[0] else 1.0
                tried, meet = (meet, miss), meet + miss / min(max(slope, 0.3), 3.0)
            return _complete(pick, approach, start, Travel(0.0, 0.0), belt, attempt)
        except NotYetError:
            raise
        except (TooFastError, BeltError):
            continue
        except WorkspaceError as error:
            refusal = error
            break
    if meet < 0.75 * first + 0.25 * last and belt.velocity > 0.0:  # it gets easier further in
        raise NotYetError(0.004 / belt.velocity)
    raise refusal


def _approach(
    pick: Pick, origin: Array, start: float, meet: float, belt: Travel, attempt: int, rises: bool
) -> _Approach:
    point, half = pick.point(meet), 0.5 * pick.lift
    over_place = pick.place[2] + pick.lift  # a stop may have left the tool down in the tray
    top = max(point[2], origin[2] if rises else point[2]) + pick.lift
    top = max(top, over_place) if origin[2] < over_place - 1e-6 else top
    # From home, a delta has to come down before it can go sideways.
    leave = max(min(origin[2], ceiling(origin[None], pick.workspace)[0] - _UNDER_THE_TOP), top)
    feed = _vertical_feed(pick, meet, belt, attempt, -1.0)
    waypoints = [
        *[Waypoint((*origin[:2], leave), blend_radius=half)] * bool(abs(leave - origin[2]) > 1e-6),
        Waypoint((*point[:2], top), blend_radius=half),
        Waypoint(point.tolist(), feed),
    ]
    arch = plan(Program.of(waypoints), origin, pick.workspace, _shared(pick.limits, attempt))
    profile = arch.profile
    low = float(np.interp(profile.s[-1] - half, profile.s, profile.t)) + 0.5 * profile.window
    return _Approach(start, arch, meet, attempt, start + low, pick.gripper.new_events())


def _complete(
    pick: Pick, approach: _Approach, time: float, state: Travel, belt: Travel, attempt: int
) -> Cycle:
    """Add the slide, which is in `state` at `time`, and the arch to the place."""
    target = expected(time, belt._replace(distance=belt.distance - approach.meet))
    grips = approach.start + approach.plan.duration
    lifts, half, limits = grips + pick.grip_time, 0.5 * pick.lift, _shared(pick.limits, attempt)
    speed = Travel.at(target, approach.low).velocity
    bounds = _bounds_at(pick, approach.meet, speed, approach.attempt)
    spare = max(bounds.acceleration - abs(belt.acceleration), 0.3 * bounds.acceleration)
    bounds = bounds._replace(acceleration=spare)
    slide = _joining(SCurve.of(time, state), target, approach.low, bounds)
    low = np.linspace(max(time, approach.low), lifts, 12)
    if np.abs(slide.at(low)[0] - target.at(low)[0]).max() > _ASTRAY:
        raise BeltError("the belt has changed its speed too quickly to follow")

    leaving = Travel.at(target, lifts + 0.1)
    there = approach.meet + leaving.distance
    pick.workspace.check(pick.point(there))
    feed = _vertical_feed(pick, there, leaving, attempt, 1.0)
    rate = min(limits.usable_acceleration, limits.vertical_acceleration or np.inf)
    rising = min(feed, (2.0 * rate * half) ** 0.5)  # its speed half way up
    clears = lifts + half / rising + 0.5 * (rising / rate + limits.smoothing)
    slide = stopped(slide, clears, _bounds_at(pick, there, leaving.velocity, attempt))
    origin = pick.point(approach.meet + Travel.at(slide, slide.times[-1]).distance)
    top = max(origin[2], pick.place[2]) + pick.lift
    over_place = Waypoint((*pick.place[:2], top), blend_radius=half)
    waypoints = [
        Waypoint((*origin[:2], top), feed, half),
        over_place,
        Waypoint(pick.place.tolist(), tool=Tool.OFF, dwell=pick.release_time),
        over_place,
    ]
    arch = plan(Program.of(waypoints), origin, pick.workspace, limits)
    lets_go = lifts + float(arch.switches.times[0])
    if slide.times[-1] > lets_go - half / limits.carriage_speed:
        raise TooFastError("at the place", "the belt's speed", leaving.velocity, 0.0, "m/s")

    plans = [(approach.start, approach.plan), (lifts, arch)]
    along = [slide.along(pick.direction)]
    path = SumPath(pick.workspace.geometry, time, -origin, plans, along, "with the belt")
    motion = check_timed(path, pick.workspace, pick.limits, takes_over=time > approach.start)
    leaves = lets_go + pick.release_time
    motion = pick.gripper.working(
        motion, approach.events, grips - time, lets_go - time, leaves - time
    )
    return Cycle(pick, approach, target, slide, time, motion, clears, leaves)


def _joining(slide: SCurve, target: SCurve, by: float, bounds: Bounds) -> SCurve:
    """Return `slide`, merging into `target`. At rest it waits, as long as it is there `by` then."""
    time = float(slide.times[0])
    if max(map(abs, Travel.at(slide, time)[1:])) < 1e-9:
        latest = by - time_to_reach(Travel.at(target, by).velocity, _gentle(bounds))
        for begin in np.arange(latest, time, -0.01)[:60].tolist():
            joined, arrival = merged(slide, target, begin, _gentle(bounds))
            if arrival <= by + 0.03:
                return joined
    return merged(slide, target, time, bounds)[0]


def _gentle(bounds: Bounds) -> Bounds:
    """Return the bounds for setting out, which leave enough to catch a belt that then speeds up."""
    return bounds._replace(acceleration=_SETTING_OUT * bounds.acceleration)


def _shared(limits: Limits, attempt: int) -> Limits:
    speed, rate = _FRACTIONS[attempt]
    return replace(
        limits,
        carriage_speed=speed * limits.carriage_speed,
        tool_speed=speed * limits.tool_speed,
        carriage_acceleration=rate * limits.carriage_acceleration,
        tool_acceleration=rate * limits.tool_acceleration,
        carriage_jerk=rate * limits.carriage_jerk,
        vertical_speed=0.995 * limits.vertical_speed,
        vertical_acceleration=0.99 * limits.vertical_acceleration,
    )


def slide_bounds(limits: Limits, share: float, speed: float) -> Bounds:
    rate = min(limits.usable_acceleration, limits.tool_acceleration)
    return Bounds(speed, share * rate, share * (limits.carriage_jerk or 200.0 * rate))


def _bounds_at(pick: Pick, distance: float, speed: float, attempt: int) -> Bounds:
    gain = max(float(np.abs(pick.gains(distance)).max()), 0.5)
    share = (0.98 - _FRACTIONS[attempt][1]) / gain
    return slide_bounds(pick.limits, share, abs(speed) + 0.3 * pick.limits.carriage_speed)


def _vertical_feed(pick: Pick, distance: float, belt: Travel, attempt: int, sense: float) -> float:
    """Return the speed [m/s] that the belt leaves for going up, or down if `sense` is −1."""
    gains, limits = pick.gains(distance), pick.limits
    reserve = SPEED_RESERVE + 0.3 * abs(belt.acceleration)
    taken = float((sense * gains * belt.velocity + np.abs(gains) * reserve).max())
    room = max(limits.carriage_speed - taken, 0.1 * limits.carriage_speed)
    return min(_FRACTIONS[attempt][0] * room, limits.vertical_speed or np.inf)
