"""The shared scenarios, against the node executables as separate processes."""

import signal
import sys
from contextlib import ExitStack

import pytest
from support.ros import TIMEOUT, Peer, Process, new_namespace, start_node, wait_until
from support.scenarios import Scenarios

# isort: split
from diagnostic_msgs.msg import DiagnosticArray

from triglide_ros.config.parameters import is_foreign
from triglide_ros.config.reader import NODES
from triglide_ros.config.robot import PARAMETERS


class TestNodeProcesses(Scenarios):
    namespace, prefix = new_namespace(), "left_"

    @pytest.fixture(scope="class", autouse=True)
    def nodes(self):
        with ExitStack() as stack:
            parameters = {"tf_prefix": self.prefix}
            nodes = [stack.enter_context(start_node(n, self.namespace, parameters)) for n in NODES]
            yield
            for node, number in zip(nodes, (signal.SIGINT, signal.SIGTERM) * 2, strict=True):
                assert node.stop(number) == 0
                assert "Traceback" not in node.output


@pytest.mark.parametrize("name", NODES)
def test_a_node_without_the_interfaces_names_the_command_that_builds_them(name):
    script = (
        "import sys; sys.modules['triglide_interfaces'] = None\n"
        f"from triglide_ros.nodes import entry; sys.exit(entry.{name}())"
    )
    with Process(sys.executable, "-c", script) as node:
        assert node.process.wait(TIMEOUT) == 2
        assert "colcon build" in node.output and len(node.output.splitlines()) == 1


@pytest.mark.parametrize("name", ["kinematics", "design_check"])
def test_a_parents_global_parameter_gets_a_warning(name):
    namespace, given = new_namespace(), {"robot_name": "delta", "planning.plugin": "ompl"}
    with start_node(name, namespace, given) as node, Peer(namespace) as peer:
        reports = peer.listen(DiagnosticArray, "/diagnostics")
        wait_until(lambda: any(r.status[0].name == f"{namespace}/{name}" for r in reports), name)
        assert "ignored, as not this node's: robot_name, planning.plugin" in node.output


def test_only_a_name_that_is_like_none_of_ours_is_foreign():
    near = ["limts.radius", "limits.anything", "Limits.radius", "carriage_speed", "carriage_sped"]
    near += ["tf_prefx", "speed_scal", "keepout.clamp.min", "limits_radius", "port"]
    others = [
        "robot_name",
        "robot_description",
        "use_mock_hardware",
        "planning.plugin",
        "autostart",
    ]
    assert [name for name in near + others if is_foreign(PARAMETERS, name)] == others


def test_a_misspelt_parameter_stops_a_node_with_one_line():
    with start_node("trajectory", new_namespace(), {"limits.carriage_sped": 0.1}) as node:
        assert node.process.wait(TIMEOUT) == 2
        assert node.output.strip().endswith("did you mean limits.carriage_speed?")
