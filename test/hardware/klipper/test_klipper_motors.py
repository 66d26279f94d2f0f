"""TMC drivers, potentiometers, heaters, fans and fixed pins, judged at the chips and the pins."""

import numpy as np
import pytest
from support.controllers import connected, finish, homed, run_to, settings, start_move
from support.schedule import all_but

from triglide_ros.errors import InputError
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.link.setpoints import StreamState

SOFTWARE = "spi_software_miso_pin=PA6 spi_software_mosi_pin=PA7 spi_software_sclk_pin=PA5"
BUSES = {
    "own wires": ("tmc2208", ["uart_pin=PD5", "uart_pin=PD7", "uart_pin=PD4"]),
    "one wire": ("tmc2209", [f"uart_pin=PC11 tx_pin=PC10 uart_address={n}" for n in (0, 2, 1)]),
    "multiplexer": (
        "tmc2208",
        [f"uart_pin=PC11 select_pins={pins}" for pins in ("!PC0,!PC1", "PC0,!PC1", "!PC0,PC1")],
    ),
    "SPI": ("tmc2130", [f"cs_pin={pin} spi_bus=spi1" for pin in ("PD5", "PD7", "PD4")]),
    "chain": (
        "tmc5160",
        [f"cs_pin=PD5 {SOFTWARE} chain_length=4 chain_position={n}" for n in (1, 2, 4)],
    ),
}
CURRENTS = (0.6, 0.9, 1.4)


def wired(**changes):
    return {f"hardware__klipper__{name}": value for name, value in changes.items()}


def drivers(bus):
    model, places = BUSES[bus]
    modes = ("", "stealthchop_threshold=0", "")
    return wired(
        drivers=[
            f"{model} {place} run_current={current} sense_resistor=0.11 microsteps=16 {mode}"
            for place, current, mode in zip(places, CURRENTS, modes, strict=True)
        ]
    )


@pytest.mark.parametrize("bus", BUSES)
def test_drivers_have_the_files_settings_whenever_they_are_enabled(bus):
    bench = connected("klipper", **drivers(bus))
    mechanics = bench.board.mechanics

    def check():
        for pin, chip, amps in zip(mechanics.wiring.enable, mechanics.chips, CURRENTS, strict=True):
            if mechanics.is_on(pin):
                assert chip.current(0.11) == pytest.approx(amps, rel=0.03)
                assert chip.microsteps == 16

    bench.observe = check
    bench.outcome(bench.driver.emergency_stop())
    assert not bench.board.holding
    bench.outcome(bench.driver.reset())
    assert bench.outcome(bench.driver.home()).success and bench.board.holding
    start_move(bench, (-0.003, -0.002, -0.001))
    finish(bench)
    assert bench.board.steps == [-240, -160, -80]
    assert [chip.stealthy for chip in mechanics.chips] == [False, True, False]


@pytest.mark.parametrize("bus", all_but(1, ["one wire", "SPI", "chain"]))
@pytest.mark.parametrize(
    ("trouble", "words", "stays_on"),
    [
        ("overheated", "has overheated", True),
        ("shorted", "has found a short circuit", True),
        ("reset", "was reset", False),
    ],
)
def test_a_drivers_trouble_is_a_fault_that_names_the_tower(bus, trouble, words, stays_on):
    bench = homed("klipper", **drivers(bus))
    mechanics, chip = bench.board.mechanics, bench.board.mechanics.chips[1]
    start_move(bench, -0.2, speed=0.1, tool=True)
    run_to(bench, 0.05)
    chip.power_up() if trouble == "reset" else setattr(chip, trouble, True)
    bench.run_until(lambda: bench.seen.fault, timeout=0.6)
    assert finish(bench).stream_state is StreamState.ABORTED
    assert f"the driver of tower 2 {words}" in bench.seen.reason
    bench.run(0.05)
    assert (mechanics.is_powered(0), bench.board.tool) == (stays_on, False)

    assert bench.outcome(bench.driver.reset()).success
    if trouble != "reset":
        assert words in bench.outcome(bench.driver.home()).message
        setattr(chip, trouble, False)
    assert bench.outcome(bench.driver.home()).success and bench.board.steps == [0, 0, 0]


@pytest.mark.parametrize("bus", ["own wires", "SPI"])
def test_a_driver_with_no_power_leaves_every_motor_off(bus):
    bench = connected("klipper", **drivers(bus))
    bench.board.mechanics.chips[2].powered = False
    outcome = bench.outcome(bench.driver.home())
    assert "the driver of tower 3 does not answer: check the motors' power" in outcome.message
    assert not any(map(bench.board.mechanics.is_powered, range(3)))
    assert not np.ptp(bench.trace(), axis=0).any()


