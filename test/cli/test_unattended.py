"""A program through the real nodes and a Klipper board: stalls, a fault, the log, and going on."""

import re
import shlex

import numpy as np
import pytest
from support import judge
from support.commands import TRIGLIDE, call
from support.ros import TIMEOUT, Process, wait_until

pytest.importorskip("triglide_interfaces", reason="the interfaces are not built")

from std_srvs.srv import Trigger
from support.soak import RiggedRobot

CORNERS = np.array([(0, 0, 50), (40, 0, 50), (40, 40, 50), (0, 40, 50)]) / 1000
PROGRAM = "G0 X0 Y0 Z50\nM4 S1\nG1 X40 F900\nG1 Y40\nG1 X0\nM5\n"


@pytest.mark.slow
def test_a_job_outlasts_stalls_and_goes_on_after_a_fault(tmp_path, reference, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    (path := tmp_path / "my job.gcode").write_text(PROGRAM)
    with RiggedRobot("klipper", tmp_path) as robot:
        robot.start()
        rig, where = robot.rig, ("--namespace", robot.peer.node.get_namespace())

        def positions(steps):
            heights = np.array(steps) / reference.steps_per_meter
            return reference.geometry.forward(heights + reference.workspace.switch_heights)

        with Process(*TRIGLIDE, "run", path, *where) as run:
            wait_until(lambda: rig.board.tool, "the cut")
            began, rig.waits_for_host = len(rig.history), False
            for names in (["hardware"], ["trajectory"], list(robot.nodes)):
                robot.stall(names, 1.2)
                assert not rig.board.tool
                wait_until(lambda: rig.board.tool, f"the cut after a stall of {names}")
            rig.waits_for_host = True
            wait_until(lambda: positions(rig.board.steps)[1] > 0.02, "the second line")
            cut = positions(rig.history[began:])
            robot.peer.call(Trigger, "emergency_stop")
            assert run.process.wait(TIMEOUT) == 1
            command = re.search(r"To go on: triglide (.*)", run.output)[1]
        sides = [judge.to_segment(cut, *CORNERS[side : side + 2]) for side in (0, 1)]
        assert np.min(sides, axis=0).max() < 5e-5
        assert shlex.split(command) == ["run", str(path), "--from-line", "4", *where]

        wait_until(lambda: "  hardware" in call("log", *where).stdout.split("\n\n")[0], "a record")
        wait_until(lambda: f"{path}, at line 4: " in call("log", *where).stdout, "the line")
        assert "stall 3" in call("log", *where).stdout

        assert robot.peer.call(Trigger, "reset").success
        robot.home()
        with Process(*TRIGLIDE, *shlex.split(command)) as run:
            wait_until(lambda: rig.board.tool, "the cut")
            assert positions(rig.board.steps) == pytest.approx(CORNERS[1], abs=0.003)
            assert run.process.wait(TIMEOUT) == 0
        assert positions(rig.board.steps) == pytest.approx(CORNERS[3], abs=3e-5)
