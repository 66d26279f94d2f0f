"""Keeps the hardware node's own moves inside the workspace: homing, probing and nudging."""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from itertools import pairwise

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.hardware.driver import Driver, refusal
from triglide_ros.hardware.driver_state import Outcome
from triglide_ros.hardware.nudging import check_nudge
from triglide_ros.kinematics import Array, Workspace, WorkspaceError


def home_within(driver: Driver, workspace: Workspace) -> Future[Outcome]:
    """Home, unless the robot knows where it is and that a keep-out box is in the way."""
    if workspace.keep_out.boxes and (heights := driver.standing_at) is not None:
        try:
            _check_ascent(workspace, heights)
        except TriglideError as error:
            return refusal(
                f"cannot home: {error}; first move the tool to where the way up is clear"
            )
    return driver.home()


def probe_within(
    driver: Driver, workspace: Workspace, allowance: float, distance: float, speed: float
) -> Future[Outcome]:
    """Probe by at most `distance` [m], if that ends within `allowance` [m] below the floor.

    The check and the order are one step, so that no move can end between them and escape it.
    """
    heights = driver.standing_at
    if heights is not None and math.isfinite(distance):  # otherwise the driver refuses
        try:
            _check_descent(workspace, heights, distance, allowance)
        except TriglideError as error:
            return refusal(f"cannot probe: {error}")
    return driver.probe(distance, speed)


def nudge_within(
    driver: Driver, workspace: Workspace, tower: int, distance: float
) -> Future[Outcome]:
    """Move one carriage by `distance` [m]. While homed, the tool has to stay in the workspace."""
    heights = driver.standing_at
    try:
        check_nudge(tower, distance)
        if heights is not None:
            scale = driver.settings.steps_per_meter[tower - 1]
            way = np.tile(heights, (21, 1))
            way[:, tower - 1] += np.linspace(0.0, round(distance * scale) / scale, len(way))
            points = workspace.geometry.forward(way)
            workspace.check(points, workspace.slack_at(points[0]))
            for start, end in pairwise(points):
                workspace.keep_out.check_line(start, end)
    except TriglideError as error:
        return refusal(f"cannot nudge: {error}")
    return driver.move_carriage(tower, distance)


def _check_ascent(workspace: Workspace, heights: Sequence[float]) -> None:
    """The carriages rise at one speed, and each stops on its switch."""
    travels = np.maximum(np.subtract(workspace.switch_heights, heights), 0.0)

    def locate(rises: Array) -> Array:
        return workspace.geometry.forward(np.minimum(rises[:, None], travels) + heights).T

    nodes = np.sort(np.append(np.linspace(0.0, travels.max(), 100), travels))
    sampled = locate(np.append(nodes, 0.5 * (nodes[:-1] + nodes[1:])))
    if entry := workspace.keep_out.seen_from(sampled[:, 0]).first_entry(nodes, sampled, locate):
        raise entry[0].error(locate(np.array([entry[1]]))[:, 0])


def _check_descent(
    workspace: Workspace, heights: Sequence[float], distance: float, allowance: float
) -> None:
    """Raise WorkspaceError if lowering the carriages by `distance` [m] goes too far.

    The tool then moves straight down, so only a box, the floor and the bottom of the travel can be
    met, and the driver guards the last. The floor is lowered by `allowance` [m], since probing
    is for a machine that is unsure where its bed is.
    """
    start = workspace.geometry.forward(heights)
    workspace.keep_out.check_line(start, start - (0.0, 0.0, distance))
    end = float(start[2]) - distance
    lowest = workspace.floor - allowance
    if end < lowest - 1e-4:  # the tool stands within a step of where it was sent
        raise WorkspaceError(
            f"z would reach {end:.4f} m, below the floor at {workspace.floor:.4f} m by more than"
            f" hardware.probe_allowance of {allowance:g} m",
            end,
            lowest,
        )
