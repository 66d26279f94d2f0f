"""The picker node beside a running robot, on a belt that stands still."""

from importlib.util import find_spec

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, Pose, PoseArray, TransformStamped
from std_msgs.msg import Header
from std_srvs.srv import SetBool
from support.ros import TIMEOUT, Peer, new_namespace, start_node, wait_until
from visualization_msgs.msg import MarkerArray

from triglide_interfaces.msg import PickCounts
from triglide_ros.client import Client
from triglide_ros.nodes.runtime.messages import xyz
from triglide_ros.nodes.runtime.node import LATCHED

CELL = """/**:
  ros__parameters:
    belt: {speed: 0.0}
    frames: {camera: {origin: [0.0, 0.0, 0.3], rpy_deg: [180.0, 0.0, 0.0]}}
    picker: {place: [0.0, 0.07, 0.02]}
"""
SEEN = Point(x=0.01, y=0.03, z=0.28)
PART = (0.01, -0.03, 0.02)


@pytest.fixture
def cell(tmp_path):
    """A peer beside a picker."""
    namespace, config = new_namespace(), tmp_path / "cell.yaml"
    config.write_text(CELL)
    with (
        start_node("picker", namespace, {"config_file": config}) as picker,
        Peer(namespace) as peer,
    ):
        peer.namespace, peer.given, peer.picker = namespace, {"config_file": config}, picker
        peer.markers = peer.listen(MarkerArray, "picker_markers", LATCHED)
        wait_until(lambda: peer.markers, "the picker to start")
        yield peer
        assert picker.stop() == 0 and "Traceback" not in picker.output


def show(cell, topic, message, until):
    """Publish it as a camera does, again and again."""
    camera = cell.node.create_publisher(type(message), topic, 10)
    shown = 0

    def is_seen():
        nonlocal shown
        if len(cell.markers) > shown:
            shown = len(cell.markers)
            camera.publish(message)
        return until()

    return wait_until(is_seen, f"what {topic} causes")


def parts(cell):
    """Return the tops of the parts that are drawn."""
    cubes = cell.markers[-1].markers[0] if cell.markers else None
    return (
        [np.add(xyz(at), (0.0, 0.0, 0.5 * cubes.scale.z)) for at in cubes.points] if cubes else []
    )


def poses(frame, **stamp):
    return PoseArray(
        header=Header(frame_id=frame, stamp=Time(**stamp)), poses=[Pose(position=SEEN)]
    )


def test_a_stop_between_picks_halts_it_until_it_is_enabled(cell):
    counts = cell.listen(PickCounts, "pick_counts", LATCHED)
    reports = cell.listen(DiagnosticArray, "/diagnostics")

    def says(text):
        own = [r.status[0] for r in reports if r.status[0].name == f"{cell.namespace}/picker"]
        return own and text in own[-1].message

    with (
        start_node("hardware", cell.namespace, cell.given),
        start_node("trajectory", cell.namespace, cell.given),
        Client(cell.namespace, TIMEOUT) as robot,
    ):
        robot.home()
        wait_until(lambda: says("picking"), "the picker to be ready")
        home = robot.position()
        robot.stop()
        wait_until(lambda: says("the robot was stopped"), "the picker to halt")
        show(cell, "detections", poses("camera"), lambda: parts(cell))
        drawn = len(cell.markers)
        wait_until(lambda: len(cell.markers) > drawn + 20, "many turns of the picker")
        assert robot.position() == pytest.approx(home)

        def is_settled():
            cell.call(SetBool, "picker/enable", SetBool.Request(data=True))
            return counts[-1].picked

        wait_until(is_settled, "the pick", 60.0)


@pytest.mark.skipif(not find_spec("vision_msgs"), reason="vision_msgs is not installed")
def test_a_box_is_taken_in_its_own_frame_or_else_in_the_arrays(cell):
    from vision_msgs import msg as kinds

    own, plain = kinds.Detection3D(header=Header(frame_id="camera")), kinds.Detection3D()
    own.bbox.center.position, plain.bbox.center.position = SEEN, Point(x=0.05, z=0.02)
    boxes = kinds.Detection3DArray(header=Header(frame_id="base_link"), detections=[own, plain])
    found = show(cell, "detections_3d", boxes, lambda: parts(cell))
    assert np.array(found) == pytest.approx(np.array([PART, (0.05, 0.0, 0.02)]))


@pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros is not installed")
def test_detections_can_be_in_a_frame_of_tf(cell):
    import tf2_ros

    lens = f"lens{cell.namespace.replace('/', '_')}"
    show(cell, "detections", poses(lens), lambda: "and TF says" in cell.picker.output)
    show(cell, "detections", poses(lens, sec=-1), lambda: "is negative" in cell.picker.output)
    mount = TransformStamped(header=Header(frame_id="base_link"), child_frame_id=lens)
    mount.transform.translation.z = 0.3
    mount.transform.rotation.x, mount.transform.rotation.w = 1.0, 0.0
    tf2_ros.StaticTransformBroadcaster(cell.node).sendTransform(mount)
    found = show(cell, "detections", poses(lens), lambda: parts(cell))
    assert np.array(found) == pytest.approx(np.array([PART]))
