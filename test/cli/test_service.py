"""`triglide service`, as systemd reads its unit, and what a restart does."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from support.commands import TRIGLIDE, call
from support.controllers import missing
from support.ros import TIMEOUT, Peer, Process, new_namespace, wait_until

# isort: split
from geometry_msgs.msg import Point, Pose, PoseArray
from std_srvs.srv import SetBool

from triglide_interfaces.msg import PickCounts
from triglide_ros.client import Client
from triglide_ros.nodes.runtime.node import LATCHED

ROBOT = """/**:
  ros__parameters:
    hardware: {port: /dev/serial/by-id/usb-board}
    belt: {speed: 0.0}
    picker: {place: [0.0, 0.07, 0.02]}
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "robot.yaml").write_text(ROBOT)
    return tmp_path / "robot.yaml"


def as_systemd_reads(unit):
    """Return systemd's own dump of a unit, about which it must have no complaint."""
    if not shutil.which("systemd-analyze"):
        missing("systemd is not installed")

    def verify(level):
        command, variables = ["systemd-analyze", "verify", unit], {"SYSTEMD_LOG_LEVEL": level}
        return subprocess.run(
            command, env=os.environ | variables, capture_output=True, text=True, timeout=60
        )

    done = verify("info")
    assert done.returncode == 0 and unit.name not in done.stderr, done.stderr
    return verify("debug").stdout


def test_systemd_takes_the_unit_and_an_awkward_path_stays_one_word(tmp_path, monkeypatch):
    config = tmp_path / """my "robot" 100%h $HOME \\n ; é'.yaml"""
    config.write_text(ROBOT)
    monkeypatch.setenv("ROS_NOTE", 'a "b" %h $c')
    monkeypatch.setenv("SOME_PASSWORD", "hidden")
    done = call("service", "--config", config, "--namespace", "cell/left", "--install", tmp_path)
    assert "systemctl enable --now triglide-cell-left.service" in done.stdout
    read = as_systemd_reads(tmp_path / "triglide-cell-left.service")
    assert "Conflicts: klipper.service" in read and "Restart: on-failure" in read
    assert 'Environment: ROS_NOTE=a "b" %h $c\n' in read and "hidden" not in read
    # The dump escapes each $ as for a shell, and $$ becomes $ only as the command starts.
    words = shlex.split(re.search("Command Line: (.*)", read)[1].replace(r"\$\$", "$"))
    assert words[3:] == ["up", "--exit-on-failure", f"--config={config}", "--namespace=/cell/left"]


def test_systemd_takes_the_unit_for_a_compose_file(tmp_path):
    assert call("service", "--compose", "/a b/compose.yaml", "--install", tmp_path).returncode == 0
    read = as_systemd_reads(tmp_path / "triglide.service")
    assert '"--file=/a b/compose.yaml" up' in read and "After: docker.service" in read


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--port", "/dev/a\nExecStartPre=/bin/false"], "cannot hold"),
        (["--user", "me\nUser=root"], "not a user's name"),
        (["--namespace", "../left"], "namespace"),
    ],
)
def test_bad_input_writes_no_unit(config, words, message):
    done = call("service", "--config", config, *words, "--install", config.parent)
    assert done.returncode == 2 and message in done.stderr and done.stderr.count("\n") == 1
    assert list(config.parent.iterdir()) == [config]


def test_it_needs_a_port_and_replaces_only_its_own_unit(config):
    install, unit = ("--install", config.parent), config.with_name("triglide.service")
    assert [call("service", "--config", config, *install).returncode for _ in range(2)] == [0, 0]
    unit.write_text("[Unit]\n")
    assert "remove it first" in call("service", "--config", config, *install).stderr
    assert unit.read_text() == "[Unit]\n"
    config.write_text("/**: {ros__parameters: {speed_scale: 1.0}}")
    assert "no hardware.port" in call("service", "--config", config).stderr


def child_named(parent, name):
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    (found,) = (pid for pid in children if Path(f"/proc/{pid}/comm").read_text().strip() == name)
    return int(found)


def test_the_units_command_waits_for_the_port_fails_with_a_node_and_then_moves_nothing(config):
    namespace, port = new_namespace(), config.with_name("port")
    words = ("--config", config, "--port", port, "--namespace", namespace, "--picker", "--json")
    unit = json.loads(call("service", *words).stdout)["unit"]
    command = shlex.split(re.search("^ExecStart=(.*)", unit, re.MULTILINE)[1])
    with Process(*command) as first:
        wait_until(lambda: "does not exist" in first.output, "the wait for the port", 90.0)
        with Process(*TRIGLIDE, "sim-controller", "--link", port):
            wait_until(lambda: "ready, with" in first.output, "the robot")
            with Client(namespace, TIMEOUT) as robot:
                assert robot.state().remedy == "home"
                robot.home()
                home = robot.position()
            os.kill(child_named(first.process.pid, "trajectory"), signal.SIGKILL)
            assert first.process.wait(TIMEOUT) == 1
            assert "the trajectory node has ended" in first.output

            with Process(*command), Client(namespace, 90.0) as robot, Peer(namespace) as peer:
                counts = peer.listen(PickCounts, "pick_counts", LATCHED)
                camera = peer.node.create_publisher(PoseArray, "detections", 10)
                part = PoseArray(poses=[Pose(position=Point(x=0.01, y=-0.03, z=0.02))])
                wait_until(lambda: robot.state().ready, "the board, which has stayed homed")
                wait_until(lambda: camera.publish(part) or (counts and counts[-1].seen), "the part")
                assert [robot.state().activity for _ in range(5)] == ["idle"] * 5
                assert robot.position() == pytest.approx(home, abs=2e-5)
                peer.call(SetBool, "picker/enable", SetBool.Request(data=True))
                wait_until(lambda: counts[-1].picked, "the pick that was asked for")
