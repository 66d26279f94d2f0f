"""The flight recorder, and `triglide log`."""

import gc
import json
import weakref

import pytest
from support.supervised import at

from triglide_ros.control import recorder
from triglide_ros.control.recorder import Recorder, read_faults
from triglide_ros.motion import Waypoint
from triglide_ros.motion.files import read_program


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    return tmp_path / "triglide"


def test_the_log_names_the_program_the_line_and_the_stall_before(tmp_path, triglide):
    (path := tmp_path / "job.gcode").write_text("G1 X40 F1800\nG1 Y40\n\nG1 X0\nG1 Y0\n")
    rig = at((0.0, 0.0, 0.05))
    rig.user.queue(read_program(path, rig.position, rig.robot.workspace))
    rig.bench.run(0.3)
    rig.user.stall(0.45)
    assert rig.control.recorder.write(at_once=True) is None
    rig.bench.run_until(lambda: rig.position[1] > 0.039 and rig.position[0] < 0.03)
    rig.user.emergency_stop()
    rig.bench.run(0.6)
    assert rig.control.recorder.write()
    status, text, _ = triglide("log")
    assert status == 0 and f"{path}, at line 4: emergency stop" in text.splitlines()[0]
    assert "stall 1: the controller has braked on the path" in text
    assert f"moving; {path}, at line 1" in text


def test_a_goal_that_has_ended_is_let_go_though_its_outcome_is_remembered():
    rig = at((0.0, 0.0, 0.05))
    goal = rig.submit(Waypoint((0.01, 0.0, 0.05)), name="first")
    rig.outcome(goal)
    goal = weakref.ref(goal)
    rig.move(Waypoint((0.0, 0.0, 0.05)))
    gc.collect()
    assert goal() is None


def test_only_the_last_minute_is_kept():
    now = 0.0
    kept = Recorder("/trajectory", lambda: now)
    for now in range(100):
        kept.note(f"second {now}", is_fault=now == 99)
    assert kept.write() is None  # what follows a fault belongs to it
    now += 1
    kept.write()
    assert [event.text for event in read_faults()[0]] == [f"second {n}" for n in range(39, 100)]


def test_the_disk_holds_a_bounded_number_of_bounded_records(folder):
    kept = Recorder("/hardware")
    for count in range(recorder.MAX_RECORDS + 3):
        for _ in range(200):
            kept.note("é" * 5000)
        kept.note(f"fault {count}", is_fault=True)
        kept.write(at_once=True)
    sizes = [path.stat().st_size for path in folder.iterdir()]
    assert len(sizes) == recorder.MAX_RECORDS and max(sizes) <= recorder.MAX_BYTES
    assert read_faults()[-1][-1].text == f"fault {count}"


def test_nodes_share_a_fault_but_robots_do_not(folder, triglide):
    for node in ("/left/hardware", "/left/trajectory", "/right/hardware"):
        kept = Recorder(node)
        kept.note(f"\x1b[2Jlost {node}", is_fault=True)
        path = kept.write(at_once=True)
    with path.open("a") as file:
        file.write('{"time": 1e99}\n[1]\n{"ti')  # as after a power cut
    found = json.loads(triglide("log", "--namespace", "left", "--json")[1])
    assert [each["node"] for each in found["faults"]] == ["/left/trajectory", "/left/hardware"]
    listed = triglide("log", "--namespace", "/right", "--list")[1]
    assert listed.count("\n") == 1 and "lost /right" in listed and "\x1b" not in listed
    assert triglide("log")[1] == f"no fault is recorded in {folder}\n"
    assert triglide("log", 2, "--namespace", "left")[0] == 2
