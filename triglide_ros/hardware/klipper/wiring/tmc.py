"""The registers of Trinamic's stepper drivers, from a robot file's figures."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from triglide_ros.errors import InputError
from triglide_ros.hardware.klipper.wiring.buses import Spi, Uart
from triglide_ros.hardware.klipper.wiring.notation import Entry

GCONF, GSTAT, IFCNT, SLAVECONF = 0x00, 0x01, 0x02, 0x03
DRV_CONF, GLOBALSCALER, IHOLD_IRUN, TPOWERDOWN = 0x0A, 0x0B, 0x10, 0x11
TPWMTHRS, TCOOLTHRS, THIGH = 0x13, 0x14, 0x15
CHOPCONF, DRV_STATUS, PWMCONF = 0x6C, 0x6F, 0x70

BOTH_EDGES = 1 << 29
"""Of CHOPCONF: a step at every edge of the step pin."""

_STEALTH_BIT = 1 << 2
_STEALTH_AT_REST_SINCE = (0, 11, 0, 144)
_SLOWEST = 0xFFFFF  # a threshold is the time between microsteps
_CURRENT_ERROR = 0.1  # the chip's nearest setting may be this far from the file's current

Tunables = Mapping[str, tuple[int, int, int, int]]
"""What `driver_NAME` may set: register, lowest bit, bits, and the value otherwise."""


def _fields(register: int, **fields: tuple[int, int, int]) -> dict[str, tuple[int, int, int, int]]:
    return {name: (register, *field) for name, field in fields.items()}


def _coolstep(register: int) -> Tunables:
    return _fields(
        register,
        semin=(0, 4, 0),
        seup=(5, 2, 0),
        semax=(8, 4, 0),
        sedn=(13, 2, 0),
        seimin=(15, 1, 0),
    )


# fmt: off
_TMC2208 = {
    **_fields(GCONF, multistep_filt=(8, 1, 1)),
    **_fields(IHOLD_IRUN, iholddelay=(16, 4, 8)),
    **_fields(TPOWERDOWN, tpowerdown=(0, 8, 20)),
    **_fields(CHOPCONF, toff=(0, 4, 3), hstrt=(4, 3, 5), hend=(7, 4, 0), tbl=(15, 2, 2)),
    **_fields(PWMCONF, pwm_ofs=(0, 8, 36), pwm_grad=(8, 8, 14), pwm_freq=(16, 2, 1),
              pwm_autoscale=(18, 1, 1), pwm_autograd=(19, 1, 1), freewheel=(20, 2, 0),
              pwm_reg=(24, 4, 8), pwm_lim=(28, 4, 12)),
}
_TMC2130 = {
    **_coolstep(0x6D),
    **_fields(0x6D, sgt=(16, 7, 0), sfilt=(24, 1, 0)),
    **_fields(IHOLD_IRUN, iholddelay=(16, 4, 8)),
    **_fields(TPOWERDOWN, tpowerdown=(0, 8, 0)),
    **_fields(CHOPCONF, toff=(0, 4, 4), hstrt=(4, 3, 0), hend=(7, 4, 7), tbl=(15, 2, 1),
              vhighfs=(18, 1, 0), vhighchm=(19, 1, 0)),
    **_fields(PWMCONF, pwm_ampl=(0, 8, 128), pwm_grad=(8, 8, 4), pwm_freq=(16, 2, 1),
              pwm_autoscale=(18, 1, 1), freewheel=(20, 2, 0)),
}
_TMC5160 = {
    **_coolstep(0x6D),
    **_fields(0x6D, sgt=(16, 7, 0), sfilt=(24, 1, 0)),
    **_fields(GCONF, multistep_filt=(3, 1, 1)),
    **_fields(DRV_CONF, bbmtime=(0, 5, 0), bbmclks=(8, 4, 4), drvstrength=(18, 2, 0),
              filt_isense=(20, 2, 0)),
    **_fields(IHOLD_IRUN, iholddelay=(16, 4, 6)),
    **_fields(TPOWERDOWN, tpowerdown=(0, 8, 10)),
    **_fields(CHOPCONF, toff=(0, 4, 3), hstrt=(4, 3, 5), hend=(7, 4, 2), fd3=(11, 1, 0),
              disfdcc=(12, 1, 0), chm=(14, 1, 0), tbl=(15, 2, 2), vhighfs=(18, 1, 0),
              vhighchm=(19, 1, 0), tpfd=(20, 4, 4), diss2g=(30, 1, 0), diss2vs=(31, 1, 0)),
    **_fields(PWMCONF, pwm_ofs=(0, 8, 30), pwm_grad=(8, 8, 0), pwm_freq=(16, 2, 0),
              pwm_autoscale=(18, 1, 1), pwm_autograd=(19, 1, 1), freewheel=(20, 2, 0),
              pwm_reg=(24, 4, 4), pwm_lim=(28, 4, 12)),
}
# fmt: on


class Model(NamedTuple):
    addresses: int
    """On its UART; 0 for a chip with SPI."""
    frequency: float
    sense_resistor: float
    tunables: Tunables
    thresholds: Mapping[str, int]
    overheated: int
    """Its bit of DRV_STATUS, as are the next."""
    shorted: int


_COOLSTEP = {"coolstep_threshold": TCOOLTHRS}
_HIGH = {**_COOLSTEP, "high_velocity_threshold": THIGH}
MODELS = {
    "tmc2208": Model(1, 12e6, 0.11, _TMC2208, {}, 1 << 1, 0b1111 << 2),
    "tmc2209": Model(
        4, 12e6, 0.11, {**_TMC2208, **_coolstep(0x42)}, _COOLSTEP, 1 << 1, 0b1111 << 2
    ),
    "tmc2130": Model(0, 13.2e6, 0.11, _TMC2130, _HIGH, 1 << 25, 0b11 << 27),
    "tmc5160": Model(0, 12e6, 0.075, _TMC5160, _HIGH, 1 << 25, 0b11 << 27 | 0b11 << 12),
}


class Tmc(NamedTuple):
    """One driver, and the value for each of its registers."""

    model: str
    bus: Uart | Spi
    registers: Mapping[int, int]
    microsteps: int
    has_zero_threshold: bool = False
    """Whether `stealthchop_threshold` is given as 0."""

    @classmethod
    def parse(cls, entry: Entry, steps_per_meter: float) -> Tmc:
        name = entry.require_head(MODELS)
        model = MODELS[name]
        microsteps = entry.whole("microsteps", 1, 256)
        if microsteps.bit_count() != 1:
            raise InputError(f"{entry.where}: microsteps must be a power of 2, not {microsteps}")
        registers = {SLAVECONF: 2 << 8} if model.addresses > 1 else {}  # it answers a little later
        registers |= {GCONF: 0, CHOPCONF: 0}
        for field, (register, shift, bits, usual) in model.tunables.items():
            least = -(2 ** (bits - 1)) if field == "sgt" else 0  # the one that has a sign
            most = least + 2**bits - 1
            value = entry.whole(f"driver_{field}", least + (field == "toff"), most, usual) % 2**bits
            registers[register] = registers.get(register, 0) | value << shift
        registers[CHOPCONF] |= 9 - microsteps.bit_length() << 24
        registers[CHOPCONF] |= entry.whole("interpolate", 0, 1, 1) << 28
        _set_currents(entry, name, registers)

        finest = microsteps / 256 / steps_per_meter * 1000  # mm
        for option, register in {"stealthchop_threshold": TPWMTHRS, **model.thresholds}.items():
            speed = entry.number(option, 0.0, 1e12, 0.0)  # mm/s
            period = min(round(model.frequency * finest / speed), _SLOWEST) if speed else _SLOWEST
            registers[register] = period if option in entry or register == TPWMTHRS else 0
        stealthy = "stealthchop_threshold" in entry
        bus: Uart | Spi
        if model.addresses:
            bus = Uart.parse(entry, model.addresses)
            # The pin is a UART, the microsteps come from CHOPCONF, and the trimmer is ignored.
            registers[GCONF] |= 1 << 6 | 1 << 7 | (not stealthy) << 2
        else:
            bus = Spi.parse(entry, "cs_pin", 3, 4_000_000)
            registers[GCONF] |= stealthy << 2
        entry.finish()
        is_zero = stealthy and not entry.number("stealthchop_threshold", 0.0, 1e12)
        return cls(name, bus, registers, microsteps, is_zero)

    def register(self, address: int, firmware: str) -> int:
        """Return a register's value, as the Klipper of the version `firmware` sets it.

        A threshold of 0 now means stealthChop at rest. It used to mean none, which is also the
        choice for a version that cannot be read.
        """
        found = re.match(r"v?(\d+)\.(\d+)\.(\d+)(?:-(\d+))?", firmware)
        version = tuple(int(part) for part in found.groups("0")) if found else ()
        is_off = address == GCONF and self.has_zero_threshold and version < _STEALTH_AT_REST_SINCE
        return self.registers[address] ^ _STEALTH_BIT if is_off else self.registers[address]

    def complaint(self, status: int) -> str:
        """Return what DRV_STATUS says is wrong, if anything."""
        if status & MODELS[self.model].overheated:
            return "has overheated: let it cool, and check its fan and run_current"
        if status & MODELS[self.model].shorted:
            return "has found a short circuit: switch the power off, and check the motor's cable"
        return ""


def _set_currents(entry: Entry, name: str, registers: dict[int, int]) -> None:
    """A chip gives (n + 1)/32 of its full current, which it has a coarse way to lower."""
    run = entry.number("run_current", 0.01, 10.0 if name == "tmc5160" else 2.0)
    hold = min(entry.number("hold_current", 0.01, 10.0, run), run)
    ohms = entry.number("sense_resistor", 0.001, 10.0, MODELS[name].sense_resistor)

    def thirty_seconds(current: float, full: float) -> int:
        return min(max(round(32 * current / full), 1), 32)

    def given(full: float) -> float:
        return thirty_seconds(run, full) / 32 * full

    if name == "tmc5160":
        most = 0.325 / ohms / math.sqrt(2)
        scaler = min(max(round(256 * run / most), 32), 256)
        registers[GLOBALSCALER], full = scaler % 256, most * scaler / 256
    else:
        low, high = (volts / (ohms + 0.02) / math.sqrt(2) for volts in (0.18, 0.32))
        full = low if run <= low or run - low <= abs(given(high) - run) else high
        registers[CHOPCONF] |= (full == low) << 17
    if abs(given(full) - run) > _CURRENT_ERROR * run:
        raise InputError(
            f"{entry.where}: with a sense_resistor of {ohms:g} Ω the nearest to a run_current of"
            f" {run:g} A is {given(full):.2f} A"
        )
    registers[IHOLD_IRUN] |= thirty_seconds(run, full) - 1 << 8 | thirty_seconds(hold, full) - 1
