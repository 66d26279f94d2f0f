"""A move to a point, in place of a running one.

The tool stays near the convex hull of the path on which it would have braked and of its targets.
Braking and then going straight always does so. Two quicker ways are taken if they pass the gate:
S-curves along and across the way, and a straight move that sets out while the brake still acts.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array, Workspace, WorkspaceError
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.braking import brake
from triglide_ros.motion.planning.contract import OffPathError, check_hull
from triglide_ros.motion.planning.curve import norm, with_carriages
from triglide_ros.motion.planning.gate import HANDOVER_SLACK, check_timed
from triglide_ros.motion.planning.online import s_curve
from triglide_ros.motion.planning.online.s_curve import Bounds, Phase, SCurve
from triglide_ros.motion.planning.online.sum_path import SumPath
from triglide_ros.motion.planning.planner import plan
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.program import Program, Waypoint

CLEARANCE = 2e-5
"""How far [m] jogs and targets keep from the workspace's edge."""

_STRAIGHTENING = 0.04  # s in which motion across the way is to be taken out
_SETTING_OUT = (0.03, 0.2, 0.5, 1.0)  # shares of the time until the brake begins to ease off
_NEARLY_IN_TIME = 1.3  # times a streamed target's time; the next one comes before it would matter
_NO_JERK_LIMIT = 1e6  # m/s³
_FLATTENING = 0.002  # s


class Aim(NamedTuple):
    """A tool position [m], and the highest speed [m/s] on the way there unless that is 0."""

    position: tuple[float, ...]
    speed: float = 0.0


def retarget(
    running: Trajectory,
    time: float,
    aim: Aim,
    workspace: Workspace,
    limits: Limits,
    *,
    arrival: float = 0.0,
    earlier: Sequence[Array] = (),
    may_brake: bool = True,
    stops_at_edge: bool = False,
) -> list[Trajectory]:
    """Return the motions that replace `running` from its `time` [s] on, or raise why none can.

    The tool comes to rest at `arrival` [s] if it can, and else as soon as possible. `earlier` are
    targets that it has yet to reach. Unless it `may_brake`, it has to be heading for them already.
    """
    target, state = np.array(aim.position), np.array(running.sample([time])[:3])[:, 0]
    is_moving = np.abs(state[1:]).max() > 1e-9
    if stops_at_edge and not workspace.contains(target):
        target = last_inside(state[0], target, workspace)
        if not is_moving and np.abs(target - state[0]).max() < 1e-6:
            return []
    aim, targets = Aim(tuple(target), aim.speed), np.array([*earlier, target])
    curves = _s_curves(state, aim, arrival, workspace, limits)
    first = next(curves, None)
    if first and (first.duration <= _NEARLY_IN_TIME * arrival or (is_moving and not may_brake)):
        with suppress(TriglideError):
            return [_checked(first, state[:1], targets, workspace, limits)]
    if is_moving and not may_brake:
        raise OffPathError("the tool has to brake first")

    braking = [brake(running, time, limits).motion.after(0.0)] if is_moving else []
    rest = braking[0].end if braking else state[0]
    try:
        line = plan(Program.of([Waypoint(*aim)]), rest, workspace, limits)
    except WorkspaceError:
        if not stops_at_edge:
            raise
        edge = Aim(tuple(last_inside(rest, target, workspace)))
        with suppress(WorkspaceError):  # unless the tool stands in a keep-out box, or outside
            return retarget(running, time, edge, workspace, limits, arrival=arrival)
        return braking
    longest = max(line.duration + sum(motion.duration for motion in braking), arrival) + 1e-6
    candidates = [first, *curves] if first else []
    path = state[:1]
    if braking:
        path = braking[0].sample(np.linspace(0.0, braking[0].duration, 5)).position
        candidates += _overlaps(braking[0], line, workspace)
    for candidate in sorted(candidates, key=lambda each: abs(each.duration - arrival)):
        if candidate.duration < longest:
            with suppress(TriglideError):
                return [_checked(candidate, path, targets, workspace, limits)]
    return [*braking, line]


def last_inside(start: Array, target: Array, workspace: Workspace) -> Array:
    """Return how far the straight line from `start` to `target` stays just inside the workspace."""
    way = target - start
    way *= min(1.0, 4.0 * max(workspace.switch_heights) / max(float(np.abs(way).max()), 1e-12))
    allowed = np.maximum(workspace.excess(start[None]), -CLEARANCE) + 1e-12
    low, high = 0.0, workspace.keep_out.seen_from(start).free_share(way, CLEARANCE)
    for _ in range(3):
        shares = np.linspace(low, high, 129)
        outside = (workspace.excess(start + shares[:, None] * way) > allowed).any(axis=0)
        if not outside.any():
            return start + high * way
        first = max(int(np.argmax(outside)), 1)
        low, high = shares[first - 1], shares[first]
    return start + low * way


