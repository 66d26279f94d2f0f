"""`commission`, `nudge`, `motors`, and `up` with no board, on the real firmware."""

import json
import signal

import pytest
from support.commands import TRIGLIDE, call, robot_up
from support.controllers import make_board, settings
from support.owner import WatchingOwner
from support.rig import Rig
from support.ros import TIMEOUT, Process, new_namespace, wait_until

from triglide_ros.calibration import commissioning
from triglide_ros.cli import commission
from triglide_ros.config.robot import hardware_settings, load_robot


@pytest.mark.slow
def test_commission_corrects_the_robot_file_and_keeps_the_rest(triglide, tmp_path, monkeypatch):
    wrong = {"invert_direction": (False, True, False), "switch_active_high": (False, True, True)}
    truth = settings(axes="zxy", **wrong)
    board = make_board("uno", truth)
    owner, old, new = WatchingOwner(board), tmp_path / "old.yaml", tmp_path / "new.yaml"
    old.write_text("# mine\n/**:\n  ros__parameters:\n    limits: {radius: 0.1}\n")
    next_switches = commission._Controller.next_switches

    def answer(prompt):
        if "Enter" in prompt:
            return owner.confirm(prompt) or ""
        return f"{1000 * owner.measure(prompt):g} mm" if "mm?" in prompt else owner.choose(prompt)

    def after_letting_go(machine, before):
        if any(before):
            owner.let_go()
        return next_switches(machine, before)

    monkeypatch.setattr("builtins.input", answer)
    monkeypatch.setattr(commission._Terminal, "tell", lambda _, text: owner.tell(text))
    monkeypatch.setattr(commission._Controller, "next_switches", after_letting_go)
    monkeypatch.setattr(commissioning, "_RULER_DISTANCES", (0.003,))  # this runs in real time
    with Rig(board, tmp_path / "port") as rig:
        rig.waits_for_host = False
        status, out, errors = triglide("commission", "--config", old, "--port", rig.link, "-o", new)
    assert (status, errors) == (0, "") and 'hardware.axes: "zxy"' in out
    robot = load_robot(new)
    assert hardware_settings(robot) == truth and robot.workspace.radius == 0.1
    assert robot.values["hardware.port"] == str(rig.link) and new.read_text().startswith("# mine")


@pytest.mark.parametrize(
    ("words", "status", "reason"),
    [
        (["commission"], 2, "--port"),
        (["commission", "--port", "/no/such/port"], 1, "does not exist"),
        (["nudge", "4", "1mm"], 2, "1, 2 or 3"),
        (["nudge", "1", "5"], 2, "at most 10 mm either way, not 5000 mm"),
    ],
)
def test_bad_input_gets_one_line(triglide, words, status, reason):
    found, _, errors = triglide(*words)
    assert found == status and reason in errors and errors.count("\n") == 1


def test_nudge_and_motors(tmp_path):
    namespace = new_namespace()

    def ask(*words):
        return call(*words, "--namespace", namespace, "--timeout", TIMEOUT)

    with (
        Rig(make_board("uno", settings(), (-2000,) * 3), tmp_path / "port") as rig,
        robot_up("--namespace", namespace, "--port", rig.link),
    ):
        assert ask("nudge", 2, "-2mm").stdout == "carriage 2 moved by -2 mm\n"
        assert rig.board.steps == [-2000, -2160, -2000]
        assert ask("home").returncode == 0
        refused = ask("nudge", 1, "1mm")
        assert refused.returncode == 1 and "above its switch" in refused.stderr
        assert ask("nudge", 3, "-10mm").returncode == 0
        arrival = json.loads(ask("move", 0, 0, "280mm", "--json").stdout)
        assert rig.board.steps == arrival["planned_counts"]
        assert "effector may fall" in ask("motors", "off").stderr
        state = json.loads(ask("status", "--json").stdout)
        assert (rig.board.holding, state["motors_on"], state["homed"]) == (False,) * 3
        assert ask("motors", "on").returncode == 0 and rig.board.holding


@pytest.mark.slow
def test_ctrl_c_in_a_nudge_is_an_emergency_stop(tmp_path):
    namespace, robot = new_namespace(), tmp_path / "robot.yaml"
    robot.write_text("/**:\n  ros__parameters:\n    hardware: {homing_speed: 0.001}\n")
    where = ("--namespace", namespace, "--timeout", TIMEOUT)
    with (
        Rig(make_board("embedded", settings(), (-2000,) * 3), tmp_path / "port") as rig,
        robot_up("--namespace", namespace, "--port", rig.link, "--config", robot),
        Process(*TRIGLIDE, "nudge", 1, "-10mm", *where) as nudge,
    ):
        wait_until(lambda: rig.board.steps[0] < -2000, "motion")
        assert nudge.stop() != 0 and "Traceback" not in nudge.output
        assert "emergency stop" in call("status", *where).stdout
        assert rig.still and rig.board.steps[0] > -2800


def test_up_says_what_it_is_waiting_for_and_outlives_a_second_ctrl_c(tmp_path):
    port = tmp_path / "port"
    with Process(*TRIGLIDE, "up", "--port", port, "--namespace", new_namespace()) as up:
        wait_until(lambda: f"waiting: {port} does not exist" in up.output, "the reason", 90.0)
        assert "ready" not in up.output
        with Rig(make_board("embedded", settings()), port):
            wait_until(lambda: f"ready, with {port}" in up.output, "ready")
            wait_until(
                lambda: up.process.send_signal(signal.SIGINT) or up.process.poll() is not None
            )
        assert up.process.returncode == 0 and "Traceback" not in up.output
