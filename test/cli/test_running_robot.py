"""The commands that start a robot or talk to one."""

import json
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.commands import EXAMPLES, TRIGLIDE, call, robot_up, run
from support.ros import TIMEOUT, Process, new_namespace, wait_until

# isort: split

from triglide_ros.client import Client
from triglide_ros.motion.execution.outcome import Code

LEFT, RIGHT = new_namespace(), new_namespace()


@pytest.fixture(scope="module")
def robot():
    with robot_up("--namespace", LEFT, "--tf-prefix", "left_"), Client(LEFT, TIMEOUT) as client:
        yield client


@pytest.fixture(scope="class")
def unhomed_robot():
    with robot_up("--namespace", RIGHT, "--tf-prefix", "right_"):
        yield


def ask(*words, namespace=LEFT):
    done = call(*words, "--namespace", namespace, "--timeout", TIMEOUT, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_demo_reports_the_pose_the_counts_and_the_shaft_and_never_opens_a_port(tmp_path):
    config = tmp_path / "my robot.yaml"
    config.write_text("/**:\n  ros__parameters:\n    hardware: {port: /no/such/port}\n", "utf-16")
    done = run("demo", "--json", "--config", config, cwd=tmp_path)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    result = json.loads(done.stdout)
    assert result["counts"] == result["planned_counts"] and max(result["counts"]) < -1000
    assert result["position"][0] < -0.03
    assert (result["shaft"]["passed"], result["shaft"]["governing"]) == (True, "twist")


def test_up_with_a_bad_file_says_why_and_exits(tmp_path):
    (tmp_path / "bad.yaml").write_text("/**:\n  ros__parameters:\n    limits: {radious: 1}\n")
    for option in ("--config", "--shaft"):
        done = run("up", option, tmp_path / "bad.yaml", "--namespace", new_namespace())
        assert done.returncode == 2 and "unknown parameter limits.radious" in done.stderr
        assert done.stderr.count("\n") == 1


def test_with_no_robot_a_command_says_how_to_start_one():
    done = run("status", "--timeout", 0.2, "--namespace", new_namespace())
    assert done.returncode == 1 and "triglide up" in done.stderr


@pytest.mark.usefixtures("unhomed_robot")
class TestBesideASecondRobot:
    def test_a_bad_program_does_not_even_home(self, tmp_path):
        (tmp_path / "part.nc").write_text("G28\nG0 Z100\nG0 X500\n")
        done = call("run", tmp_path / "part.nc", "--namespace", RIGHT)
        assert done.returncode == 1 and "line 3: tower" in done.stderr
        assert not ask("status", namespace=RIGHT)["homed"]

    def test_run_homes_for_g28_and_the_other_robot_stays_put(self, robot):
        arrival = ask("run", EXAMPLES / "square.gcode")
        assert arrival["position"] == pytest.approx([-0.04, -0.05, 0.06], abs=2e-5)
        assert ask("status")["position"] == pytest.approx([-0.04, -0.05, 0.06], abs=1e-12)
        refused = call("move", 0, 0, 0.1, "--namespace", RIGHT)
        assert refused.returncode == 1 and "home" in refused.stderr


def test_ctrl_c_and_stop_brake_a_program(robot, tmp_path):
    (tmp_path / "slow.nc").write_text("G1 Z200 F120\n")
    ask("home")
    ask("move", 0, 0, "100mm")
    for interrupt in (lambda p: p.process.send_signal(signal.SIGINT), lambda _: ask("stop")):
        start = robot.position()[2]
        with Process(*TRIGLIDE, "run", tmp_path / "slow.nc", "--namespace", LEFT) as program:
            wait_until(lambda start=start: robot.position()[2] > start + 5e-4, "motion")
            interrupt(program)
            assert program.process.wait(TIMEOUT) == 1
            assert "0%" in program.output and "Traceback" not in program.output
        wait_until(lambda: robot.position() == robot.position(), "rest")
        assert robot.position()[2] < 0.19


@pytest.mark.slow
def test_a_relative_program_counts_from_where_a_moving_robot_comes_to_rest(robot, tmp_path):
    (tmp_path / "aside.nc").write_text("G91 G0 X10\n")
    robot.home()
    robot.move_to((0.0, 0.0, 0.05))
    with ThreadPoolExecutor(1) as pool:
        climb = pool.submit(robot.move_to, (0.0, 0.0, 0.2), 0.002)
        wait_until(lambda: robot.position()[2] > 0.0501, "motion")
        arrival = ask("run", tmp_path / "aside.nc")
        assert climb.exception(TIMEOUT).code == Code.STOPPED
    assert arrival["position"][:2] == pytest.approx([0.01, 0.0], abs=2e-5)


@pytest.mark.slow
def test_ctrl_c_ends_homing_with_an_emergency_stop(tmp_path):
    config, namespace = tmp_path / "slow.yaml", new_namespace()
    config.write_text("/**:\n  ros__parameters:\n    hardware: {homing_speed: 0.001}\n")
    with (
        robot_up("--namespace", namespace, "--config", config),
        Client(namespace, TIMEOUT) as robot,
        Process(*TRIGLIDE, "home", "--namespace", namespace) as homing,
    ):
        wait_until(lambda: robot.status().message == "homing", "homing")
        assert homing.stop() == 1
        wait_until(lambda: robot.status().fault, "the fault")
        assert not robot.status().homed


def test_a_program_waits_at_m0_for_enter_and_at_a_tool_change_for_resume(robot, tmp_path):
    (tmp_path / "waits.nc").write_text("T1 M6\nG0 Z0\nM0\nX10\nT2 M6\nX20\n")
    robot.home()

    def succeeds(command):
        return call(command, "--namespace", LEFT).returncode == 0

    words = ("run", tmp_path / "waits.nc", "--namespace", LEFT, "--origin", 0, 0, "250mm")
    with Process(*TRIGLIDE, *words, stdin=subprocess.PIPE, bufsize=0) as program:
        wait_until(lambda: "waiting at line 3: M0" in program.output, "the pause")
        assert robot.position() == pytest.approx((0.0, 0.0, 0.25))
        program.process.stdin.write(b"\n")
        wait_until(lambda: "fit tool 2" in program.output, "the tool change")
        assert robot.position() == pytest.approx((0.01, 0.0, 0.25))
        wait_until(lambda: succeeds("resume"), "resume")
        assert program.process.wait(TIMEOUT) == 0
    assert robot.position() == pytest.approx((0.02, 0.0, 0.25))