def replug(bench, meanwhile=lambda: None, new_host=False):
    """Return the bench once it has connected again."""
    bench.driver.closed("unplugged")
    bench.host_runs = False
    bench.run(0.05)
    meanwhile()
    bench.run(0.05)
    bench.board.read()
    if new_host:
        bench = Bench(make_driver(bench.driver.settings), bench.board)
    else:
        bench.host_runs = True
        bench.driver.opened(bench.now)
    bench.run_until(lambda: bench.seen.connected)
    return bench


@pytest.mark.parametrize("new_host", [False, True])
def test_the_drivers_are_watched_after_a_reconnect(new_host):
    bench = replug(homed("klipper"), new_host=new_host)
    assert (bench.seen.homed, bench.seen.fault) == (not new_host, False)
    bench.board.mechanics.chips[1].overheated = True
    bench.run_until(lambda: bench.seen.fault, timeout=0.6)
    assert "tower 2 has overheated" in bench.seen.reason


@pytest.mark.parametrize("bus", ["one wire", "SPI"])
@pytest.mark.parametrize("trouble", ["was reset", "has overheated"])
def test_trouble_while_unplugged_is_a_fault_before_anything_can_move(bus, trouble):
    bench = homed("klipper", **drivers(bus))
    chip, is_reset = bench.board.mechanics.chips[1], trouble == "was reset"
    replug(bench, chip.power_up if is_reset else lambda: setattr(chip, "overheated", True))
    assert f"tower 2 {trouble}" in bench.seen.reason
    assert (bench.seen.fault, bench.seen.homed) == (True, False)
    assert bench.board.mechanics.is_powered(0) != is_reset
    chip.overheated = False
    assert bench.outcome(bench.driver.reset()).success
    assert bench.outcome(bench.driver.home()).success


def test_a_robot_whose_motors_have_been_off_is_not_homed():
    bench = replug(homed("klipper"))
    chip = bench.board.mechanics.chips[1]
    chip.powered = False
    bench.outcome(bench.driver.set_motors(True))
    bench.run_until(lambda: not bench.seen.motors_on, timeout=1.0)
    assert not bench.seen.homed
    chip.powered = True
    bench.outcome(bench.driver.reset())
    assert bench.outcome(bench.driver.set_motors(True)).success and not bench.seen.homed


def test_motors_that_another_host_switched_off_are_not_homed():
    bench = homed("klipper")
    other = replug(bench, new_host=True)
    other.outcome(other.driver.set_motors(False))
    replug(bench)
    assert bench.outcome(bench.driver.set_motors(True)).success and not bench.seen.homed


@pytest.mark.parametrize(
    ("kind", "changes", "was_on", "new_host", "is_on"),
    [
        ("klipper", {}, False, False, False),
        ("klipper", {}, False, True, False),
        ("klipper", {}, True, False, True),
        ("klipper", {}, True, True, True),
        ("klipper-uart", {}, False, False, False),
        ("klipper-uart", {}, False, True, False),
        ("klipper-uart", {"potentiometers": ["ad5206 enable_pin=PD7 channel_1=1"]}, 1, 1, 1),
        ("klipper-uart", {"potentiometers": ["ad5206 enable_pin=PD7 channel_1=1"]}, 0, 1, 0),
    ],
)
def test_a_shutdown_while_unplugged_is_told_and_leaves_no_motor_on_that_was_not_set_up(
    kind, changes, was_on, new_host, is_on
):
    bench = connected(kind, **wired(**changes))
    bench.outcome(bench.driver.set_motors(bool(was_on)))
    firmware = bench.board.firmware
    bench = replug(bench, lambda: firmware.shut_down("Timer too close"), new_host)
    assert [bench.board.mechanics.is_powered(tower) for tower in range(3)] == [is_on] * 3
    assert (bench.seen.motors_on, bench.seen.fault) == (is_on, False)
    assert "the board shut down ('Timer too close')" in bench.seen.reason
    assert bench.outcome(bench.driver.home()).success


@pytest.mark.parametrize("on", [False, True])
def test_a_shutdown_with_no_host_leaves_the_motors_as_they_were(on):
    bench = connected("klipper")
    bench.outcome(bench.driver.set_motors(on))
    bench.host_runs, mechanics = False, bench.board.mechanics
    bench.board.firmware.shut_down("Command request")
    bench.run(0.1)
    assert list(map(mechanics.is_on, mechanics.wiring.enable)) == [on] * 3


