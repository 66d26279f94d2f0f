import pytest
import yaml
from support.ros import Peer, new_namespace, start_node, wait_until

# isort: split
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from visualization_msgs.msg import Marker, MarkerArray

from triglide_ros.config.robot import load_robot
from triglide_ros.nodes.bringup.rviz import rviz_configuration
from triglide_ros.nodes.runtime.messages import point, xyz
from triglide_ros.nodes.runtime.node import LATCHED


def test_the_preview_stands_at_home_and_jumps_to_poses_that_it_may_reach():
    namespace = new_namespace()
    with start_node("preview", namespace) as node, Peer(namespace) as peer:
        states = peer.listen(JointState, "joint_states")
        poses = peer.node.create_publisher(PoseStamped, "goal_pose", 10)
        wait_until(lambda: states and poses.get_subscription_count())
        assert states[0].position[:3] == pytest.approx([0.54] * 3)
        for position in ((0.05, 0.0, 0.1), (0.5, 0.0, 0.0)):
            pose = PoseStamped()
            pose.pose.position = point(position)
            poses.publish(pose)
        wait_until(lambda: "tower 1" in node.output)
        wait_until(lambda: states[-1].position[3:6] == pytest.approx([0.05, 0.0, 0.1]))


def test_rviz_is_sent_each_keep_out_box():
    namespace = new_namespace()
    box = {"keep_out.clamp.min": [0.04, -0.02, 0.0], "keep_out.clamp.max": [0.08, 0.04, 0.03]}
    with start_node("kinematics", namespace, {**box, "tf_prefix": "a_"}), Peer(namespace) as peer:
        arrays = peer.listen(MarkerArray, "keep_out_boxes", LATCHED)
        clear, cube = wait_until(lambda: arrays)[0].markers
    assert (clear.action, cube.type) == (Marker.DELETEALL, Marker.CUBE)
    assert (cube.ns, cube.header.frame_id) == ("clamp", "a_base_link")
    assert xyz(cube.pose.position) == pytest.approx((0.06, 0.01, 0.015))
    assert xyz(cube.scale) == pytest.approx((0.04, 0.06, 0.03))


def test_the_rviz_configuration_follows_the_prefix_and_the_namespace():
    text = rviz_configuration(load_robot(overrides={"tf_prefix": "left_"}))
    manager = yaml.safe_load(text)["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "left_base_link"
    parts = (*manager["Displays"], *manager["Tools"])
    topics = {part[key]["Value"] for part in parts for key in part if key.endswith("Topic")}
    drawn = {"robot_description", "workspace_outline", "planned_path", "tool_trail"}
    assert topics == {*drawn, "picker_markers", "keep_out_boxes", "goal_pose"}
