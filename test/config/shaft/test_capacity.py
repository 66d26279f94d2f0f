"""What the drive is said to hold passes when it is fed back, and 5% more fails."""

import json
import textwrap

import pytest
from support.schedule import all_but

from triglide_ros.config.robot import load_robot
from triglide_ros.config.shaft import example_file, load_design, parse_changes, read_shaft
from triglide_ros.shaft import check

DRIVE = example_file(from_robot=True)
STIFF = "criteria.span_to_deflection=1000"
CURVE = ["motor.curve_speeds_rpm=[0, 400, 900]", "motor.curve_torques_nm=[0.3, 0.25, 0.1]"]


def report_of(triglide, changes, *words):
    settings = [word for change in changes for word in ("--set", change)]
    return json.loads(triglide("shaft", "--from-robot", "--json", *settings, *words)[1])


def passes(changes, robot=None):
    return check(load_design(DRIVE, parse_changes(changes), robot)).passed


@pytest.mark.parametrize(
    ("changes", "limits"),
    all_but(
        1,
        [
            ([], "{}"),
            ([STIFF], "{carriage_speed: 0.3, radius: 0.1}"),
            ([STIFF, "motor.supply_v=12", "drive.payload_kg=0.1"], "{carriage_speed: 0.2}"),
            ([STIFF, *CURVE], "{carriage_acceleration: 2, tool_acceleration: 3}"),
        ],
    ),
)
def test_the_answers_pass_and_5_percent_more_fails(triglide, tmp_path, changes, limits):
    config = tmp_path / "robot.yaml"
    config.write_text(f"/**: {{ros__parameters: {{limits: {limits}}}}}")
    report, robot = report_of(triglide, changes, "--config", config), load_robot(config)
    for share, holds in ((1, True), (1.05, False)):
        payload = f"drive.payload_kg={share * report['greatest_payload']}"
        assert passes([*changes, payload], robot) == holds

    block = textwrap.indent(report["highest_limits"], "    ")
    config.write_text(f"/**:\n  ros__parameters:\n{block}\n      radius: {robot.workspace.radius}")
    pasted = load_robot(config)
    assert passes(changes, pasted)
    assert pasted.limits.carriage_speed == report["highest_speed"]
    assert pasted.limits.carriage_acceleration == report["highest_acceleration"]
    for kind in ("speed", "acceleration"):
        names = (f"limits.carriage_{kind}", f"limits.tool_{kind}")
        more = {name: 1.05 * pasted.values[name] for name in names}
        assert not passes(changes, load_robot(config, more)), kind


def test_a_failing_drive_is_told_what_would_hold(triglide, tmp_path):
    config = tmp_path / "robot.yaml"
    config.write_text("/**: {ros__parameters: {limits: {carriage_speed: 2.0}}}")
    status, out, _ = triglide("shaft", "--from-robot", "--config", config)
    assert status == 1 and "even none fails motor_torque" in out and "carriage_speed: 0." in out
    status, out, _ = triglide("shaft", "--payload", "20")
    assert status == 1 and "No limits hold 20 kg" in out and "Greatest payload" in out


@pytest.mark.slow
def test_a_gentle_program_carries_more_than_the_workspace_allows(triglide, tmp_path):
    program = tmp_path / "lift.gcode"
    program.write_text("G21\nG90\nG1 Z200 F6000\nG1 X20\n")
    report = report_of(triglide, [STIFF], "--program", program)
    assert report["greatest_payload"] > 1.2 * report_of(triglide, [STIFF])["greatest_payload"]
    for share, status in ((1, 0), (1.05, 1)):
        payload = share * report["greatest_payload"]
        words = ("--set", STIFF, "--program", program, "--payload", payload)
        assert triglide("shaft", *words)[0] == status


def test_a_drive_without_a_motor_gets_no_limits_and_no_plain_pass(triglide):
    names = [name for name in read_shaft(DRIVE) if name.startswith("motor.")]
    report = report_of(triglide, [f"{name}=" for name in names])
    assert (report["passed"], report["complete"], report["gaps"]) == (True, False, ["motor_torque"])
    assert "highest_limits" not in report and "motor.holding_torque_nm" in report["verdict"]


@pytest.mark.slow
def test_the_shipped_drives_answers_are_a_full_pass(triglide, tmp_path):
    report, config = report_of(triglide, []), tmp_path / "robot.yaml"
    block = textwrap.indent(report["highest_limits"], "    ")
    config.write_text(f"/**:\n  ros__parameters:\n{block}")
    heaviest = {"drive.payload_kg": report["greatest_payload"]}
    for design in (load_design(DRIVE, heaviest), load_design(DRIVE, {}, load_robot(config))):
        fed_back = check(design)
        assert fed_back.passed and fed_back.complete


@pytest.mark.slow
def test_a_motor_behind_a_belt_of_unknown_ratio_is_not_judged(triglide, tmp_path):
    pulley = ("position_mm=5", "role=balancing", "pitch_radius_mm=6", "belt_tension_n=10")
    changes = ["shaft.coupling_mm=", *(f"pulleys.motor.{value}" for value in pulley)]
    report = report_of(triglide, changes, "--report", tmp_path / "report.html")
    assert "motor_torque (needs shaft.coupling_mm" in report["verdict"]
    assert "highest_limits" not in report


@pytest.mark.slow
def test_a_belt_that_would_go_slack_during_the_search_does_not_end_the_check(triglide):
    pulley = ("position_mm=30", "power_w=-0.5", "pitch_radius_mm=6", "belt_tension_n=0.8")
    report = report_of(triglide, [STIFF, *(f"pulleys.fan.{value}" for value in pulley)])
    assert report["passed"] and report["highest_speed"] > 0.35
