import math

import pytest

from triglide_ros.config.robot import load_robot
from triglide_ros.errors import InputError
from triglide_ros.paths import shared_path


@pytest.fixture
def load(tmp_path):
    def read(*lines, section="/**"):
        body = "".join(f"    {line}\n" for line in lines)
        (tmp_path / "robot.yaml").write_text(f"{section}:\n  ros__parameters:\n{body}")
        return load_robot(tmp_path / "robot.yaml")

    return read


def test_the_shipped_file_spells_out_the_defaults(reference):
    assert load_robot(shared_path("config", "robot.yaml")) == reference


def test_a_file_gives_only_what_differs_and_numbers_may_be_written_any_way(load, reference):
    robot = load(
        "geometry: {rod_length: [0.28, 281e-3, .282], rotation_deg: 010}",
        "limits.carriage_jerk: 0\t# none",
        "hardware:",
        "  # port: /dev/ttyUSB0",
    )
    assert robot.geometry.rod_lengths == (0.28, 0.281, 0.282)
    assert robot.geometry.tower_angles[0] == pytest.approx(math.radians(100.0))
    assert robot.limits.carriage_jerk == 0.0
    assert robot.workspace.switch_heights == reference.workspace.switch_heights


@pytest.mark.parametrize("section", ["/**", "/**/trajectory", "hardware", "/left/kinematics"])
def test_a_section_for_any_of_the_robots_nodes_applies(load, section):
    assert load("limits: {radius: 0.1}", section=section).workspace.radius == 0.1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("geometry: {rod_lenght: 0.3}", "did you mean geometry.rod_length"),
        ("rod_length: 0.3", "did you mean geometry.rod_length"),
        ("geometry: {rod_length: 278}", "rod_length must be one number or three, from 0.01 to 10"),
        ("geometry: {rod_length: [0.3, 0.3]}", "one number or three"),
        ("geometry.rod_length: 0,278", "write decimals with a point"),
        ("geometry: {rotation_deg: 1,5}", "line 3: .*decimal comma"),
        ("geometry.tower_offsets_deg: [0,5, 0]", "decimal comma"),
        ("limits: {carriage_speed: .nan}", "carriage_speed must be a number"),
        ("limits: {carriage_speed: true}", "carriage_speed must be a number"),
        ("limits: {radius: }", "radius must be .*, not empty"),
        ("limits: {radius: 0.1, radius: 0.12}", "given twice"),
        ("limits: {carriage_min: 0.6}", "must be below switch_height"),
        ("limits: {floor: 0.4}", "at its switch_height, z would reach"),
        ("geometry: {rod_length: 0.1}", "does not reach the centre"),
        ("tf_prefix: '<a>'", "tf_prefix may hold"),
        ("limits: [", "not valid YAML"),
        ("limits: &loop {again: *loop}", "nested too deeply"),
    ],
)
def test_a_mistake_is_named_with_its_file(load, line, message):
    with pytest.raises(InputError, match=f"robot.yaml: .*{message}"):
        load(line)


def test_a_bracket_that_is_not_closed_is_named_by_its_own_line(load):
    with pytest.raises(InputError, match=r"line 4: .*is the bracket in line 3 closed"):
        load("limits: {radius: 0.1", "geometry:", "  rod_length: 0.3")


def two_sections(folder, first, second):
    path = folder / "robot.yaml"
    path.write_text(
        f"{first}:\n  ros__parameters:\n    limits: {{radius: 0.1}}\n"
        f"{second}:\n  ros__parameters:\n    limits: {{carriage_speed: 0.05}}\n"
    )
    return path


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("/**", "/**/trajectroy", "line 6: .*trajectroy.*did you mean trajectory"),
        ("/**", "Hardware", "did you mean hardware"),
        ("/left/**", "/right/**", "/left and /right"),
        ("/left/kinematics", "/right/trajectory", "/left and /right"),
    ],
)
def test_a_section_is_neither_lost_nor_given_to_another_robot(tmp_path, first, second, message):
    with pytest.raises(InputError, match=message):
        load_robot(two_sections(tmp_path, first, second))


@pytest.mark.parametrize(
    ("first", "second", "speed"),
    [
        ("/**", "/left/trajectory", 0.05),
        ("/left/**", "/left/trajectory", 0.05),
        ("/**/kinematics", "/left/trajectory", 0.05),
        ("/**", "/**/joint_trajectory_controller", 0.35),
        ("/left/**", "/right/camera", 0.35),
    ],
)
def test_one_robots_sections_add_up_and_other_nodes_are_passed_over(tmp_path, first, second, speed):
    robot = load_robot(two_sections(tmp_path, first, second))
    assert (robot.workspace.radius, robot.limits.carriage_speed) == (0.1, speed)


def test_a_file_for_another_node_or_without_the_ros_headings_is_refused(load, tmp_path):
    with pytest.raises(InputError, match="sections are for"):
        load("limits: {radius: 0.1}", section="/**/design_check")
    (tmp_path / "bare.yaml").write_text("limits:\n  radius: 0.1\n")
    with pytest.raises(InputError, match="must stand below"):
        load_robot(tmp_path / "bare.yaml")
