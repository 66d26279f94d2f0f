"""The robot's geometry: where the tool is for given carriages, and where it may go."""

from triglide_ros.kinematics.errors import UnreachableError, WorkspaceError
from triglide_ros.kinematics.geometry import Array, Geometry, Triple
from triglide_ros.kinematics.workspace import Workspace

__all__ = ["Array", "Geometry", "Triple", "UnreachableError", "Workspace", "WorkspaceError"]
