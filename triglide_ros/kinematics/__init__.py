"""The robot's geometry: where the tool is for given carriages, and where it may go.

geometry    inverse and forward kinematics
keep_out   boxes that the tool must not enter
workspace   the limits on where the tool may be; `volume` measures and outlines them
frames      a user's own frames, through or fitted to touched points
joints      the URDF's joint values for a pose
statics     the forces in rods and carriages
solutions   answers an IK or FK question in full, limits included
errors      why a point is refused
"""

from triglide_ros.kinematics.errors import UnreachableError, WorkspaceError
from triglide_ros.kinematics.geometry import Array, Geometry, Triple
from triglide_ros.kinematics.workspace import Workspace

__all__ = ["Array", "Geometry", "Triple", "UnreachableError", "Workspace", "WorkspaceError"]
