"""The kinds of program that CAM tools, laser software, plotters and slicers write."""

import json
from pathlib import Path

import numpy as np
import pytest

from triglide_ros.config import load_robot
from triglide_ros.errors import InputError
from triglide_ros.motion.files import read_program
from triglide_ros.motion.files.gcode import parse_gcode
from triglide_ros.motion.planning import plan
from triglide_ros.motion.program import CENTER, DWELL, SPEED, TOOL

PROGRAMS = Path(__file__).with_name("programs")
ROBOT = load_robot()
HOME, LOW = ROBOT.workspace.home_position, np.array([0.0, 0.0, 0.1])


def read(name, start=HOME, *blend, **options):
    return read_program(PROGRAMS / f"{name}.gcode", start, ROBOT.workspace, *blend, **options)


def parse(text, start=LOW, **options):
    return parse_gcode(text, start, ROBOT.workspace, **options)


def planned(program, start=HOME):
    return plan(program, start, ROBOT.workspace, ROBOT.limits)


def stations(program):
    """Return the waypoints in mm, without those that stay where they are."""
    points = (1000.0 * program.table[:, :3]).round(3).tolist()
    return [point for point, last in zip(points, [None, *points], strict=False) if point != last]


def lit(trajectory):
    """Return where the tool is [mm] whenever its output is on."""
    times = np.arange(0.0, trajectory.duration, 1e-3)
    return 1000.0 * trajectory.sample(times[trajectory.switches.state_at(times, False)]).position


@pytest.mark.parametrize(
    ("name", "across", "end"),
    [
        ("xy_after_home", [-30, -12], [-30, -12, 0.2]),
        ("retract_g28_then_xy", [10, 10], [10, 10, 5]),
    ],
)
def test_from_the_top_the_tool_comes_down_only_as_far_as_a_move_needs(name, across, end):
    program = read(name)
    *_, (x, y, z) = (point for point in stations(program) if point[:2] == across and point[2] > 99)
    assert [0, 0, z] in stations(program) and stations(program)[-1] == end
    assert max(ROBOT.geometry.inverse((x / 1000, y / 1000, z / 1000))) == pytest.approx(
        0.54, abs=2e-4
    )
    assert planned(program).end == pytest.approx(np.array(end) / 1000)


def test_a_shallow_line_from_the_top_comes_down_first():
    assert planned(parse("G0 X0 Y110 Z255", HOME)).end == pytest.approx((0.0, 0.11, 0.255))


def test_a_program_with_no_z_runs_at_the_origins_and_asks_for_one():
    program = read("flat_drawing_no_z", origin=(0.005, 0.0, 0.01))
    assert stations(program)[-3:] == [[15, 10, 10], [35, 10, 10], [35, 30, 10]]
    assert stations(program)[-4][:2] == [15, 10] and planned(program).duration
    with pytest.raises(InputError, match=r"line 4: .*--origin"):
        read("flat_drawing_no_z")


@pytest.mark.parametrize("start", ["G92 X0 Y0\nM3\nG1 X10 F600", "G91\nM3\nG1 X10 F600"])
def test_a_program_that_starts_where_it_was_put_starts_at_the_origin_with_the_tool_off(start):
    burnt = lit(planned(parse(start, HOME, origin=(0.02, 0.03, 0.01))))
    burnt = burnt[burnt[:, 2] < 299.8]  # M3 comes while it stands at the top
    assert np.ptp(burnt, axis=0) == pytest.approx([10, 0, 0], abs=0.01)
    assert burnt.min(axis=0) == pytest.approx([20, 30, 10], abs=0.01)


def test_a_program_that_does_not_fit_is_given_an_origin_that_does(triglide, tmp_path):
    status, out, errors = triglide("plan", PROGRAMS / "cut_below_stock_top.gcode")
    assert status == 1 and "z -1 to 5 mm; it fits with --origin 0mm 0mm 1mm" in errors
    assert "extent: x 10 to 20, y 10 to 10, z -1 to 5 mm" in out and " s with --origin" in out
    assert (
        triglide("plan", PROGRAMS / "cut_below_stock_top.gcode", "--origin", 0, 0, "10mm")[0] == 0
    )
    far = tmp_path / "far.nc"
    far.write_text("G0 X300 Y200 Z-20\nG2 I110 F3000\n")
    origin = json.loads(triglide("plan", far, "--json")[1])["origin"]
    assert origin == pytest.approx([-0.41, -0.2, 0.02], abs=1e-3)
    assert triglide("plan", far, "--origin", *origin)[0] == 0
    far.write_text("G0 X300 Y200 Z-20\nG2 I140 F3000\n")
    assert "no origin makes it fit" in triglide("plan", far)[2]


