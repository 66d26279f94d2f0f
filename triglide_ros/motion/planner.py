"""From a program to a trajectory: shape the path, gate it, time it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.curve import Curve, Indices
from triglide_ros.motion.gate import check_curve, check_waypoints
from triglide_ros.motion.grid import make_grid
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.path import Path
from triglide_ros.motion.profile import Profile
from triglide_ros.motion.program import BLEND, DWELL, POSITION, TOOL, Program, Tool, refuse_too_long
from triglide_ros.motion.timing import time_path
from triglide_ros.motion.trajectory import Spot, Switches, Trajectory

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def check(
    program: Program, start: ArrayLike, workspace: Workspace, limits: Limits
) -> tuple[Path, Array]:
    """Pass a program through the gate. Returns its path and the nodes that it was checked at.

    Raises WorkspaceError where the path leaves the workspace, and InputError where it is too long.
    """
    origin = np.array(start, dtype=float)
    if origin.shape != (3,):
        raise InputError(f"the start must be three numbers, not {origin.size}")
    workspace.geometry.inverse(origin)
    check_waypoints(program, workspace)
    path, nodes = _shape(program, origin, workspace, limits)
    _gate(path, nodes, workspace)
    return path, nodes


def check_onward(program: Program, workspace: Workspace, limits: Limits) -> None:
    """As `check`, for all that is the same from any start: what follows the first corner."""
    check_waypoints(program, workspace)
    refuse_too_long(program.table[:, DWELL].sum())
    if len(program) == 1:
        return
    path, nodes = _shape(program.after_first(), program.table[0, POSITION], workspace, limits)
    if len(path.segments):
        corner = program.table[: path.segments.rows[0] + 1]
        blend = 0.0 if corner[:, DWELL].any() else min(corner[:, BLEND].min(), path.room[0])
        # Where the first blend may crowd the second, that one depends on the start too.
        begin = path.knots[1] + path.radii[1] if blend > path.edges[1] else blend
        _gate(path, nodes[nodes >= begin], workspace)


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
    path, nodes = check(program, start, workspace, limits)
    curve: Curve = path
    if len(path.segments):
        speeds, window = time_path(path, nodes, limits, keep_going)
    else:
        curve = Spot(workspace.geometry, path.segments.points[:, 0])
        speeds, window = np.zeros(1), limits.smoothing
    profile = Profile.through(nodes, speeds, window, path.dwells[path.stops])
    duration = float(profile.t[-1])
    refuse_too_long(duration)
    return Trajectory(curve, profile, duration, _switches(path, profile))


def _shape(
    program: Program, start: Array, workspace: Workspace, limits: Limits
) -> tuple[Path, Array]:
    path = Path(program, start, workspace.geometry)
    plain = path.edges[1::2] - path.edges[::2]
    refuse_too_long(np.sum(plain / np.minimum(path.speeds, limits.tool_speed)) + path.dwells.sum())
    return path, make_grid(path, limits)


def _gate(path: Path, nodes: Array, workspace: Workspace) -> None:
    def locate(s: Array) -> tuple[Array, Indices]:
        piece = path.piece_at(s)
        return path.derive_tool(s, piece)[0], piece >> 1

    if len(nodes) > 1:
        check_curve(workspace, nodes, locate, lambda segment: path.place(2 * segment))


def _switches(path: Path, profile: Profile) -> Switches:
    """Time each switch of the tool output: on arrival, after any earlier dwell at that place."""
    table = path.program.table
    rows = np.flatnonzero(table[:, TOOL])
    if not len(rows):
        return Switches()
    junction = path.junction_of_row[rows]
    waited = np.cumsum(table[:, DWELL]) - table[:, DWELL]
    waited = waited[rows] - waited[np.searchsorted(path.junction_of_row, junction)]
    at_rest = path.stops[junction]
    # Each stop has two knots at rest, and the first stop one more before time 0.
    departures = profile.t[profile.v == 0.0][2::2]
    stop = (np.cumsum(path.stops) - 1)[junction]
    times = departures[stop] - path.dwells[junction] + waited
    times[~at_rest] = profile.time_at(path.knots[junction[~at_rest]])
    return Switches(np.maximum.accumulate(times), table[rows, TOOL] == Tool.ON)
