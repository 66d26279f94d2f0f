import numpy as np
import pytest

from triglide_ros.errors import InputError
from triglide_ros.motion.files.read import read_program
from triglide_ros.motion.program import BLEND, DWELL, TOOL

EXPECTED = np.array([[0.01, -0.0205, 0.1, 0.25, 0.005], [0.0, 0.0, 0.05, 0.0, 0.0]])


@pytest.fixture
def read(tmp_path, reference):
    def parse(text, name="points.csv", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_program(tmp_path / name, (0.0, 0.0, 0.1), reference.workspace, **options)

    return parse


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "x,y,z,speed,blend\n0.01,-0.0205,0.1,0.25,5e-3\n0,0,.05",
        "Tray 4, rev. B\r\n\r\nX;Y;Z;Speed;Blend;\r\n"
        "0,01;-0,0205;0,1;0,25;0,005;\r\n;;;;;\r\n0;0;0,05;;;",
        "Tray (x, y, z in metres)\nx,y,z,speed,blend\n# x y z of the bed\n"
        "0.01,-0.0205,0.1,0.25,0.005\n#0,0,0.2\n0,0,0.05",
        "# x y z speed blend\n1e-2 -0.0205 0.1 0.25 0.005\n0 0 0.05 0 0\n",
        'x,y,z,speed,blend,note\n0.01,-0.0205,0.1,0.25,0.005,"two\nlines, 3"\n0,0,0.05\n',
        "sep=;\nx_mm;y_mm;z_mm;speed_mm_s;blend_mm\n10;-20,5;100;250;5\n0;0;50;0;0\n",
        'Name, "Z (mm)", X [mm], Y [mm], Speed (mm/min), blend_radius_m\n'
        '"a, b", 100, 10, "-20,5", 15000, "0,005"\n# note\nc, 50, 0, 0, ,\n',
        "x\ty\tz\tspeed\tblend\n0.01\t\u22120.0205\t0.1\t0.25\t0.005\n0\t0\t0.05\t\t\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, text, encoding):
    for name in ("points.csv", "points.txt"):
        assert read(text, name, encoding).table[:, :5] == pytest.approx(EXPECTED)


def test_tool_dwell_and_a_default_blend(read):
    program = read("x,y,z,tool,dwell_ms,blend\n0,0,0,On,250,0\n0,0,0,,,\n0,0,0,0.0,,", blend=0.002)
    assert program.table[:, TOOL].tolist() == [1, 0, 2]
    assert program.table[:, DWELL].tolist() == [0.25, 0, 0]
    assert program.table[:, BLEND].tolist() == [0, 0.002, 0.002]
    assert program.place(2) == "line 4"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,0.1\n", "no header line"),
        ("x,y,z\n", "no waypoints"),
        ("x,y,z\n0,01,0,02,0,1\n", "line 2: .*decimal commas"),
        ("x;y;z\n0,5;0;0\n1.000;0;0\n", "line 3: .*other decimal mark"),
        ('x_mm,y_mm,z_mm\n"1,250",0,0\n', "line 2: .*may mark thousands"),
        ("x,y,z\n\n0,,0.1\n", "line 3: y is empty"),
        ("x,y,z\n0,nan,0.1\n", "line 2: y is 'nan', not a number"),
        ("x,y,z,speed\n0,0,0.1,-1\n", "line 2: speed must be"),
        ("x_mm,y_mm,z_mm,speed\n0,0,0,1\n", "ambiguous; call it speed_m_s or speed_mm_s"),
        ("x,y,z,sped\n0,0,0,1\n", "did you mean speed"),
        ("x_in,y_in,z_in\n0,0,0\n", "unknown column x_in"),
        ("x,y,z,x_mm\n0,0,0,0\n", "say the same thing"),
        ("x,y,z,max_speed\n0,0,0,0.01\n", "unknown column max_speed"),
        ("x_mm;y_mm;z_mm;dwell_ms\n0;0;9;1.500\n", "line 2: .*may mark thousands"),
        ("x_mm\ty_mm\tz_mm\tspeed_mm_min\n0\t0\t9\t6,000\n", "line 2: .*may mark thousands"),
        ("name,x,y,z\n#1 above,0,0,0.2\npick,0,0,0.1\n", "line 2: '#1 above' may be a value"),
        ("x,y,z\n0,0,0.2\n#####,0,0.1\n", "line 3: '#####' may be a value"),
        ('x,y,z,note\n0,0,0.2,"wide\n0,0,0.1,b\n', "line 2: a quote is not closed"),
        ("x,y,z,tool\n0,0,0,2\n", "line 2: tool is '2'"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(InputError, match=f"points.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("name", "first", "row"), [("a.csv", "x,y,z\nbad\n", "0,0,0\n"), ("a.nc", "bad\n", "X1\n")]
)
def test_too_many_rows_are_refused_before_any_is_read(read, name, first, row):
    with pytest.raises(InputError, match="limit of 2,000,000 waypoints"):
        read(first + row * 2_000_100, name)


@pytest.mark.parametrize(
    ("heading", "cell", "meant"),
    [
        ("output_valve", "on", "set_output_valve"),
        ("Output: belt motor", "", "set_output_belt_motor"),
        ("set_ouput_valve", "1", "set_output_valve"),
        ("SetOutputValve", "1", "set_output_valve"),
        ("set_output", "1", "set_output_NAME"),
        ("set_valve", "1", "set_output_valve"),
        ("valve_out", "0", "set_output_valve"),
        ("valve", "ON", "set_output_valve"),
        ("waitfor_vacuum", "on", "wait_for_vacuum"),
        ("wait_vacuum", "on", "wait_for_vacuum"),
        ("wait_until_vacuum", "1", "wait_for_vacuum"),
        ("wiat_for_vacuum", "1", "wait_for_vacuum"),
        ("input_vacuum", "1", "wait_for_vacuum"),
        ("timeout_sec", "2", "timeout_s"),
        ("Time out (msec)", "2", "timeout_ms"),
        ("timout", "2", "timeout_s"),
        ("wait_timeout", "2", "timeout_s"),
        ("lead_time_ms", "20", "lead_ms"),
        ("lead_sec", "0.02", "lead_s"),
    ],
)
def test_a_misspelt_signal_is_refused_with_its_right_heading(read, heading, cell, meant):
    with pytest.raises(InputError, match=rf"line 1: unknown column .* did you mean .*{meant}\b"):
        read(f"x,y,z,wait_for_door,{heading}\n0,0,0.1,on,{cell}\n0,0,0.05,,\n")


def test_labels_that_only_resemble_signals_are_passed_over(read):
    headings = "outcome,leader,time,weight,set_number,unit,checked,lead_ms"
    program = read(f"x,y,z,{headings}\n0,0,0.1,on,a,1,2,3,mm,1,5\n0,0,0.05,late,b,1,2,4,mm,0,5\n")
    assert program.warnings == (f"passed over the columns {headings.replace(',', ', ')}",)