def test_s0_switches_the_output_off():
    x = lit(planned(read("laser_s0_travel")))[:, 0]
    assert (x.min(), x.max()) == pytest.approx((5, 65), abs=0.03)
    assert not ((x > 25.03) & (x < 44.97)).any() and np.sort(np.diff(x))[-2] < 0.03


def test_m4_is_on_only_while_it_cuts():
    x, y, z = lit(planned(read("laser_m4"))).T
    assert (x.min(), x.max()) == pytest.approx((5, 25), abs=0.01) and np.ptp(
        [y, z], axis=1
    ).max() < 1e-9
    table = parse("M4 S9\nG1 X1 F600\nG0 X2\nG1 X3\nG4 P1\nX4").table
    assert table[table[:, TOOL] > 0, TOOL].tolist() == [2, 4, 2, 4, 2, 4, 2]  # off, and beam


def test_a_varying_power_gets_one_warning():
    (warning,) = parse("M3 S100\nG1 X1 F600\nX2 S0\nX3 S100\nX4 S200\nX5 S300").warnings
    assert warning.startswith("line 5: S varies the power")


def test_an_arc_in_g18_is_a_quarter_circle_in_xz():
    trajectory = planned(read("vertical_lead_in_g18"))
    x, y, z = 1000 * trajectory.sample(np.linspace(0.0, trajectory.duration, 5000)).position.T
    on_arc = (z < 5.999) & (x > 9.001)
    assert on_arc.sum() > 100 and np.abs(y[on_arc]).max() < 1e-9 and z.min() > 4.979
    assert np.hypot(x - 9, z - 6)[on_arc] == pytest.approx(1.0, abs=0.02)


@pytest.mark.parametrize(
    ("arc", "centre"),
    [
        ("G18 G2 X10 Z110 R10", (0, 0, 110)),
        ("G18 G3 X10 Z110 R10", (10, 0, 100)),
        ("G19 G2 Y10 Z110 R10", (0, 10, 100)),
        ("G19 G3 Y10 Z110 K10", (0, 0, 110)),
        ("G0 X5\nG90.1 G2 X15 Y10 I15 J0", (15, 0, 100)),
    ],
)
def test_arcs_find_their_centres_in_every_plane(arc, centre):
    program = parse(f"{arc} F600")
    assert 1000 * program.table[-1, CENTER] == pytest.approx(centre)
    assert planned(program, LOW).curve.segments.lengths[-1] == pytest.approx(0.005 * np.pi)


@pytest.mark.parametrize("name", ["tool_change_after_retract", "reprap_tool_select_p0"])
def test_the_first_tool_is_passed_over(name):
    assert not read(name).pauses and planned(read(name)).duration


def test_a_later_tool_and_m0_wait_for_the_operator():
    assert [pause.reason for pause in read("pause_m0").pauses] == ["line 3: M0"]
    program = parse("T1 M6\nM3\nG1 X5 F600\nT2\nX6\nM6\nG0 X9\nM1\nT2 M6\nX12")
    (_, first), (change, second), (optional, third) = program.parts()
    assert change.startswith("line 6: fit tool 2") and optional == "line 8: M1"
    assert first.table[-1, TOOL] == 2 and stations(first)[-1] == [6, 0, 100]
    assert stations(second)[-1] == [9, 0, 100] and third.place(1) == "line 10"


@pytest.mark.parametrize(
    ("cycle", "heights"),
    [
        ("G98 G81 X0 Z2 R8", [8, 2, 20]),
        ("G99 G81 X0 Z2 R8", [8, 2, 8]),
        ("G99 G83 X0 Z2 R8 Q2.5", [8, 5.5, 8, 5.754, 3, 8, 3.254, 2, 8]),
        ("G98 G73 X0 Z2 R8 Q3", [8, 5, 5.254, 2, 20]),
        ("G91 G98 G81 X1 Z-6 R-12 L2", [20, 8, 2, 20, 20, 8, 2, 20]),
        ("G98 G81 X1 Z2 R25\nX2", [25, 25, 2, 25, 25, 2, 25]),
    ],
)
def test_drilling_cycles(cycle, heights):
    assert [z for *_, z in stations(parse(f"G0 Z20 \nF100 {cycle}"))][1:] == heights


def test_a_drill_feeds_down_and_dwells():
    assert stations(read("drill_cycle"))[-3:] == [[10, 10, 8], [10, 10, 2], [10, 10, 20]]
    table = parse("G82 X0 Z90 R95 P0.5 F120").table[-4:]
    assert table[:, SPEED].tolist() == [0, 0.002, 0, 0] and table[:, DWELL].tolist() == [
        0,
        0,
        0.5,
        0,
    ]


