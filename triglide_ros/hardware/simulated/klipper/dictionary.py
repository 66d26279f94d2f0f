"""What the simulated board says of itself."""

from __future__ import annotations

import random
from typing import Any

from triglide_ros.hardware.klipper.capacity import Chip
from triglide_ros.hardware.klipper.wiring.pins import Wiring

_COMMON = (
    "queue_step oid=%c interval=%u count=%hu add=%hi",
    "reset_step_clock oid=%c clock=%u",
    "set_next_step_dir oid=%c dir=%c",
    "stepper_get_position oid=%c",
    "stepper_stop_on_trigger oid=%c trsync_oid=%c",
    "trsync_start oid=%c report_clock=%u report_ticks=%u expire_reason=%c",
    "trsync_set_timeout oid=%c clock=%u",
    "trsync_trigger oid=%c reason=%c",
)
_COMMANDS = (
    "allocate_oids count=%c",
    "get_config",
    "finalize_config crc=%u",
    "get_clock",
    "get_uptime",
    "emergency_stop",
    "clear_shutdown",
    "reset",
    "config_stepper oid=%c step_pin=%c dir_pin=%c invert_step=%c step_pulse_ticks=%u",
    "config_trsync oid=%c",
    "config_endstop oid=%c pin=%c pull_up=%c",
    "endstop_home oid=%c clock=%u sample_ticks=%u sample_count=%c rest_ticks=%u pin_value=%c"
    " trsync_oid=%c trigger_reason=%c",
    "endstop_query_state oid=%c",
    "config_buttons oid=%c button_count=%c",
    "buttons_add oid=%c pos=%c pin=%u pull_up=%c",
    "buttons_query oid=%c clock=%u rest_ticks=%u retransmit_count=%c invert=%c",
    "buttons_ack oid=%c count=%c",
    "set_digital_out pin=%u value=%c",
    "config_digital_out oid=%c pin=%u value=%c default_value=%c max_duration=%u",
    "update_digital_out oid=%c value=%c",
    "set_digital_out_pwm_cycle oid=%c cycle_ticks=%u",
    "queue_digital_out oid=%c clock=%u on_ticks=%u",
    "set_pwm_out pin=%u cycle_ticks=%u value=%hu",
    "config_pwm_out oid=%c pin=%u cycle_ticks=%u value=%hu default_value=%hu max_duration=%u",
    "queue_pwm_out oid=%c clock=%u value=%hu",
    "config_tmcuart oid=%c rx_pin=%u pull_up=%c tx_pin=%u bit_time=%u",
    "tmcuart_send oid=%c write=%*s read=%c",
    "config_spi oid=%c pin=%u cs_active_high=%c",
    "spi_set_bus oid=%c spi_bus=%u mode=%u rate=%u",
    "spi_send oid=%c data=%*s",
    "spi_transfer oid=%c data=%*s",
    "config_i2c oid=%c",
    "i2c_set_bus oid=%c i2c_bus=%u rate=%u address=%u",
)
_BY_VERSION = {
    12: (
        "spi_set_software_bus oid=%c miso_pin=%u mosi_pin=%u sclk_pin=%u mode=%u rate=%u",
        "i2c_set_software_bus oid=%c scl_pin=%u sda_pin=%u rate=%u address=%u",
        "i2c_write oid=%c data=%*s",
    ),
    13: (
        "spi_set_sw_bus oid=%c miso_pin=%u mosi_pin=%u sclk_pin=%u mode=%u pulse_ticks=%u",
        "i2c_set_sw_bus oid=%c scl_pin=%u sda_pin=%u pulse_ticks=%u address=%u",
        "i2c_transfer oid=%c write=%*s read_len=%u",
    ),
}
_RESPONSES = (
    "starting",
    "config is_config=%c crc=%u is_shutdown=%c move_count=%hu",
    "clock clock=%u",
    "uptime high=%u clock=%u",
    "stats count=%u sum=%u sumsq=%u",
    "shutdown clock=%u static_string_id=%hu",
    "is_shutdown static_string_id=%hu",
    "stepper_position oid=%c pos=%i",
    "trsync_state oid=%c can_trigger=%c trigger_reason=%c clock=%u",
    "endstop_state oid=%c homing=%c next_clock=%u pin_value=%c",
    "buttons_state oid=%c ack_count=%c state=%*s",
    "tmcuart_response oid=%c read=%*s",
    "spi_transfer_response oid=%c response=%*s",
    "i2c_response oid=%c i2c_bus_status=%c response=%*s",
)
SHUTDOWNS = (
    "Already finalized",
    "Can't add signal that is already active",
    "Can't assign oid",
    "Can't reset time when stepper active",
    "Command parser error",
    "Command request",
    "Invalid count parameter",
    "Invalid oid type",
    "Invalid spi config",
    "Missed scheduling of next digital out event",
    "Move queue overflow",
    "Not a valid input pin",
    "Not an output pin",
    "PWM output already in use",
    "Rescheduled timer in the past",
    "Scheduled digital out event will exceed max_duration",
    "Shutdown cleared when not shutdown",
    "Stepper too far in past",
    "Timer too close",
    "oids already allocated",
    "update_digital_out not valid with active queue",
)
PWM_MAX = 255


