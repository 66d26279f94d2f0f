"""Going on with an interrupted program, judged at the pins."""

import shlex
from argparse import Namespace

import numpy as np
import pytest
from support import judge
from support.schedule import all_but
from support.supervised import at

from triglide_ros.cli.program_file import ProgramFile
from triglide_ros.config.robot import load_robot
from triglide_ros.errors import InputError, RobotError
from triglide_ros.motion import Tool
from triglide_ros.motion.files import read_program
from triglide_ros.motion.files.continuation import from_line
from triglide_ros.motion.planning.planner import plan
from triglide_ros.motion.program import DWELL, POSITION, TOOL

START = (0.0, 0.0, 0.1)
SQUARE = """G20 G90
G0 X0 Y0 Z1
G92 X-1 Y-1 Z0
M4 S100
G91
G1 X1 F300
G1 Y1
G3 X-1 Y0 I-0.5 J0
G1 Y-1
M5
G0 Z0.5
"""
MILLING = "G0 X0 Y0 Z30\nM3\nG4 S2\nG1 Z10 F600\nG1 X20\nG1 Y20\nG0 Z30\nM0\nM5\n"


def read(rig, tmp_path, text, name="job.gcode"):
    (tmp_path / name).write_text(text)
    return read_program(tmp_path / name, START, rig.robot.workspace)


def file_at(path, here, robot, **given):
    options = {"origin": None, "blend": 0.0, "tolerance": None, "block_delete": False}
    args = Namespace(program=str(path), **{"from_line": None, "start": None, **options, **given})
    return ProgramFile(args, np.array(here), robot)


def burnt(rig, began):
    pins = rig.user.pins(began)
    return pins.positions[pins.tool]


def farthest(points, others):
    return np.linalg.norm(points[::5, None] - others[None], axis=2).min(axis=1).max()


@pytest.mark.parametrize("after", all_but(1, [0.5, 0.05, 0.25, 0.8]))
def test_the_two_parts_burn_what_the_whole_does(tmp_path, after):
    rig = at(START)
    program, began = read(rig, tmp_path, SQUARE), rig.bench.now
    rig.user.move(program)
    whole = burnt(rig, began)

    rig.user.move_to(START)
    began, move = rig.bench.now, rig.user.queue(program)
    rig.bench.run_until(lambda: rig.bench.board.tool)
    rig.bench.run(after)
    rig.user.stop()
    with pytest.raises(RobotError):
        move.result()
    line, stopped = program.lines[move.waypoints_passed], rig.position
    assert line == {0.05: 4, 0.25: 7, 0.5: 8, 0.8: 9}[after]
    rig.user.move_to((-0.03, 0.01, 0.02))  # elsewhere, and below the work
    since, here = rig.bench.now, rig.position
    rig.user.move(from_line(program, line, np.array(START), here, rig.robot.workspace))
    both = burnt(rig, began)
    assert max(farthest(both, whole), farthest(whole, both)) < 1.5e-4
    pins = rig.user.pins(since)
    way = pins.positions[: pins.tool.argmax()]
    is_sideways = np.minimum(*(np.abs(way - end)[:, :2].max(axis=1) for end in (here, way[-1])))
    assert way[is_sideways > judge.ON_PATH, 2].min() > stopped[2] + 0.0049


def test_a_spindle_is_off_on_the_way_and_gets_its_time_to_start(tmp_path):
    rig = at(START)
    program, here = read(rig, tmp_path, MILLING), np.array([-0.02, 0.0, 0.012])
    rest = from_line(program, 6, np.array(START), here, rig.robot.workspace)
    way = [(-20, 0, 12), (-20, 0, 30), (20, 0, 30), (20, 0, 15), (20, 0, 10), (20, 0, 10)]
    assert 1000 * rest.table[:7, POSITION] == pytest.approx(np.array([*way, (20, 20, 10)]))
    assert rest.table[:6, TOOL].tolist() == [Tool.OFF, 0, 0, 0, 0, Tool.ON]
    assert rest.table[5, DWELL] == 2.0
    assert [rest.lines[row] for row, _ in rest.pauses] == [8]


def test_a_beam_does_not_flash_where_the_line_switches_it_off(tmp_path):
    rig = at(START)
    began, start = rig.bench.now, np.array(START)
    rig.user.move(from_line(read(rig, tmp_path, SQUARE), 10, start, start, rig.robot.workspace))
    assert not len(burnt(rig, began))
    assert rig.position == pytest.approx((0.0, 0.0, 0.0381), abs=3e-5)


def test_named_outputs_are_as_the_earlier_lines_left_them(tmp_path):
    rig, start = at(START), np.array(START)
    text = "x,y,z,set_output_valve\n0,0,0.05,on\n0.01,0,0.05,\n0.02,0,0.05,off\n"
    rest = from_line(read(rig, tmp_path, text, "job.csv"), 3, start, start, rig.robot.workspace)
    found = [(rest.table[row, 0], each.name, each.value) for row, each in rest.outputs]
    assert found == [(0.0, "valve", True), (0.02, "valve", False)]


