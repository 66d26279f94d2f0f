"""How a board makes steps, and how many it and its line can carry."""

from __future__ import annotations

import math
from typing import NamedTuple

from triglide_ros.errors import InputError
from triglide_ros.hardware.klipper import FIRMWARE
from triglide_ros.hardware.klipper.dictionary import Dictionary
from triglide_ros.hardware.klipper.protocol import BAUD_RATE, ProtocolError
from triglide_ros.hardware.klipper.steps.piece import Stepping
from triglide_ros.hardware.klipper.wiring.pins import Wiring
from triglide_ros.hardware.settings import Settings

LONGEST_TAIL = 2.5
"""Seconds. The fastest boards can schedule four seconds ahead."""

_STEPS_PER_BAUD = 0.4  # on each of three carriages, with their braking tails
_USB_BYTE_RATE = 300_000.0
_AVR_PULSE = 40  # ticks, up to which an AVR makes a whole pulse in one interrupt
_AVR_TICKS_PER_STEP = 800
_EDGE_DELAY = 220  # processor cycles, behind two other timers
_RP2_FREQUENCY = 125e6  # of its processor, which is not that of its timer
_SMALL_CHIPS = ("stm32f0", "stm32g0", "samd21", "samc21")


class Chip(NamedTuple):
    """`baud_rate` is 0 on USB."""

    name: str
    frequency: int
    baud_rate: int

    @property
    def is_avr(self) -> bool:
        return self.name.startswith(("atmega", "at90", "lgt8"))


_TYPICAL = {
    "avr": Chip("atmega2560", 16_000_000, BAUD_RATE),
    "arm_uart": Chip("stm32f103xe", 72_000_000, BAUD_RATE),
    "arm_usb": Chip("stm32f407xx", 168_000_000, 0),
}
"""By `hardware.klipper.board`."""


class Capacity:
    """`toggles` says that the step pins are turned over at each edge, and are never written.

    Stopping an object that pulses writes its pin, which would break a pulse of its twin in two.
    Only an AVR's pulses are safe from that.
    """

    def __init__(self, chip: Chip, wiring: Wiring) -> None:
        self.chip = chip
        self.toggles = not chip.is_avr or wiring.step_pulse * chip.frequency > _AVR_PULSE
        self.both_edges = self.toggles and all(wiring.drivers)
        edges = 2 if self.toggles and not self.both_edges else 1
        self.pulse_ticks = 0 if self.both_edges else math.ceil(wiring.step_pulse * chip.frequency)
        if chip.is_avr:
            rate = chip.frequency / _AVR_TICKS_PER_STEP / (2 if self.toggles else 1)
        elif chip.name.startswith(_SMALL_CHIPS):
            rate = 50_000
        else:
            fast = chip.frequency >= 100_000_000 or chip.name.startswith("rp2")
            rate = FIRMWARE.max_step_rate if fast else 130_000
        if edges == 2:
            rate = min(rate / 2.5, 1 / (4 * wiring.step_pulse))
        least = max(int(chip.frequency / rate / edges / 2), 4)
        if edges == 2:  # an edge that waits for the other carriages' leaves the next level short
            processor = _RP2_FREQUENCY if chip.name.startswith("rp2") else chip.frequency
            shortest = min(wiring.step_pulse + _EDGE_DELAY / processor, 0.85 / rate / edges)
            least = max(least, math.ceil(shortest * chip.frequency))
        self.stepping = Stepping(chip.frequency, edges, least)
        self.step_rate = min(rate, chip.baud_rate * _STEPS_PER_BAUD or math.inf)
        self.byte_rate = chip.baud_rate / 10 or _USB_BYTE_RATE
        self.lead = max(0.03 + min(500 / self.byte_rate, 0.06), 0.04)
        """How far ahead [s] a replacement starts: time to work it out, and to send it."""

    def check(self, settings: Settings) -> None:
        settings.check_step_rate(self.step_rate)
        if settings.speed > LONGEST_TAIL * settings.acceleration:
            raise InputError(
                f"braking from limits.carriage_speed of {settings.speed:g} m/s takes more than the"
                f" {LONGEST_TAIL:g} s that the board can queue: set it to"
                f" {LONGEST_TAIL * settings.acceleration:g} m/s or less"
            )


def typical_chip(settings: Settings) -> Chip:
    chip = _TYPICAL[settings.wiring["board"]]
    return chip._replace(baud_rate=chip.baud_rate and (settings.baud_rate or chip.baud_rate))


def expected_capacity(settings: Settings) -> Capacity:
    """Return that of the robot file's kind of board, until the board itself has answered."""
    wiring = Wiring.of(settings)
    return Capacity(typical_chip(settings), wiring)


def chip_of(dictionary: Dictionary) -> Chip:
    """Return what a board says that it is, or raise ProtocolError if it cannot be driven."""
    constants = dictionary.constants
    if "CANBUS_FREQUENCY" in constants or "CANBUS_BRIDGE" in constants:
        raise ProtocolError("it is built for CAN, which is not supported")
    if not constants.keys() & {"STEPPER_STEP_BOTH_EDGE", "STEPPER_BOTH_EDGE"}:
        raise ProtocolError(
            "it cannot step on both edges; on this chip that came with Klipper 0.13"
        )
    frequency = dictionary.number("CLOCK_FREQ", 1_000_000, 600_000_000)
    return Chip(dictionary.mcu, frequency, dictionary.number("SERIAL_BAUD", 0, 20_000_000, 0))
