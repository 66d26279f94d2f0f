"""From a program to a trajectory: shape the path, gate it, time it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, Workspace, WorkspaceError
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.curve import Curve, Indices
from triglide_ros.motion.planning.events import NO_EVENTS, OutputEvent, OutputEvents
from triglide_ros.motion.planning.events import TOOL as TOOL_OUTPUT
from triglide_ros.motion.planning.gate import check_curve, check_waypoints, exact_near_edges
from triglide_ros.motion.planning.shape.path import NEARLY_STRAIGHT_BLEND, Path
from triglide_ros.motion.planning.stops import could_be_quicker, quicker_stops
from triglide_ros.motion.planning.timing.grid import make_grid
from triglide_ros.motion.planning.timing.parameterization import time_path
from triglide_ros.motion.planning.timing.profile import Profile
from triglide_ros.motion.planning.trajectory import FixedPoint, Trajectory
from triglide_ros.motion.program import BLEND, DWELL, POSITION, TOOL, Program, Tool, refuse_too_long
from triglide_ros.motion.signals import StartPulse

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


_DEPENDENT = 4  # junctions whose being corners can depend on the start

Planner = Callable[[Array, Callable[[], None]], Trajectory]
"""Plans from a start position. It calls its second argument now and then, which may raise."""


def check(
    program: Program, start: ArrayLike, workspace: Workspace, limits: Limits
) -> tuple[Path, Array]:
    """Pass a program through the gate. Returns its path and the nodes that it was checked at.

    Raises WorkspaceError where the path leaves the workspace, and InputError where it is too long.
    """
    origin = _checked_start(start, workspace)
    check_waypoints(program, workspace)
    path, nodes = _shape(program, origin, workspace, limits)
    _gate(path, nodes, workspace)
    return path, nodes


def plan(
    program: Program,
    start: ArrayLike,
    workspace: Workspace,
    limits: Limits,
    keep_going: Callable[[], None] = lambda: None,
) -> Trajectory:
    """Return the fastest motion through `program` from rest at `start` [m], once it passed `check`.

    `keep_going` is called often, and may raise to abandon the plan.
    """
    return _time(*check(program, start, workspace, limits), workspace, limits, keep_going)


def validate_program(program: Program, workspace: Workspace, limits: Limits) -> Planner:
    """As `plan`, in two steps, for a goal whose start is not known yet.

    What is the same from any start passes the gate now, so that a bad goal disturbs no running
    one. The planner that is returned takes only the remainder, the approach, through it.
    """
    checked = check_onward(program, workspace, limits)

    def plan_from(start: Array, keep_going: Callable[[], None]) -> Trajectory:
        path, nodes = _shape(program, _checked_start(start, workspace), workspace, limits)
        approach = nodes[: np.searchsorted(nodes, path.knots[-1] - checked) + 1]
        _gate(path, approach, workspace)
        return _time(path, nodes, workspace, limits, keep_going)

    return plan_from


def check_onward(program: Program, workspace: Workspace, limits: Limits) -> float:
    """As `check`, for all that is the same from any start: what follows the first corner.

    Returns how much [m] of the path that is, measured back from its end.
    """
    check_waypoints(program, workspace)
    refuse_too_long(program.table[:, DWELL].sum())
    if len(program) == 1:
        return 0.0
    path, nodes = _shape(program.after_first(), program.table[0, POSITION], workspace, limits)
    if not len(path.segments):
        return 0.0
    corner = program.table[: path.segments.rows[0] + 1]
    blend = 0.0 if corner[:, DWELL].any() else min(corner[:, BLEND].min(), path.room[0])

    def beyond(radius: float) -> Array:
        # Where the first blend may crowd the second, that one depends on the start too.
        begin = path.knots[1] + path.radii[1] if radius > path.edges[1] else radius
        return nodes[nodes >= max(begin, _beyond_first_curve(path))]

    _gate(path, beyond(blend), workspace)
    # From a start that is almost in line, the first corner gets a small blend unasked.
    settled = beyond(max(blend, NEARLY_STRAIGHT_BLEND))
    return float(settled[-1] - settled[0]) if len(settled) else 0.0


def _beyond_first_curve(path: Path) -> float:
    """Return from where [m] on no fitted curve can depend on the line that leads to the path."""
    if path.program.tolerances is None:
        return 0.0
    corners = np.flatnonzero(~path.in_curves[_DEPENDENT:])
    # A blend at its end depends on the curve, and the next blend on that one.
    junction = min(_DEPENDENT + int(corners[0]) + 2, len(path.knots) - 1) if len(corners) else -1
    return float(path.knots[junction])


def _checked_start(start: ArrayLike, workspace: Workspace) -> Array:
    origin = np.array(start, dtype=float)
    if origin.shape != (3,):
        raise InputError(f"the start must be three numbers, not {origin.size}")
    workspace.geometry.inverse(origin)
    return origin


def _time(
    path: Path, nodes: Array, workspace: Workspace, limits: Limits, keep_going: Callable[[], None]
) -> Trajectory:
    """Time a path that has passed the gate. Where stops are quicker, that path passes it too."""

    def timed(path: Path, nodes: Array) -> Profile:
        speeds, window = time_path(path, nodes, limits, keep_going)
        return Profile.through(nodes, speeds, window, path.dwells[path.stops])

    if not len(path.segments):
        profile = Profile.through(nodes, np.zeros(1), limits.smoothing, path.dwells)
        return _trajectory(FixedPoint(path.geometry, path.segments.points[:, 0]), path, profile)
    profile = timed(path, nodes)
    stopping = path.with_stops(path.asked > 0.0) if path.asked[1:-1].any() else path
    if stopping is path or not could_be_quicker(path, profile, stopping, limits):
        return _trajectory(path, path, profile)
    stopped = timed(stopping, make_grid(stopping, limits))
    choices = [(stopping, stopped)]
    quicker = quicker_stops(profile, stopping, stopped) & ~path.stops
    if quicker.any() and (stopping.stops & ~path.stops & ~quicker).any():
        mixed = path.with_stops(quicker)
        choices.append((mixed, timed(mixed, make_grid(mixed, limits))))
    for other, timing in sorted(choices, key=lambda choice: choice[1].t[-1]):
        if timing.t[-1] < profile.t[-1]:
            with suppress(WorkspaceError):
                _gate(other, make_grid(other, limits), workspace)
                return _trajectory(other, other, timing)
    return _trajectory(path, path, profile)


def _trajectory(curve: Curve, path: Path, profile: Profile) -> Trajectory:
    duration = float(profile.t[-1])
    refuse_too_long(duration)
    return Trajectory(curve, profile, duration, events=_events(path, profile))


def _shape(
    program: Program, start: Array, workspace: Workspace, limits: Limits
) -> tuple[Path, Array]:
    path = Path(exact_near_edges(program, start, workspace), start, workspace.geometry)
    plain = path.edges[1::2] - path.edges[::2]
    refuse_too_long(np.sum(plain / np.minimum(path.speeds, limits.tool_speed)) + path.dwells.sum())
    return path, make_grid(path, limits)


def _gate(path: Path, nodes: Array, workspace: Workspace) -> None:
    def locate(s: Array) -> tuple[Array, Indices]:
        piece = path.piece_at(s)
        return path.derive_tool(s, piece)[0], piece >> 1

    if len(nodes) > 1:
        check_curve(workspace, nodes, locate, lambda segment: path.place(2 * segment))


def _events(path: Path, profile: Profile) -> OutputEvents:
    table, outputs = path.program.table, path.program.outputs
    events, rows = NO_EVENTS, np.flatnonzero(table[:, TOOL])
    if outputs:
        named = [
            OutputEvent(each.name, bool(each.value), each.lead, isinstance(each, StartPulse))
            for _, each in outputs
        ]
        times = _arrivals(path, profile, np.array([row for row, _ in outputs]))
        events = OutputEvents(times, named)
        events.check_spacing()  # the tool's state travels with every setpoint, so it has no limit
    if len(rows):
        of_tool = [
            OutputEvent.beam() if tool == Tool.BEAM else OutputEvent(TOOL_OUTPUT, tool == Tool.ON)
            for tool in table[rows, TOOL].tolist()
        ]
        events = OutputEvents(_arrivals(path, profile, rows), of_tool) + events
    return events


def _arrivals(path: Path, profile: Profile, rows: Indices) -> Array:
    """Return when [s] these waypoints are reached, after any earlier dwell at their places."""
    table = path.program.table
    junction = path.junction_of_row[rows]
    waited = np.cumsum(table[:, DWELL]) - table[:, DWELL]
    waited = waited[rows] - waited[np.searchsorted(path.junction_of_row, junction)]
    at_rest = path.stops[junction]
    # Each stop has two knots at rest, and the first stop one more before time 0.
    departures = profile.t[profile.v == 0.0][2::2]
    stop = (np.cumsum(path.stops) - 1)[junction]
    times = departures[stop] - path.dwells[junction] + waited
    times[~at_rest] = profile.time_at(path.knots[junction[~at_rest]])
    return np.maximum.accumulate(times)
