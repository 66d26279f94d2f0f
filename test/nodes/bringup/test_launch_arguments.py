"""What the launch file's arguments do to the running nodes."""

import os
import re
import signal
import sys
from contextlib import suppress
from importlib.util import find_spec

import pytest
from support.ros import TIMEOUT, Peer, Process, new_namespace, wait_until

# isort: split
from rcl_interfaces.srv import GetParameters

from triglide_ros.client import Client
from triglide_ros.config.reader import NODES
from triglide_ros.paths import shared_path

pytestmark = pytest.mark.skipif(not find_spec("ros2launch"), reason="ros2 launch is not installed")

ROS2_LAUNCH = """
import sys
from ros2launch.api import launch_a_launch_file
sys.exit(launch_a_launch_file(launch_file_path=sys.argv[1], launch_file_arguments=sys.argv[2:]))
"""


@pytest.mark.parametrize("dies", [True, False])
def test_sim_time_is_passed_on_and_only_a_death_is_a_failure(dies):
    namespace, file = new_namespace(), shared_path("launch", "triglide.launch.py")
    words = (f"namespace:={namespace}", "use_sim_time:=true", "exit_on_failure:=true")
    with Process(sys.executable, "-c", ROS2_LAUNCH, file, *words) as launch:
        with Client(namespace, 90.0) as robot, Peer(namespace) as peer:
            robot.wait_until_up()
            request = GetParameters.Request(names=["use_sim_time", "picker.start_halted"])
            for node in NODES:
                values = peer.call(GetParameters, f"{node}/get_parameters", request).values
                assert [value.bool_value for value in values] == [True, True], node
        pid = wait_until(lambda: re.search(r"trajectory_node.*pid \[(\d+)", launch.output))[1]
        os.kill(int(pid), signal.SIGKILL) if dies else launch.process.send_signal(signal.SIGINT)
        if not dies:  # a terminal's Ctrl-C reaches the nodes too
            for pid in re.findall(r"started with pid \[(\d+)", launch.output):
                with suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGINT)
        assert launch.process.wait(TIMEOUT) == int(dies)
        assert ("the trajectory node has ended" in launch.output) == dies