def test_it_comes_down_from_home_before_it_crosses(tmp_path):
    rig = at(START)
    rig.user.home()
    program, began = read(rig, tmp_path, SQUARE), rig.bench.now
    rig.user.move(from_line(program, 8, np.array(START), rig.position, rig.robot.workspace))
    assert burnt(rig, began)[0] == pytest.approx((0.0254, 0.0254, 0.0254), abs=3e-5)


def test_a_program_that_counts_from_its_start_needs_that_start(tmp_path, reference):
    (path := tmp_path / "job.gcode").write_text("G91\nG1 X10 F600\nG1 Y10\nG1 X-10\n")
    words = file_at(path, (-0.01, 0.0, 0.05), reference).options_to_go_on(4)
    assert shlex.join(words) == "--from-line 4 --start -10mm 0mm 50mm"
    file = file_at(path, START, reference, from_line=4)
    with pytest.raises(InputError, match="give that with --start X Y Z"):
        file.load()
    file.args.start = [-0.01, 0.0, 0.05]
    assert file.load().table[-1, POSITION] == pytest.approx((-0.01, 0.01, 0.05))


@pytest.mark.parametrize("line", [0, -1, 12])
def test_a_line_that_is_not_there_is_refused(tmp_path, triglide, line):
    (tmp_path / "job.gcode").write_text(SQUARE)
    status, _, errors = triglide("plan", tmp_path / "job.gcode", "--from-line", line)
    assert status == 2 and f"--from-line must be from 1 to 11, not {line}" in errors


def test_a_second_interruption_in_the_first_line_keeps_the_start(tmp_path, reference):
    (path := tmp_path / "job.gcode").write_text("G91\nG1 X10 F600\nG1 Y10\n")
    file = file_at(path, START, reference, from_line=2, start=[-0.01, 0.0, 0.05])
    assert shlex.join(file.options_to_go_on(2)) == "--from-line 2 --start -10mm 0mm 50mm"


def test_the_start_is_given_where_it_matters_that_it_was_home(tmp_path, reference):
    (path := tmp_path / "job.gcode").write_text("G0 X10 Y0\nG98 G81 X20 Z5 R10 F600\nX30\n")
    assert "--start" in file_at(
        path, reference.workspace.home_position, reference
    ).options_to_go_on(3)


def test_it_crosses_above_the_zero_of_a_program_that_retracts_only_home(tmp_path, reference):
    (path := tmp_path / "job.gcode").write_text("G0 X0 Y0\nG1 Z-10 F600\nG1 X20\nG1 Y20\nG28\n")
    here, origin = (0.0, 0.02, 0.02), [0.0, 0.0, 0.03]
    way = file_at(path, here, reference, from_line=4, origin=origin).load().table[1:3, POSITION]
    assert way == pytest.approx(np.array([(0.0, 0.02, 0.035), (0.02, 0.0, 0.035)]))


def test_it_goes_on_at_a_line_that_starts_at_home(tmp_path):
    rig = at((0.04, 0.0, 0.05))
    program, began = read(rig, tmp_path, "G0 X40 Y0 Z30\nG28\nG0 X0 Y10 Z30\n"), rig.bench.now
    rig.user.move(from_line(program, 3, np.array(START), rig.position, rig.robot.workspace))
    assert rig.position == pytest.approx((0.0, 0.01, 0.03), abs=3e-5)
    assert rig.bench.now - began < 3.0


def test_no_part_of_a_chord_on_a_fitted_curve_counts_as_passed_too_soon(tmp_path):
    rig, angles = at(START), np.linspace(0.0, 3.0, 60)
    rows = "".join(f"{0.03 * np.sin(a)},{0.02 - 0.02 * np.cos(a)},0.1\n" for a in angles[1:])
    program = read(rig, tmp_path, "x,y,z\n" + rows, "job.csv")
    path = plan(program, START, rig.robot.workspace, rig.robot.limits).curve
    assert path.in_curves.any()
    ends = np.cumsum(np.linalg.norm(np.diff([START, *program.table[:, POSITION]], axis=0), axis=1))
    places = np.linspace(0.0, ends[-1], 500)[:-1]
    assert [path.waypoints_left(s) for s in places] == [(ends > s).sum() for s in places]


def test_a_row_is_not_passed_while_it_dwells(tmp_path):
    rig = at(START)
    text = "x,y,z,dwell\n0,0,0.09,\n0.01,0,0.09,5\n0.01,0.01,0.09,\n"
    move = rig.user.queue(read(rig, tmp_path, text, "job.csv"))
    rig.bench.run(1.0)
    rig.user.stop()
    assert rig.position[0] == pytest.approx(0.01, abs=3e-5)
    assert move.waypoints_passed == 1


@pytest.mark.parametrize("more", ["", "0.01,0.01,0.09,,\n"])
def test_a_row_is_not_passed_until_its_input_has_come(tmp_path, more):
    rig = at(START, robot=load_robot("", {"inputs.part.pin": "A0"}))
    text = "x,y,z,wait_for_part,timeout\n0,0,0.09,,\n0.01,0,0.09,on,0.1\n" + more
    program = read(rig, tmp_path, text, "job.csv")
    with pytest.raises(RobotError, match="line 3: the input part was not on"):
        rig.user.move(program)
    assert program.lines[rig.user.last_move.waypoints_passed] == 3
    rig.user.simulate_input("part", True)
    rig.user.move(program)
    assert rig.user.last_move.waypoints_passed == len(program)
