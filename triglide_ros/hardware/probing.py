"""Checks a probing move against the workspace."""

from collections.abc import Sequence

from triglide_ros.kinematics import Workspace, WorkspaceError


def check_descent(
    workspace: Workspace, heights: Sequence[float], distance: float, allowance: float
) -> None:
    """Raise WorkspaceError if lowering the carriages by `distance` [m] goes too far.

    The tool then moves straight down, so only the floor and the bottom of the travel can be met,
    and the driver guards the latter. The floor is lowered by `allowance` [m], since probing is
    for a machine that is unsure where its bed is.
    """
    end = float(workspace.geometry.forward(heights)[2]) - distance
    lowest = workspace.floor - allowance
    if end < lowest - 1e-4:  # the tool stands within a step of where it was sent
        raise WorkspaceError(
            f"z would reach {end:.4f} m, below the floor at {workspace.floor:.4f} m by more than"
            f" hardware.probe_allowance of {allowance:g} m",
            end,
            lowest,
        )
