"""`triglide import --controller klipper`, and the machine that its file then drives."""

import pytest
from support.controllers import finish, start_move
from support.printers import SAMPLES, sample

from triglide_ros.config.robot import hardware_settings, load_robot
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.klipper.board import KlipperBoard


@pytest.fixture
def run(triglide, tmp_path):
    def imported(*changes, extra="", options=()):
        path = sample(tmp_path, "board.cfg", *changes, extra=extra)
        output = ("-o", tmp_path / "robot.yaml")
        return triglide("import", path, "--controller", "klipper", *output, *options)

    return imported


def test_the_file_stands_alone_and_drives_the_board(run, tmp_path):
    status, _, warnings = run()
    assert status == 0 and "heater_pin is on head" in warnings
    (tmp_path / "board.cfg").unlink()
    robot = load_robot(tmp_path / "robot.yaml")
    values, machine = robot.values, hardware_settings(robot)
    assert values["hardware.port"].endswith("stm32f446xx_1-if00")
    assert values["hardware.klipper.step_pins"] == ("PF13", "PG0", "!PF11")
    assert values["hardware.klipper.switch_pins"] == ("^PG6", "~PG9", "^PG10")
    assert values["hardware.invert_direction"] == (False, True, False)
    assert values["hardware.switch_active_high"] == (True, False, True)
    assert (values["hardware.klipper.probe_pin"], machine.probe_active_high) == ("^PB7", False)
    assert (machine.speed, machine.homing_speed) == (0.5, 0.06)

    bench = Bench(make_driver(machine), KlipperBoard(machine, (-900, -700, -500)))
    bench.run_until(lambda: bench.seen.connected)
    assert bench.outcome(bench.driver.home()).success
    start_move(bench, -0.01, acceleration=4.0)
    finish(bench)
    assert bench.board.steps == [-1600, -3200, -3200]
    expected = {"PA1": 0, "PA2": 1, "PA0": 1, "PC1": 0, "PD12": 0.5, "PE7": 1, "PE8": 0, "PE9": 0.4}
    assert {pin: bench.board.level(pin) for pin in expected} == expected
    chips = zip(bench.board.mechanics.chips, (0.075, 0.11, 0.11), strict=True)
    assert [chip.current(ohms) for chip, ohms in chips] == pytest.approx([1.6, 0.8, 1.1], rel=0.03)


def test_the_speed_is_lowered_to_what_a_uart_carries(run, tmp_path):
    assert run(("usb-Klipper_stm32f446xx_1-if00", "usb-1a86_USB_Serial-if00\nbaud: 115200"))[0] == 0
    values = load_robot(tmp_path / "robot.yaml").values
    assert (values["hardware.klipper.board"], values["limits.carriage_speed"]) == (
        "arm_uart",
        0.144,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("mcu:PG0", "head:PG0"), "towers on several boards are not supported"),
        (("[mcu]\n", "[mcu]\ncanbus_uuid: 1\n"), "is on CAN"),
        (("~PG9", "tmc2209_stepper_b:virtual_endstop"), "sensorless homing is not supported"),
        (("tmc5160 stepper_c", "tmc2240 stepper_c"), "tmc2240 is not supported"),
        (("run_current: 1.1\n", ""), "board.cfg:54: tmc2209 has no run_current"),
        (("driver_TBL", "driver_MSLUT0"), "driver_mslut0 is not supported"),
        (("[probe]", "[replicape]\nrevision: B3\n[probe]"), "[replicape] is not supported"),
        (("PE7,", "sx1509_duex:PIN_1,"), "pins on sx1509_duex are not supported"),
        (("pin: PE9", "pin: sx1509_duex:PIN_2"), "pins on sx1509_duex are not supported"),
        (("pin: PD12", "pin: sx1509_duex:PIN_3"), "pins on sx1509_duex are not supported"),
        (("[extruder]", "[stepper_a1]"), "[stepper_a1] is a further motor on a tower"),
        (("PE7,", "POWER,"), "'<5V>', which is not a pin"),
        (("STOP_0=PG6", "STOP_0=TOP_A"), "which is not a pin"),
        (("enable_pin: PG5\n", ""), "[stepper_c] has no enable_pin"),
        (("PD12", "PF13"), "PF13 is in step_pins already"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_driven_is_refused_by_name(run, tmp_path, change, message):
    status, _, errors = run(change)
    assert (status, errors.count("\n"), (tmp_path / "robot.yaml").exists()) == (2, 1, False)
    assert message in errors


def test_a_missing_include_may_hold_the_motors_current(run):
    plain = [(f"[tmc{name}]", "[unused]") for name in ("2209 stepper_a", "2209 stepper_b")]
    plain.append(("[tmc5160 stepper_c]", "[unused]"))
    assert "may set the motors' current" in run(*plain, extra="[include drivers.cfg]\n")[2]
    assert run(*plain, extra="[include mainsail.cfg]\n")[0] == 0


def test_pwm_on_another_board_may_set_the_current_of_plain_drivers(run):
    remote = ("pin: PE9", "pin: head:PE9")
    status, _, errors = run(remote, ("[tmc2209 stepper_b]", "[unused]"))
    assert status == 2 and "[output_pin reference] is PWM on head" in errors
    status, _, warnings = run(remote)
    assert status == 0 and "so it is not set" in warnings


def test_a_probe_on_a_pin_expander_is_left_out(run):
    status, _, warnings = run(("^!PB7", "sx1509_duex:PIN_1"))
    assert status == 0 and "so there is no probe" in warnings


def test_a_heaters_fan_runs_with_the_motors_and_a_generic_one_is_warned_of(run, tmp_path):
    status, _, warnings = run(extra="[heater_fan hot]\npin: PB0\n[fan_generic bay]\npin: PB1\n")
    assert status == 0 and "[fan_generic bay] is held off" in warnings
    fans = load_robot(tmp_path / "robot.yaml").values["hardware.klipper.fans"]
    assert fans == ("PD12 value=0.5 cycle_time=0.01", "PB0 value=1")


def test_a_machine_with_no_extruder_or_heater_names_a_spare_pin(run):
    bare = [("dir_pin: !PC1", ""), ("heater_pin: multi_pin:bed", "")]
    assert "--spare-pin" in run(*bare)[2]
    assert run(*bare, options=("--spare-pin", "PB2"))[0] == 0


def test_the_option_is_pointed_out_and_needs_a_klipper_file(triglide):
    status, output, _ = triglide("import", SAMPLES / "board.cfg")
    assert status == 0 and "add --controller klipper" in output and "step_pins" not in output
    assert "printer.cfg" in triglide("import", SAMPLES / "config.g", "--controller", "klipper")[2]
