"""`triglide calibrate`, from files and with a running robot."""

import json
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from support.machines import bed_error, misbuilt, spans, tool_error, touches
from support.printers import SAMPLES, sample

from triglide_ros.calibration.pattern import probe_points
from triglide_ros.config.robot import load_robot
from triglide_ros.config.writer import format_parameters

MINE = """\
/**:
  ros__parameters:
    geometry:
      rotation_deg: 12.0  # the bench is askew
    hardware: {axes: zxy, invert_direction: [true, false, false], homing_touch_speed: 0.02}
"""
FITTED = {f"geometry.{name}" for name in ("switch_height", "frame_radius", "tower_offsets_deg")}
COMMAND = (sys.executable, "-m", "triglide_ros")


@pytest.fixture
def config(tmp_path):
    (tmp_path / "robot.yaml").write_text(MINE)
    return tmp_path / "robot.yaml"


@pytest.fixture
def output(tmp_path):
    return tmp_path / "new.yaml"


def changed(config, output):
    old, new = load_robot(config).values, load_robot(output).values
    return {name for name in old if old[name] != new[name]}


def table(path, nominal, heights, distances=()):
    def millimetres(drops):
        position = nominal.geometry.forward(nominal.switch_heights - drops)
        return ",".join(f"{1000 * each:.4f}" for each in position)

    rows = [millimetres(each.drops) for each in heights]
    for each in distances:
        rows.append(
            f"{millimetres(each.drops)},{millimetres(each.other_drops)},{1000 * each.value}"
        )
    path.write_text("\n".join(["x_mm,y_mm,z_mm,x2_mm,y2_mm,z2_mm,distance_mm", *rows]))
    return path


def test_a_table_calibrates_the_file_and_keeps_the_rest_of_it(triglide, tmp_path, config, output):
    rng, nominal = np.random.default_rng(3), load_robot(config).workspace
    true = misbuilt(nominal, rng)
    heights = touches(true, rng)
    heights[8] = heights[8]._replace(drops=heights[8].drops + 1e-3)
    path, plot = (
        table(tmp_path / "m.csv", nominal, heights, spans(true, nominal, rng)),
        tmp_path / "m.svg",
    )
    status, printed, errors = triglide(
        "calibrate", path, "--config", config, "-o", output, "--plot", plot, "--json"
    )
    result = json.loads(printed)
    assert status == 0
    assert result["rms_after"] < 0.015e-3 < 0.2e-3 < result["rms_before"]
    assert result["outliers"] == ["m.csv:10"]
    assert "m.csv:10 is an outlier" in errors
    assert "outlier, left out" in plot.read_text("utf-8")
    assert tool_error(true, load_robot(output).workspace, rng) < 0.05e-3
    assert changed(config, output) == {*FITTED, "geometry.rod_length"}
    assert "# the bench is askew" in output.read_text()


def test_klippers_saved_steps_calibrate_its_own_machine(triglide, tmp_path, config, output):
    triglide("import", SAMPLES / "printer.cfg", "-o", config, "--force")
    rng, robot = np.random.default_rng(4), load_robot(config)
    true, lines = misbuilt(robot.workspace, rng), ["[delta_calibrate]"]

    def steps(drops):
        c, a, b = drops * robot.steps_per_meter
        return f"{a:.3f},{b:.3f},{c:.3f}"

    for n, each in enumerate(touches(true, rng, probe_points(0.08, 13), noise=0.0)):
        name = f"height{n}" if n else "manual_height0"
        lines += [f"{name} = 2.5", f"{name}_pos = {steps(each.drops - 0.0025)}"]
    for n, each in enumerate(spans(true, robot.workspace, rng, noise=0.0)):
        lines += [
            f"distance{n} = {1000 * each.value:.5f}",
            f"distance{n}_pos1 = {steps(each.drops)}",
        ]
        lines.append(f"distance{n}_pos2 = {steps(each.other_drops)}")
    path = sample(tmp_path, "printer.cfg", extra="".join(f"#*# {line}\n" for line in lines))
    assert triglide("calibrate", path, "-o", output)[0] == 0
    new = load_robot(output)
    assert new.geometry.rod_lengths == pytest.approx(true.geometry.rod_lengths, abs=1e-6)
    assert new.workspace.switch_heights == pytest.approx(true.switch_heights, abs=1e-6)
    assert changed(config, output) == {*FITTED, "geometry.rod_length"}


def test_it_says_what_is_held_and_that_no_uncertainty_is_left(triglide, tmp_path):
    (tmp_path / "one.csv").write_text("x;y;z;height;note\n0;0;0,012;0,002;on a block\n")
    status, printed, errors = triglide("calibrate", tmp_path / "one.csv")
    assert status == 0
    assert "switch height 1    540.000   530.000 mm  unknown" in printed
    assert "none are left to estimate" in printed
    assert "held fixed: the radius" in printed
    assert "z = 0 moves up by 10.0 mm" in errors


@pytest.mark.parametrize(("z", "warned"), [(-20, True), (-1, False), (20, False)])
def test_it_warns_where_a_carriage_may_now_go_further_down_its_rail(triglide, tmp_path, z, warned):
    (tmp_path / "one.csv").write_text(f"x_mm,y_mm,z_mm\n0,0,{z}\n")
    status, _, errors = triglide("calibrate", tmp_path / "one.csv")
    assert status == 0
    assert ("carriage_min now lets a carriage go 20.0 mm further" in errors) == warned


def test_a_file_named_twice_is_refused_for_it_would_shrink_the_uncertainty(triglide):
    again = SAMPLES / ".." / "samples" / "heights.csv"
    status, _, errors = triglide("calibrate", SAMPLES / "heights.csv", again)
    assert status == 2 and "named twice" in errors


