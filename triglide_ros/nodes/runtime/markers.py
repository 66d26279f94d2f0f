"""What RViz draws beside the robot: the workspace, its keep-out boxes, the path and the trail."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from triglide_ros.kinematics import Workspace
from triglide_ros.kinematics.volume import line_segments, outline
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.nodes.runtime.messages import fill, point
from triglide_ros.nodes.runtime.node import LATCHED
from triglide_ros.pictures import BOX_COLOUR

_PATH_POINTS = 2000
_TRAIL_POINTS = 600
_TRAIL_SPACING = 0.002  # m


def _lines(
    frame: str, name: str, points: Iterable[Sequence[float]], rgba: Sequence[float]
) -> Marker:
    red, green, blue, alpha = rgba
    marker = Marker(ns=name, type=Marker.LINE_STRIP, points=[point(xyz) for xyz in points])
    marker.header.frame_id = frame
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
    marker.scale.x = 0.001
    return marker


def outline_marker(frame: str, workspace: Workspace) -> Marker:
    pairs = line_segments(outline(workspace)).reshape(-1, 3)
    marker = _lines(frame, "workspace", pairs, (0.4, 0.7, 1.0, 0.4))
    marker.type = Marker.LINE_LIST
    return marker


def keep_out_markers(frame: str, workspace: Workspace) -> MarkerArray:
    """Return a cube for each box, after one that clears those of an earlier robot file."""
    markers, (red, green, blue) = [Marker(action=Marker.DELETEALL)], BOX_COLOUR
    for box in workspace.keep_out.boxes:
        cube = Marker(ns=box.name, type=Marker.CUBE, color=ColorRGBA(r=red, g=green, b=blue, a=0.4))
        cube.header.frame_id, cube.pose.position = frame, point(box.center)
        fill(cube.scale, box.size.tolist())
        markers.append(cube)
    return MarkerArray(markers=markers)


class MotionMarkers:
    """Publishes `planned_path` and `tool_trail`, while somebody is listening."""

    def __init__(self, node: Node, frame: str) -> None:
        self._frame = frame
        self._path = node.create_publisher(Marker, "planned_path", LATCHED)
        self._trail = node.create_publisher(Marker, "tool_trail", LATCHED)
        self._drawn: Trajectory | None = None
        self._visited: deque[Sequence[float]] = deque(maxlen=_TRAIL_POINTS)
        self._last_drawn: Sequence[float] | None = None

    def visit(self, position: Sequence[float]) -> None:
        last = self._visited[-1] if self._visited else (np.inf,) * 3
        if max(abs(new - old) for new, old in zip(position, last, strict=True)) > _TRAIL_SPACING:
            self._visited.append(position)

    def publish(self, trajectory: Trajectory | None) -> None:
        if trajectory and trajectory is not self._drawn and self._path.get_subscription_count():
            self._drawn = trajectory
            count = min(int(trajectory.duration / 0.005) + 2, _PATH_POINTS)
            points = trajectory.sample(np.linspace(0.0, trajectory.duration, count)).position
            self._path.publish(_lines(self._frame, "path", points, (1.0, 0.6, 0.1, 1.0)))
        visited = self._visited.copy()
        has_grown = len(visited) > 1 and visited[-1] is not self._last_drawn
        if has_grown and self._trail.get_subscription_count():
            self._last_drawn = visited[-1]
            self._trail.publish(_lines(self._frame, "trail", visited, (0.2, 0.9, 0.4, 1.0)))
