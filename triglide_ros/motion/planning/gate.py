"""The checks that every path passes, whole, before the tool takes it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array, UnreachableError, Workspace, WorkspaceError
from triglide_ros.kinematics.workspace import TOLERANCE
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.curve import Curve, Indices, Mask, TimedPath
from triglide_ros.motion.planning.timing.limit_usage import limit_usage
from triglide_ros.motion.planning.timing.profile import Profile
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.program import POSITION, Program

HANDOVER_SLACK = (1.0006, 1.005, 1.02)
"""The shares of the speed, acceleration and jerk limits that a plan in progress may be using."""

_BLOCK = 1 << 14
_LONGEST_CELL = 0.004  # s

Locate = Callable[[Array], tuple[Array, Indices]]
"""From values of `s` to the tool's positions (3, n), and the stretch that each is on."""


class TooFastError(TriglideError):
    """A trajectory asks for more than a limit allows."""

    def __init__(self, place: str, quantity: str, value: float, limit: float, unit: str) -> None:
        super().__init__(
            f"{place}: too fast: {quantity} would reach {value:.4g} {unit}, above the limit of"
            f" {limit:.4g} {unit}"
        )
        self.value, self.limit, self.unit = value, limit, unit


def check_waypoints(program: Program, workspace: Workspace) -> None:
    """Raise WorkspaceError for the first waypoint outside."""
    for first in range(0, len(program), _BLOCK):
        points = program.table[first : first + _BLOCK, POSITION]
        outside = ~workspace.contains(points)
        if outside.any():
            row = int(np.argmax(outside))
            _refuse(workspace, points[row], 0.0, program.place(first + row))


def exact_near_edges(program: Program, start: Array, workspace: Workspace) -> Program:
    """Take the path tolerance from waypoints at which a curve could stray out of the workspace.

    A curve that lies flat on the floor keeps it, since that stays flat.
    """
    if program.tolerances is None:
        return program
    points, tolerances = program.table[:, POSITION], program.tolerances.copy()
    z = np.concatenate([start[2:], points[:, 2], points[-1:, 2]])
    is_level = (z[:-2] == z[1:-1]) & (z[1:-1] == z[2:])
    lifted = points + np.outer(is_level * 4.0 * tolerances, (0.0, 0.0, 1.0))
    for first in range(0, len(program), _BLOCK):
        block = slice(first, first + _BLOCK)
        tolerances[block] *= workspace.excess(lifted[block]).max(axis=0) < -3.0 * tolerances[block]
    return replace(program, tolerances=tolerances)


def check_curve(
    workspace: Workspace,
    nodes: Array,
    locate: Locate,
    place: Callable[[int], str],
    way_back: float = 0,
) -> None:
    """Raise WorkspaceError where a curve leaves the workspace, at its nodes or between them.

    `place` names a stretch. A tool that starts outside may not go further out, and has to be back
    inside after the stretch `way_back`.
    """
    start = locate(nodes[:1])[0][:, 0]
    slack, keep_out = workspace.slack_at(start), workspace.keep_out.seen_from(start)
    for first in range(0, len(nodes) - 1, _BLOCK):
        ends = nodes[first : first + _BLOCK + 1]
        s = np.concatenate([ends, 0.5 * (ends[:-1] + ends[1:])])
        sampled = locate(s)[0]
        if len(suspects := _near_limits(workspace.excess(sampled.T), s)):
            points, stretch = locate(suspects)
            allowed = slack * (stretch <= way_back)
            outside: Mask = (workspace.excess(points.T) - allowed > TOLERANCE).any(axis=0)
            if outside.any():
                worst = int(stretch[outside].min())
                own_slack = slack * (worst <= way_back)
                _refuse(workspace, points.T[stretch == worst], own_slack, place(worst))
        if entry := keep_out.first_entry(ends, sampled, lambda s: locate(s)[0]):
            point, stretch = locate(np.array([entry[1]]))
            raise entry[0].error(point[:, 0]).at(place(int(stretch[0])))