def test_an_implausible_fit_writes_nothing(triglide, tmp_path, config, output):
    rng, nominal = np.random.default_rng(5), load_robot(config).workspace
    distances = [each._replace(value=1.1 * each.value) for each in spans(nominal, nominal, rng)]
    path = table(tmp_path / "m.csv", nominal, touches(nominal, rng), distances)
    status, _, errors = triglide(
        "calibrate", path, "--config", config, "-o", output, "--plot", tmp_path / "m.png"
    )
    assert (status, errors.count("\n")) == (1, 1)
    assert "implausible" in errors
    assert sorted(each.name for each in tmp_path.iterdir()) == ["m.csv", "robot.yaml"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y,z\n50,0,0.1", [], "line 2: x is 50 m, far beyond the machine; is it x_mm?"),
        ("x,y,z\n0.3,0,0", [], "line 2: tower"),
        ("x,y,z\n0,0,", [], "line 2: z is empty"),
        ("x,y,z\n0,0,nan", [], "not a number"),
        ("x,y,z,remarks\n0,0,0\n#DIV/0!,0,0", [], "line 3: x is '#DIV/0!', not a number"),
        ("x,y,z\n", [], "no measurements"),
        ("x_mm,y_mm,z\n0,0,0", [], "ambiguous"),
        ("x,y,z,hieght\n0,0,0,0.01", [], "did you mean height?"),
        ("x,y,z,distance\n0,0,0,0.1", [], "x2 is empty"),
        ("x,y,z,x2,y2,z2,distance\n0,0,0,0,0,0,0.1", [], "two different positions"),
        ("drop1,drop2,drop3\n0,0,0.6", [], "not a pose of this machine"),
        ((SAMPLES / "printer.cfg").read_text(), [], "holds no probe data"),
        ("x,y,z\n0,0,0", ["--points", "7"], "needs --probe"),
        ("x,y,z\n0,0,0", ["--probe", "--probe-height", "17"], "unless it ends in mm"),
        ("x,y,z\n0,0,0", ["--plot", "map.bmp"], "must end in"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_is_one_line(triglide, tmp_path, config, output, text, options, message):
    (tmp_path / "m.csv").write_text(text)
    status, _, errors = triglide(
        "calibrate", tmp_path / "m.csv", "--config", config, "-o", output, *options
    )
    assert (status, errors.count("\n"), output.exists()) == (2, 1, False)
    assert message in errors


def test_it_overwrites_only_when_told_to_and_never_its_input(triglide, config, output):
    words = ("calibrate", SAMPLES / "heights.csv", "--config", config, "-o")
    output.write_text("mine")
    assert [triglide(*words, output)[0], triglide(*words, config, "--force")[0]] == [2, 2]
    assert (output.read_text(), config.read_text()) == ("mine", MINE)
    assert triglide(*words, output, "--force")[0] == 0
    assert changed(config, output) == FITTED


def test_import_and_calibrate_need_no_ros(config):
    script = (
        "import sys; sys.modules.update(rclpy=None, triglide_interfaces=None)\n"
        "from triglide_ros.cli.main import main\n"
        "sys.exit(main(['import', sys.argv[1]]) or main(['calibrate', sys.argv[2]]))"
    )
    files = (SAMPLES / "printer.cfg", SAMPLES / "heights.csv")
    assert subprocess.run([sys.executable, "-c", script, *files], timeout=60).returncode == 0


@pytest.mark.slow
def test_a_misbuilt_machine_is_probed_and_then_follows_its_bed(triglide, tmp_path, config, output):
    from support.ros import Process, new_namespace, wait_until  # skips where there is no ROS

    errors = {
        "geometry.switch_height": [0.5415, 0.5385, 0.5408],
        "geometry.frame_radius": [0.1765, 0.176, 0.1755],
        "geometry.rod_length": [0.2785, 0.2778, 0.2783],
        "geometry.tower_offsets_deg": [0.3, -0.4, 0.2],
    }
    true, link, saved = tmp_path / "true.yaml", tmp_path / "port", tmp_path / "touches.csv"
    true.write_text(format_parameters(load_robot(config, errors).values))
    namespace = new_namespace()

    def probe(*options):
        words = [*COMMAND, "calibrate", "--probe", "--namespace", namespace, *map(str, options)]
        return subprocess.run(words, capture_output=True, text=True, timeout=180)

    with ExitStack() as stack:
        stack.enter_context(
            Process(*COMMAND, "sim-controller", "--link", link, "--true-config", true)
        )
        wait_until(link.exists, "the port")
        up = Process(*COMMAND, "up", "--port", link, "--config", config, "--namespace", namespace)
        stack.enter_context(up)
        wait_until(lambda: "ready" in up.output, "the nodes", 90)
        assert "name the file that it was started with" in probe("--config", true).stderr
        assert "cannot probe" in probe("--radius", "200mm").stderr
        quick = ("--points", 13, "--speed", "50mm", "--clearance", "6mm")
        done = probe(*quick, "-o", output, "--save", saved)
    assert done.returncode == 0, done.stderr
    rng, built = np.random.default_rng(0), load_robot(true).workspace
    assert bed_error(built, load_robot(config).workspace, rng) > 0.5e-3
    assert bed_error(built, load_robot(output).workspace, rng) < 0.03e-3
    assert changed(config, output) == {*FITTED, "hardware.port"}
    assert triglide("calibrate", saved, "--config", config, "-o", tmp_path / "again.yaml")[0] == 0
    assert bed_error(built, load_robot(tmp_path / "again.yaml").workspace, rng) < 0.03e-3
