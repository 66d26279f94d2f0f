"""Frames on real nodes, which import nothing once they are ready."""

import threading
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from support.ros import TIMEOUT, Peer, new_namespace, start_node, wait_until

# isort: split
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Pose, PoseArray, PoseStamped, TransformStamped, TwistStamped
from rclpy.time import Time
from std_msgs.msg import Header
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from triglide_interfaces.msg import PickCounts
from triglide_ros.client import Client, RobotError
from triglide_ros.kinematics.joints import CARRIAGES
from triglide_ros.motion import Program, Waypoint
from triglide_ros.nodes.runtime.messages import point, xyz
from triglide_ros.nodes.runtime.node import LATCHED

CELL = """/**:
  ros__parameters:
    belt: {speed: 0.0}
    frames: {tray: {origin: [0.0, 0.0, 0.1], rpy_deg: [0.0, 0.0, 90.0]}}
    picker: {place: [0.0, 0.07, 0.02]}
"""
A = (0.0, 0.0, 0.1)
LOGGING_IMPORTS = ("-X", "importtime", "-m", "triglide_ros.nodes.entry")
needs_tf = pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros is not installed")


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    namespace, config = new_namespace(), tmp_path_factory.mktemp("frames") / "cell.yaml"
    config.write_text(CELL)
    with ExitStack() as stack:
        started = {
            name: stack.enter_context(
                start_node(name, namespace, {"config_file": config}, entry=LOGGING_IMPORTS)
            )
            for name in ("hardware", "trajectory", "picker")
        }
        peer, robot = map(stack.enter_context, (Peer(namespace), Client(namespace, TIMEOUT)))
        counts = peer.listen(PickCounts, "pick_counts", LATCHED)
        wait_until(lambda: counts and robot.state().remedy == "home", "the nodes")
        ready = {name: len(node.output) for name, node in started.items()}
        robot.home()
        yield SimpleNamespace(robot=robot, peer=peer, counts=counts, started=started, ready=ready)
        for node in started.values():
            assert node.stop() == 0 and "Traceback" not in node.output


@pytest.fixture
def robot(nodes):
    nodes.robot.move_to(A)
    return nodes.robot


def publisher(nodes, kind, topic):
    made = nodes.peer.node.create_publisher(kind, topic, 10)
    wait_until(made.get_subscription_count, topic)
    return made


def header(frame, stamp=0.0):
    return Header(frame_id=frame, stamp=Time(seconds=stamp).to_msg())


def test_no_first_use_of_anything_imports_a_module(nodes, robot):
    twist, jog = TwistStamped(header=header("tray")), publisher(nodes, TwistStamped, "jog")
    twist.twist.linear.x = 0.02
    wait_until(lambda: jog.publish(twist) or robot.position()[1] > 0.001, "the jog")
    robot.stop()
    robot.follow((0.0, 0.0, 0.01), frame="tray")
    wait_until(lambda: robot.position() == pytest.approx((0.0, 0.0, 0.11)), "the target")
    chords = [Waypoint((0.02 * np.cos(a), 0.02 * np.sin(a), 0.1)) for a in np.linspace(0, 3, 60)]
    robot.move(Program.of(chords).with_tolerance(np.full(60, 1e-4)))
    robot.move_to(A)
    heights = robot.configuration().geometry.inverse(A)
    points = [
        JointTrajectoryPoint(positions=heights + 0.002 * n, time_from_start=Duration(nanosec=time))
        for n, time in enumerate(range(10**8, 7 * 10**8, 10**8))
    ]
    trajectory = JointTrajectory(joint_names=CARRIAGES, points=points)
    publisher(nodes, JointTrajectory, "joint_trajectory").publish(trajectory)
    wait_until(lambda: robot.position() == pytest.approx((0.0, 0.0, 0.11)), "the trajectory")

    # A camera on the effector needs no TF either. The stop above has halted the picker.
    camera = publisher(nodes, PoseArray, "detections")
    part = [Pose(position=point((0.01, -0.03, -0.09)))]
    parts = nodes.peer.listen(MarkerArray, "picker_markers", LATCHED)

    def is_seen():
        camera.publish(PoseArray(header=header("tool0", robot.now()), poses=part))
        return parts and parts[-1].markers[0].points

    assert xyz(wait_until(is_seen, "the part")[0])[:2] == pytest.approx((0.01, -0.03))
    assert nodes.peer.call(SetBool, "picker/enable", SetBool.Request(data=True)).success
    wait_until(lambda: nodes.counts[-1].picked, "the pick")
    for name, node in nodes.started.items():
        assert "import time" in node.output[: nodes.ready[name]]
        late = node.output[nodes.ready[name] :].splitlines()
        assert [line for line in late if line.startswith("import time")] == [], name


@contextmanager
def cart(nodes, name, lag=0.0):
    """Publish a frame that runs along x at 10 mm/s. Yields the time at which it was at 0."""
    import tf2_ros

    broadcaster, done = tf2_ros.TransformBroadcaster(nodes.peer.node), threading.Event()
    start = nodes.robot.now()

    def publish():
        while not done.wait(0.02):
            then = nodes.robot.now() - lag
            transform = TransformStamped(header=header("base_link", then), child_frame_id=name)
            transform.transform.translation.x = 0.01 * (then - start)
            broadcaster.sendTransform(transform)

    thread = threading.Thread(target=publish)
    thread.start()
    try:
        wait_until(lambda: nodes.robot.now() > start + 1.5, "some history")
        yield start
    finally:
        done.set()
        thread.join()


@needs_tf
@pytest.mark.parametrize("topic", ["goal_pose", "target_pose"])
def test_a_pose_is_looked_up_at_its_stamp_though_tf_comes_late(nodes, robot, topic):
    poses = publisher(nodes, PoseStamped, topic)
    with cart(nodes, f"cart_{topic}", lag=0.05) as start:
        for age in (1.0 if topic == "goal_pose" else 0.1, 0.0):  # an old target is refused
            stamp = robot.now() - age
            poses.publish(
                PoseStamped(header=header(f"cart_{topic}", stamp), pose=Pose(position=point(A)))
            )
            there = pytest.approx((0.01 * (stamp - start), 0.0, 0.1), abs=1e-6)
            wait_until(lambda there=there: robot.position() == there, "the pose")


@needs_tf
def test_a_goal_in_a_stale_frame_is_refused_and_one_in_a_static_frame_is_not(nodes, robot):
    import tf2_ros

    mount = TransformStamped(header=header("base_link", 1.0), child_frame_id="mount")
    mount.transform.translation.y = 0.02
    tf2_ros.StaticTransformBroadcaster(nodes.peer.node).sendTransform(mount)
    with cart(nodes, "cart") as start:
        sent = robot.now()
        assert robot.move_to(A, frame="cart").position[0] > 0.01 * (sent - start) - 1e-4
    ended = robot.now()
    wait_until(lambda: robot.now() > ended + 0.6, "the frame to go stale")
    with pytest.raises(RobotError, match="the frame cart is stale"):
        robot.move_to(A, frame="cart")
    assert robot.move_to(A, frame="mount").position == pytest.approx((0.0, 0.02, 0.1), abs=1e-4)