def check_timed(
    path: TimedPath, workspace: Workspace, limits: Limits, *, takes_over: bool = False
) -> Trajectory:
    """Return the motion along `path`, once it keeps to the workspace and the limits."""
    knots, duration = path.times, float(path.times[-1])
    counts = np.maximum(np.ceil(np.diff(knots) / _LONGEST_CELL), 4.0)
    nodes = np.interp(np.arange(counts.sum() + 1), np.append(0.0, np.cumsum(counts)), knots)

    def locate(s: Array) -> tuple[Array, Indices]:
        piece = np.minimum(path.piece_at(s), len(knots) - 1)
        try:
            return path.positions(s, piece), piece - 1
        except UnreachableError as error:
            stretch = int(piece[error.index or 0]) - 1
            raise UnreachableError(f"{path.place(stretch)}: {error.reason}") from None

    check_curve(workspace, nodes, locate, path.place, way_back=np.inf)
    slack = HANDOVER_SLACK if takes_over else (1.0001,) * 3
    for first in range(0, len(nodes) - 1, _BLOCK):
        _check_limits(path, nodes[first : first + _BLOCK + 1], limits, slack)
    # The parameter runs at 1 throughout, half a window early, so that its average is the time.
    window = limits.smoothing
    s = np.concatenate([[-2.0 * window - 1.0], nodes, duration + window + np.array([1.0, 2.0])])
    t, v = s - 0.5 * window, np.ones(len(s))
    t[-1], v[-1] = t[-2] + 2.0, 0.0
    return Trajectory(path, Profile(t, s, v, window), duration, slack=slack)


def keeps_limits(
    curve: Curve,
    profile: Profile,
    until: float,
    limits: Limits,
    slack: tuple[float, ...] = HANDOVER_SLACK,
) -> bool:
    """Return whether a new timing of a checked curve keeps the limits up to `until` [s]."""
    near = slice(int(profile.stretch_at(until)) + 2)
    opening = Profile(profile.t[near], profile.s[near], profile.v[near], profile.window)
    used = limit_usage(curve, opening.s, opening, limits, 0.0, max(until, 1e-6))
    return all(share.max() <= most for share, most in zip(used[1:], slack, strict=True))


def _check_limits(path: TimedPath, nodes: Array, limits: Limits, slack: tuple[float, ...]) -> None:
    ends = nodes[[0, -1]]
    found = limit_usage(path, nodes, Profile(ends, ends, np.ones(2), 0.0), limits, *ends)
    for order, shares in enumerate(found[1:], start=1):
        worst = int(np.argmax(shares))
        if shares[worst] <= slack[order - 1]:
            continue
        when = found.times[worst : worst + 2]
        piece = np.repeat(path.piece_at(when.mean(keepdims=True)), 2)
        tool, carriages = (values[order] for values in path.derive(when, piece))
        own = [limit for limit in limits.table if limit.order == order]
        limit = max(own, key=lambda each: each.share(tool, carriages).max())
        place, value = path.place(int(piece[0]) - 1), shares[worst] * limit.value
        raise TooFastError(place, limit.describe(carriages), value, limit.value, limit.unit)


def _near_limits(excess: Array, s: Array) -> Array:
    """Return the values of `s` at which a curve may be beyond a limit.

    `s` has the ends of the cells and then their middles. A parabola through the three finds where
    a limit's `excess` peaks.
    """
    cells = len(s) // 2
    before, after, middle = excess[:, :cells], excess[:, 1 : cells + 1], excess[:, cells + 1 :]
    bulge, climb = 2.0 * middle - before - after, 0.5 * (after - before)
    limit, cell = np.nonzero((np.abs(climb) < bulge) & (middle + bulge > 0.0))
    middles = s[cells + 1 :][cell]
    peaks = middles + climb[limit, cell] / bulge[limit, cell] * (middles - s[cell])
    return np.concatenate([s[(excess > 0.0).any(axis=0)], peaks])


def _refuse(workspace: Workspace, points: Array, slack: Array | float, place: str) -> None:
    try:
        workspace.check(points, slack)
    except WorkspaceError as error:
        raise error.at(place) from None