@pytest.mark.parametrize("retract", ["G53 G0 Z0", "G91 G28 Z0"])
def test_a_retract_goes_straight_up_as_high_as_the_tool_can_there(retract):
    x, y, z = stations(parse(f"G0 X50 Y20 Z5\n{retract}"))[1]
    assert (x, y) == (50, 20) and planned(read("retract_g53")).end == pytest.approx(
        (0.01, 0.01, 0.005)
    )
    assert max(ROBOT.geometry.inverse((0.05, 0.02, z / 1000))) == pytest.approx(0.54, abs=2e-4)


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("G55 G0 X1 Y2 Z3", [11, 22, 33]),
        ("G70 G0 X1\nG71 Y2 Z3", [35.4, 22, 33]),
        ("G10 L2 P2 X-5 Y0 Z40\nG0 X0 Y0 Z9\nG55 X1 Y2 Z3", [-4, 2, 43]),
        ("G10 L2 P1 Z-200\nG0 X1 Y2 Z3", [11, 22, 102.83]),
        ("G0 X5 Y5 Z5\nG10 L20 P0 X1 Z0\nX2 Z2", [16, 25, 37]),
        ("G0 X5 Y5 Z5\nG92 X0\nG53 X0\nX1", [16, 25, 35]),
        ("G0 X1 Y1 Z1\n/G0 X2", [12, 21, 31]),
    ],
)
def test_work_offsets(text, end):
    assert stations(parse(text, origin=(0.01, 0.02, 0.03)))[-1] == pytest.approx(end, abs=0.01)


def test_block_delete_leaves_out_the_lines_with_a_slash():
    assert stations(parse("G0 X1\n /G0 X2", block_delete=True)) == [[1, 0, 100]]


def test_a_printers_dwell_is_in_milliseconds():
    assert parse("M104 S200\nG0 X1\nG4 P500").table[-1, DWELL] == 0.5


@pytest.mark.parametrize("blend", [5e-4, 5e-5, 1e-5, 1e-6])
@pytest.mark.parametrize(
    ("name", "z", "most"),
    [("infill_zigzag", 0.01, 4.19), ("blend_slower_than_stopping", 0.013, 6.365)],
)
def test_a_blend_never_costs_time(name, z, most, blend):
    start = (0.0, 0.0, z)
    assert planned(read(name, start, blend), start).duration <= most


@pytest.mark.parametrize("name", ["chords_0.5mm_f6000", "chords_0.2mm_f6000_2dec"])
def test_a_circle_of_chords_takes_as_long_as_its_arc_unless_it_is_to_be_exact(name):
    start = np.array([0.02, 0.0, 0.01])
    assert planned(read(name, start), start).duration == pytest.approx(1.29, abs=0.005)
    text = (PROGRAMS / f"{name}.gcode").read_text()
    for exact in (read(name, start, path_tolerance=0.0), parse(f"G61\n{text}", start)):
        assert exact.tolerances is None
    assert planned(exact, start).duration == pytest.approx(
        8.78 if "0.5" in name else 13.63, abs=0.01
    )


@pytest.mark.parametrize("plunge", ["G1 Z-1 F100", "G0 Z-1", "G1 Z0 F100\nZ-1"])
def test_a_plunge_before_any_x_or_y_is_made_at_the_origin(plunge):
    program = parse(f"G0 Z5\n{plunge}\nG1 X10 F100", HOME, origin=(0.05, 0.02, 0.01))
    assert [point for point in stations(program) if point[2] < 10] == [[50, 20, 9], [60, 20, 9]]


def test_the_extent_leaves_out_where_the_tool_came_from(triglide, tmp_path):
    (tmp_path / "a.nc").write_text("G0 Z3\nX-5 Y1\nG1 Z0 F600\nX5 Y2\nG28\nG0 Z3\n")
    result = triglide("plan", tmp_path / "a.nc", "--origin", "80mm", "0", "20mm")
    assert "extent: x -5 to 5, y 1 to 2, z 0 to 3 mm" in result[1]


@pytest.mark.parametrize(("words", "end"), [("X0 Y0 Z0", [31, 2, 23]), ("X10 Y0 Z0", [11, 2, 23])])
def test_g10_l2_does_not_put_the_work_at_the_top(words, end):
    text = f"G10 L2 P1 X5 Z9\nG10 L2 P1 {words}\nG0 X1 Y2 Z3"
    assert stations(parse(text, origin=(0.03, 0.0, 0.02)))[-1] == end