def test_a_shutdown_while_a_new_host_connects_does_not_hold_it_up():
    old = homed("klipper")
    bench = Bench(make_driver(old.driver.settings), old.board)
    bench.run(0.3)
    assert not bench.seen.connected
    bench.board.firmware.shut_down("Timer too close")
    bench.run_until(lambda: bench.seen.connected, timeout=1.0)
    assert bench.seen.motors_on and bench.board.holding


def test_heaters_stay_off_and_the_fans_follow_the_motors_through_a_shutdown():
    outputs = ["PG1", "!PG2", "PG3 value=0.4 hardware_pwm=true", "!PG4 value=0.25"]
    pins = wired(heater_pins=["PE5", "!PA0"], fans=["PB0", "PB1 value=0.5"], outputs=outputs)
    bench = connected("klipper-uart", **pins)

    def levels(*names):
        bench.run(0.3)
        return [bench.board.level(name) for name in names]

    heaters = set()
    bench.observe = lambda: heaters.add((bench.board.level("PE5"), bench.board.level("PA0")))
    assert levels("PB0", "PB1", "PG1", "PG2", "PG3", "PG4") == [0, 0, 1, 0, 0.4, 0.75]
    bench.outcome(bench.driver.home())
    bench.outcome(bench.driver.emergency_stop())
    assert levels("PB0", "PB1", "PG1", "PG2", "PG3", "PG4") == [1, 0.5, 1, 0, 0.4, 0.75]
    bench.outcome(bench.driver.set_motors(False))
    assert levels("PB0", "PB1") == [0, 0] and heaters == {(0, 1)}


@pytest.mark.parametrize(
    ("entry", "messages"),
    [
        ("ad5206 enable_pin=PD7 scale=2 channel_1=1 channel_6=0.5", ["0080", "0540"]),
        ("dac084s085 enable_pin=PD7 channel_b=0.5", ["57f0"]),
        ("mcp4018 i2c_software_scl_pin=PD7 i2c_software_sda_pin=PD5 wiper=1", ["2f7f"]),
        ("mcp4451 i2c_address=44 scale=2.5 wiper_2=1", ["2c40ff", "2ca0ff", "2c6066"]),
        ("mcp4728 scale=2 channel_a=0.5 channel_c=2", ["60408400", "60448fff"]),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_a_potentiometer_is_set_before_the_motors_are_enabled(entry, messages):
    bench = connected("klipper-uart", **wired(potentiometers=[entry]))
    bench.driver.set_motors(True)
    bench.run_until(lambda: bench.board.holding)
    assert [message.hex() for message in bench.board.mechanics.written] == messages


def one_driver(options):
    return {"drivers": [f"tmc2209 uart_pin=PD5 microsteps=16 {options}", "", ""]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (one_driver(""), "tower 1: tmc2209 has no run_current"),
        (one_driver("run_current=2.5"), "run_current must be from 0.01 to 2"),
        (one_driver("run_current=1.9 sense_resistor=0.15"), "the nearest to .* is 1.33 A"),
        (one_driver("run_current=1 driver_toff=0"), "driver_toff must be from 1"),
        (one_driver("run_current=1 rref=12000"), "rref is not supported"),
        ({"drivers": ["tmc2660 cs_pin=PD5", "", ""]}, "tmc2660 is not supported"),
        ({"drivers": one_driver("run_current=1")["drivers"][:1] * 3}, "at the same address"),
        ({"tool_pin": "PE5"}, "tool_pin: PE5 is in heater_pins already"),
        ({"tool_pin": "P E5?"}, "is not a pin"),
        ({"step_pins": ["PE3", "", ""]}, "step_pins needs three pins"),
        ({"heater_pins": [""]}, "spare_pin"),
        ({"heater_pins": [""], "drivers": ["", "", ""]}, "must name an unused pin"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_wiring_is_refused_at_start(changes, message):
    with pytest.raises(InputError, match=message):
        make_driver(settings("klipper", **wired(**changes)))


@pytest.mark.parametrize(
    ("bus", "method", "spoilt", "times"),
    [
        ("SPI", "on_spi", lambda answer: answer[:-1] + bytes([answer[-1] ^ 1]), 2),
        ("own wires", "on_uart", lambda answer: b"", 10),
    ],
    ids=["a flipped bit", "lost datagrams"],
)
def test_noise_on_a_drivers_bus_does_not_stop_a_move(bus, method, spoilt, times):
    bench = homed("klipper", **drivers(bus))
    chip, left = bench.board.mechanics.chips[1], [spoilt] * times
    sound = getattr(chip, method)
    start_move(bench, -0.1, speed=0.1)

    def noisy(*said):
        answer = sound(*said)
        return left.pop()(answer) if left else answer

    setattr(chip, method, noisy)
    seen = finish(bench)
    assert (seen.stream_state, bench.board.holding, left) == (StreamState.DONE, True, [])