def chip_for(typical: Chip, wiring: Wiring) -> Chip:
    """Return the family whose pins have the names that the machine's have."""
    name = wiring.step[0].key
    if name.startswith("GPIO"):
        return typical._replace(name="rp2040", frequency=12_000_000)
    return typical._replace(name="lpc1769", frequency=120_000_000) if "." in name else typical


def describe(chip: Chip, wiring: Wiring, version: int) -> dict[str, Any]:
    """Return the dictionary of Klipper 0.`version`. As on a real board, the numbers are its own."""
    chance = random.Random(chip.name)
    rare = [*_COMMANDS, *_BY_VERSION[max(version, 12)], *_RESPONSES]
    short = chance.sample(range(2, 96), len(_COMMON))
    others = chance.sample(sorted(set(range(-32, 140)) - {0, 1, *short}), len(rare))
    numbers = dict(zip([*_COMMON, *rare], short + others, strict=True))
    constants: dict[str, Any] = {"MCU": chip.name, "CLOCK_FREQ": chip.frequency, "PWM_MAX": PWM_MAX}
    if version >= 13 or not chip.is_avr:
        constants["STEPPER_STEP_BOTH_EDGE" if version >= 13 else "STEPPER_BOTH_EDGE"] = 1
    if chip.baud_rate:
        constants |= {"SERIAL_BAUD": chip.baud_rate, "RECEIVE_WINDOW": 192}
    if chip.name == "rp2040":
        pins = {"gpio0": [0, 48]}
    elif chip.name == "lpc1769":
        pins = {f"P{port}.0": [32 * port, 32] for port in range(5)}
    else:
        letters, width = ("ABCDEFGHJKL", 8) if chip.is_avr else ("ABCDEFGH", 32)
        pins = {f"P{letter}0": [width * port, width] for port, letter in enumerate(letters)}
    buses = [
        getattr(each.bus, "bus", "") for each in (*wiring.drivers, *wiring.potentiometers) if each
    ]
    named = {
        name: number for number, name in enumerate(dict.fromkeys(["first", *filter(None, buses)]))
    }
    return {
        "version": f"v0.{version}.0-model",
        "commands": {"identify offset=%u count=%c": 1}
        | {text: number for text, number in numbers.items() if text not in _RESPONSES},
        "responses": {"identify_response offset=%u data=%.*s": 0}
        | {text: numbers[text] for text in _RESPONSES},
        "config": constants,
        "enumerations": {
            "pin": pins,
            "spi_bus": named,
            "i2c_bus": named,
            "static_string_id": {text: number for number, text in enumerate(SHUTDOWNS, 2)},
        },
    }
