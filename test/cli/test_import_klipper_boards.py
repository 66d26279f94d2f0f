"""An imported board's pins and registers are what Klipper's own host would have made them."""

import pytest
from support.controllers import finish, start_move
from support.printers import SAMPLES

from triglide_ros.config.robot import hardware_settings, load_robot
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.klipper.board import KlipperBoard
from triglide_ros.link.setpoints import StreamState


@pytest.fixture
def imported(triglide, tmp_path):
    """Returns the robot and what the command said."""

    def run(name, *changes, extra="", **overrides):
        text = (SAMPLES / "boards" / f"{name}.cfg").read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "printer.cfg").write_text(f"{text}\n{extra}")
        words = ("--controller", "klipper", "-o", tmp_path / "robot.yaml")
        status, output, errors = triglide("import", tmp_path / "printer.cfg", *words)
        assert status == 0, errors
        named = {f"hardware.klipper.{key}": value for key, value in overrides.items()}
        return load_robot(tmp_path / "robot.yaml", named), output + errors

    return run


def homed(robot, **options):
    machine = hardware_settings(robot)
    bench = Bench(make_driver(machine), KlipperBoard(machine, (-90, -70, -50), **options))
    bench.run_until(lambda: bench.seen.connected)
    outcome = bench.outcome(bench.driver.home())
    assert outcome.success, outcome.message
    return bench


def levels(bench, *pins):
    return [bench.board.level(pin) for pin in pins]


def test_a_fan_on_hardware_pwm_follows_the_motors_through_a_shutdown(imported):
    bench = homed(imported("lpc_hardware_pwm_fan")[0])
    assert levels(bench, "P2.4") == [0.6]
    for order in (bench.driver.emergency_stop, bench.driver.reset):
        assert bench.outcome(order()).success
    bench.run(0.3)
    assert levels(bench, "P2.4") == [0.6]
    assert bench.outcome(bench.driver.set_motors(False)).success
    bench.run(0.3)
    assert levels(bench, "P2.4") == [0.0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("inverted_fans", {"PE6": 1, "PE8": 1}),
        ("shared_spi_select", {"PD11": 1}),
        ("shared_enable_extruder", {"PD6": 0}),
    ],
)
def test_a_pin_that_the_robot_does_not_use_is_held_off(imported, name, expected):
    robot, said = imported(name)
    assert levels(homed(robot), *expected) == list(expected.values())
    assert "leaves them alone" not in said


def test_every_other_output_is_held_off_or_named(imported):
    robot, said = imported(
        "inverted_fans",
        ("sensor_type: Generic 3950", "sensor_type: MAX6675"),
        extra="[led bar]\nred_pin: !PF0\n[servo arm]\npin: PF1\n[adxl345]\ncs_pin: PF2\n"
        "[display]\nlcd_type: st7920\ncs_pin: PF3\nsid_pin: PF4\nclick_pin: ^!PF5\n"
        "[mcu head]\nserial: /dev/x\n[fan_generic nozzle]\npin: head:PA1\n",
    )
    assert levels(homed(robot), "PC0", "PF0", "PF1", "PF2", "PF3") == [1, 1, 0, 1, 0]
    assert "leaves them alone: [display] sid_pin, [fan_generic nozzle] pin\n" in said


def test_the_part_fans_pin_can_be_the_tool(imported):
    bench = homed(imported("inverted_fans", tool_pin="!PE6")[0])
    start_move(bench, -0.001, speed=0.1, acceleration=3.0, tool=True)
    finish(bench)
    assert levels(bench, "PE6", "PE8") == [0, 1]


@pytest.mark.parametrize(("version", "gconf"), [(10, 0x1C4), (11, 0x1C4), (12, 0x1C0)])
def test_a_stealthchop_threshold_of_zero_means_what_that_version_means(imported, version, gconf):
    bench = homed(imported("stealthchop_zero")[0], version=version)
    assert [chip.registers[0] for chip in bench.board.mechanics.chips] == [gconf] * 3


@pytest.mark.parametrize(("sgt", "coolconf"), [(10, 0xA0205), (-3, 0x7D0205)])
def test_coolstep_gets_its_stall_threshold(imported, sgt, coolconf):
    bench = homed(imported("coolstep_sgt", ("SGT: 10", f"SGT: {sgt}"))[0])
    assert [chip.registers[0x6D] for chip in bench.board.mechanics.chips] == [coolconf] * 3


def test_no_step_pulse_is_too_short_on_firmware_that_does_not_see_to_that(imported):
    bench = homed(imported("plain_drivers_old_firmware")[0], version=12)
    plan = start_move(bench, -0.15, speed=0.57, acceleration=3.0)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == plan.final_counts(bench.driver.settings)
    assert 5e-6 <= bench.board.firmware.shortest_level < 11e-6


def test_a_file_with_no_homing_speed_homes_as_slowly_as_under_klipper(imported):
    robot, said = imported("no_homing_speed")
    values = robot.values
    assert (values["hardware.homing_speed"], values["hardware.homing_touch_speed"]) == (5e-3, 25e-4)
    assert "homing_speed" in said.partition("assumed or lowered")[2]


def test_pins_behind_aliases_tell_the_kind_of_board(imported):
    assert imported("arm_pins_behind_aliases")[0].values["hardware.klipper.board"] == "arm_uart"
