"""Going on with an interrupted program, judged at the pins."""

import shlex
from argparse import Namespace

import numpy as np
import pytest
from support import judge
from support.schedule import all_but
from support.supervised import at

from triglide_ros.cli.program_file import ProgramFile
from triglide_ros.errors import InputError, RobotError
from triglide_ros.motion import Tool
from triglide_ros.motion.files import read_program
from triglide_ros.motion.files.continuation import from_line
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
    options = {"origin": None, "blend": 0.0, "tolerance": None, "block_delete": False}
    args = Namespace(program=str(path), from_line=None, start=None, **options)
    words = ProgramFile(args, np.array([-0.01, 0.0, 0.05]), reference).options_to_go_on(4)
    assert shlex.join(words) == "--from-line 4 --start -10mm 0mm 50mm"
    args.from_line, file = 4, ProgramFile(args, np.array(START), reference)
    with pytest.raises(InputError, match="give that with --start X Y Z"):
        file.load()
    args.start = [-0.01, 0.0, 0.05]
    assert file.load().table[-1, POSITION] == pytest.approx((-0.01, 0.01, 0.05))


@pytest.mark.parametrize("line", [0, -1, 12])
def test_a_line_that_is_not_there_is_refused(tmp_path, triglide, line):
    (tmp_path / "job.gcode").write_text(SQUARE)
    status, _, errors = triglide("plan", tmp_path / "job.gcode", "--from-line", line)
    assert status == 2 and f"--from-line must be from 1 to 11, not {line}" in errors