def _checked(
    path: SumPath, braking: Array, targets: Array, workspace: Workspace, limits: Limits
) -> Trajectory:
    times = np.union1d(path.times, np.linspace(0.0, path.duration, 48))
    times = np.union1d(times, 0.5 * (times[:-1] + times[1:]))
    tool = path.derive_tool(times, path.piece_at(times))
    check_hull(tool[0].T, braking, targets)
    carriages = with_carriages(workspace.geometry, tool).carriages
    if limits.share(2, tool[2], carriages[2]) > HANDOVER_SLACK[1]:  # the usual reason, found soon
        raise OffPathError("it would accelerate too hard")
    return check_timed(path, workspace, limits, takes_over=True)


def _s_curves(
    state: Array, aim: Aim, arrival: float, workspace: Workspace, limits: Limits
) -> Iterator[SumPath]:
    """Yield paths on which the motion along the way and that across it end together."""
    way, geometry = aim.position - state[0], workspace.geometry
    if not workspace.contains(aim.position):
        return
    axes = np.linalg.qr(np.column_stack([way, state[1], np.eye(3)]))[0].T
    starts = (np.array([way, state[1], state[2]]) @ axes.T).T.tolist()
    gains = geometry.jacobian(state[0] + np.outer(np.linspace(0.0, 1.0, 5), way)) @ axes.T
    units = [(axis, gain.T) for axis, gain in zip(axes, gains.transpose(2, 0, 1), strict=True)]
    fullest = [
        Bounds(
            min(1.0 / limits.share(1, *unit), aim.speed or np.inf),
            1.0 / limits.ramp_time(*unit),
            1.0 / (limits.share(3, *unit) or 1.0 / _NO_JERK_LIMIT),
        )
        for unit in units
    ]
    _, drifts, swerves = np.abs(starts[1:]).T
    needed = (drifts / _STRAIGHTENING + swerves) / [most.acceleration for most in fullest[1:]]
    for across in (min(max(2.0 * needed.max(), 0.01), 0.45), 0.6):  # its share of the limits
        shares = (0.99 - across, 0.7 * across, 0.7 * across)
        bounds = [
            Bounds((0.995 - 0.1 * across) * most.speed, share * most[1], share * most.jerk)
            for share, most in zip(shares, fullest, strict=True)
        ]
        phases: list[list[Phase]] = []
        for (distance, v, a), bound in zip(starts, bounds, strict=True):
            due = s_curve.duration(phases[0]) if phases else arrival
            phases.append(s_curve.cover(distance, v, a, bound, due))
        curves = [
            SCurve.of(0.0, (0.0, v, a), own).along(axis)
            for (_, v, a), own, axis in zip(starts, phases, axes, strict=True)
        ]
        path = SumPath(geometry, 0.0, state[0], [], curves)
        if not aim.speed or _keeps_to(aim.speed, path, s_curve.duration(phases[0][:3])):
            yield path


def _keeps_to(speed: float, path: SumPath, since: float) -> bool:
    times = np.linspace(since, path.duration, 64)
    return bool(norm(path.derive_tool(times, path.piece_at(times))[1]).max() <= speed)


def _overlaps(braking: Trajectory, line: Trajectory, workspace: Workspace) -> list[SumPath]:
    """Return paths that add the `line`, which starts where the brake ends, to the brake."""
    curve, easing = _flattened(braking), braking.duration - 0.9 * braking.profile.window
    return [
        SumPath(workspace.geometry, 0.0, -braking.end, [(share * easing, line)], [curve])
        for share in _SETTING_OUT
    ]


def _flattened(motion: Trajectory) -> SCurve:
    """Return cubics close to a short motion that ends at rest. They keep nothing of it alive."""
    times = np.linspace(0.0, motion.duration, max(int(motion.duration / _FLATTENING), 8) + 1)
    found, step, w = motion.sample(times), times[1], times / times[-1]

    def integrated(a: Array, x0: Array | float, v0: Array | float) -> tuple[Array, Array]:
        gains = 0.5 * step * (a[:, :-1] + a[:, 1:])
        v = v0 + np.pad(np.cumsum(gains, axis=1), ((0, 0), (1, 0)))
        ways = step * (v[:, :-1] + step * (2.0 * a[:, :-1] + a[:, 1:]) / 6.0)
        return x0 + np.pad(np.cumsum(ways, axis=1), ((0, 0), (1, 0))), v

    a, start = found.acceleration.T, (found.position[:1].T, found.velocity[:1].T)
    # Two small bumps of acceleration make it end exactly where the motion does, and at rest.
    bumps = np.array([w * (1.0 - w), w * (1.0 - w) * (1.0 - 2.0 * w)])
    x, v = integrated(a, *start)
    effect = np.array(integrated(bumps, 0.0, 0.0))[..., -1]
    a = a + np.linalg.solve(effect, [motion.end - x[:, -1], -v[:, -1]]).T @ bumps
    x, v = integrated(a, *start)
    return SCurve(times, np.array([x, v, a, np.diff(a, append=0.0) / step]))
