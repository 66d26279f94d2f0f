"""The objects that a board is given for a machine, and the commands that make them."""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from typing import Any

from triglide_ros.errors import InputError
from triglide_ros.hardware.klipper.capacity import Capacity, chip_of
from triglide_ros.hardware.klipper.dictionary import Dictionary
from triglide_ros.hardware.klipper.protocol import ProtocolError
from triglide_ros.hardware.klipper.steps.ledger import Counter
from triglide_ros.hardware.klipper.steps.piece import SWITCHED
from triglide_ros.hardware.klipper.wiring.buses import Bus, I2c, Spi, Uart
from triglide_ros.hardware.klipper.wiring.notation import Pin
from triglide_ros.hardware.klipper.wiring.pins import GROUP, Output, Wiring
from triglide_ros.hardware.settings import Settings
from triglide_ros.link.axes import EACH_AXIS

BANKS = 6
"""For streams: three stretches that replace each other, two braking tails, and one to spare."""
SEEK_BANK, TAIL_BANKS = BANKS, (BANKS + 1, BANKS + 2)
"""For a leg of homing, probing or nudging, and for its braking tails in turn."""

MOST_BUTTONS = 8

_MOST_OBJECTS = 255
_TMC_BAUD_RATE, _TMC_BAUD_RATE_AVR = 40_000, 9_000

# The messages that are used once the board is configured.
_COMMANDS = (
    "get_clock", "get_uptime", "get_config", "emergency_stop", "clear_shutdown", "reset",
    "queue_step oid=%c interval=%u count=%u add=%i", "reset_step_clock oid=%c clock=%u",
    "stepper_get_position oid=%c", "stepper_stop_on_trigger oid=%c trsync_oid=%c",
    "trsync_start oid=%c report_clock=%u report_ticks=%u expire_reason=%c",
    "trsync_set_timeout oid=%c clock=%u", "trsync_trigger oid=%c reason=%c",
    "endstop_home oid=%c clock=%u", "endstop_query_state oid=%c", "set_digital_out pin=%u",
)  # fmt: skip
_RESPONSES = (
    "clock clock=%u", "uptime high=%u clock=%u", "starting",
    "config is_config=%c crc=%u is_shutdown=%c move_count=%u",
    "shutdown static_string_id=%u", "is_shutdown static_string_id=%u",
    "stepper_position oid=%c pos=%i",
    "trsync_state oid=%c can_trigger=%c trigger_reason=%c clock=%u",
    "endstop_state oid=%c homing=%c next_clock=%u pin_value=%c",
)  # fmt: skip


class Layout:
    """The number of each object on the board. Raises InputError or ProtocolError on a misfit."""

    def __init__(self, settings: Settings, wiring: Wiring, dictionary: Dictionary) -> None:
        self.settings, self.wiring, self.dictionary = settings, wiring, dictionary
        self.capacity = Capacity(chip_of(dictionary), wiring)
        self.capacity.check(settings)
        self._pins = {name.upper(): each for name, each in dictionary.enumeration("pin").items()}
        self._check()
        self._commands: list[bytes] = []
        self._count = 0

        fans = [each.pin for each in wiring.fans if not each.pulsed]
        off = (*wiring.heaters, *wiring.enable, *wiring.idle, *fans)
        self._commands += [self.setting(pin, False) for pin in off]
        fixed = [each for each in wiring.outputs if not each.pulsed]
        self._commands += [self.setting(each.pin, each.value > 0) for each in fixed]
        self.steppers: dict[Counter, int] = {}
        for bank in (*range(BANKS), SEEK_BANK, *TAIL_BANKS):
            self._add_bank(bank)
        self.cuts = [self._add("config_trsync") for _ in range(BANKS)]
        self.guard, self.drop, self.witness = (self._add("config_trsync") for _ in range(3))
        self.triggers = [self._add("config_trsync") for _ in EACH_AXIS]
        self.tail_triggers = {
            bank: [self._add("config_trsync") for _ in EACH_AXIS] for bank in TAIL_BANKS
        }
        self.watchers = {
            bank: [self._add_input(pin) for pin in (*wiring.switch, wiring.probe) if pin]
            for bank in (SEEK_BANK, *TAIL_BANKS)
        }
        """By bank: an object for each switch, and then one for the probe."""
        self.memo, self.memo_trigger = self._add_input(wiring.switch[0]), self._add("config_trsync")
        self.buttons = self._add_buttons(wiring.switch)
        self.inputs = [self._add_input(pin) for pin in wiring.inputs]
        self.input_buttons = {
            first: oid
            for first in range(0, len(wiring.inputs), MOST_BUTTONS)
            if (oid := self._add_buttons(wiring.inputs[first : first + MOST_BUTTONS])) is not None
        }
        """By the place of their first input."""
        buses = [each.bus for each in (*wiring.drivers, *wiring.potentiometers) if each]
        self.buses = {bus: self._add_bus(bus) for bus in dict.fromkeys(buses)}
        pulsed = [each for each in (*wiring.outputs, *wiring.fans) if each.pulsed]
        self.pulsed = {each: self._add_pulsed(each) for each in pulsed}
        for pin, safe in wiring.switched:
            if pin and safe is not None:
                self._add_output(pin, safe)
        if self._count > _MOST_OBJECTS:
            raise InputError(
                f"the robot file needs {self._count} objects on the board, which has room for"
                f" {_MOST_OBJECTS}: name fewer outputs, of which each takes {BANKS + 1}"
            )
        self.commands = [dictionary.commands.encode("allocate_oids", count=self._count)]
        self.commands += self._commands
        chips = repr((wiring.drivers, wiring.potentiometers, wiring.fans, wiring.outputs))
        self.crc = zlib.crc32(b"".join(self.commands) + chips.encode())
        self._put("finalize_config", crc=self.crc)
        self.commands.append(self._commands[-1])

    def setting(self, pin: Pin, on: bool) -> bytes:
        """Return the command that sets a pin which has no object. It lasts through a shutdown."""
        encode = self.dictionary.commands.encode
        return encode("set_digital_out", pin=self._pins[pin.key], value=pin.level(on))

    def pulsing(self, output: Output, on: bool, clock: int) -> bytes:
        """Return the command that starts or ends the pulses on an output, at `clock`."""
        encode, where = (
            self.dictionary.commands.encode,
            {"oid": self.pulsed[output], "clock": clock},
        )
        if output.hardware:
            return encode("queue_pwm_out", value=self._pwm_value(output, on), **where)
        on_ticks = self.ticks(output.duty(on) * output.cycle)
        return encode("queue_digital_out", on_ticks=on_ticks, **where)

    def disarming(self, watcher: int) -> bytes:
        """Return the command that ends the watch on an input."""
        unused = (
            "clock",
            "sample_ticks",
            "rest_ticks",
            "pin_value",
            "trsync_oid",
            "trigger_reason",
        )
        values = dict.fromkeys(unused, 0)
        return self.dictionary.commands.encode(
            "endstop_home", oid=watcher, sample_count=0, **values
        )

    def ticks(self, seconds: float) -> int:
        return round(seconds * self.capacity.chip.frequency)

    def _check(self) -> None:
        dictionary = self.dictionary
        for messages, texts in (
            (dictionary.commands, _COMMANDS),
            (dictionary.responses, _RESPONSES),
        ):
            for text in texts:
                if not messages.has(text):
                    raise ProtocolError(f"it has no {text.split()[0]} as this driver knows it")
        reserved = {
            pin.strip().upper(): name.removeprefix("RESERVE_PINS_")
            for name, pins in dictionary.constants.items()
            if name.startswith("RESERVE_PINS_")
            for pin in str(pins).split(",")
        }
        for name, pin in (*self.wiring.uses(), (f"{GROUP}.spare_pin", self.wiring.spare)):
            if pin.key not in self._pins:
                raise InputError(f"{name}: the board's {dictionary.mcu} has no {pin.name}")
            if pin.key in reserved:
                use = reserved[pin.key]
                raise InputError(f"{name}: the board keeps {pin.name} for {use!r:.40}")

    def _put(self, name: str, /, **values: Any) -> None:
        plain = {
            field: self._pins[value.key] if isinstance(value, Pin) else value
            for field, value in values.items()
        }
        self._commands.append(self.dictionary.commands.encode(name, **plain))

    def _add(self, name: str, /, **values: Any) -> int:
        self._put(name, oid=self._count, **values)
        self._count += 1
        return self._count - 1

    def _add_bank(self, bank: int) -> None:
        """The objects' own direction pin is the spare one, as a stop writes 0 to it."""
        wiring, capacity = self.wiring, self.capacity
        turns = () if bank in TAIL_BANKS else wiring.direction
        switched = [each.pin for each in wiring.switched if bank < BANKS]
        # Before 0.13 an object toggles only if it has no pulse length.
        may_wait = "STEPPER_STEP_BOTH_EDGE" in self.dictionary.constants
        for lane, pin in enumerate((*wiring.step, *turns, *switched)):
            if not pin:
                continue
            is_step = lane < len(wiring.step)
            self.steppers[bank, lane] = self._add(
                "config_stepper",
                step_pin=pin,
                dir_pin=wiring.spare,
                invert_step=int(pin.inverted) if is_step and not capacity.toggles else -1,
                step_pulse_ticks=capacity.pulse_ticks if is_step and may_wait else 0,
            )
            if lane >= SWITCHED and pin.level(bool(wiring.switched[lane - SWITCHED].safe)):
                # The object has just made the pin low. One block keeps that to microseconds.
                self._commands[-1] += self.setting(pin._replace(inverted=False), True)

    def _add_input(self, pin: Pin) -> int:
        return self._add("config_endstop", pin=pin, pull_up=pin.pull)

    def _add_output(self, pin: Pin, on: bool) -> int:
        """The pin is set so now, and at any shutdown."""
        levels = {"value": pin.level(on), "default_value": pin.level(on)}
        return self._add("config_digital_out", pin=pin, max_duration=0, **levels)

    def _add_pulsed(self, output: Output) -> int:
        """Some chips let a PWM channel be set up only once, so each has an object."""
        if output.hardware:
            value = self._pwm_value(output, on=output not in self.wiring.fans)
            return self._add(
                "config_pwm_out",
                pin=output.pin,
                cycle_ticks=self.ticks(output.cycle),
                value=value,
                default_value=value,
                max_duration=0,
            )
        oid = self._add_output(output.pin, False)
        self._put("set_digital_out_pwm_cycle", oid=oid, cycle_ticks=self.ticks(output.cycle))
        return oid

    def _pwm_value(self, output: Output, on: bool) -> int:
        return round(output.duty(on) * self.dictionary.number("PWM_MAX", 1, 65535))

    def _add_buttons(self, pins: Sequence[Pin]) -> int | None:
        """The firmware for a small chip may have been built without them."""
        if not self.dictionary.responses.has("buttons_state oid=%c ack_count=%c state=%*s"):
            return None
        oid = self._add("config_buttons", button_count=len(pins))
        for place, pin in enumerate(pins):
            self._put("buttons_add", oid=oid, pos=place, pin=pin, pull_up=pin.pull)
        return oid

    def _add_bus(self, bus: Bus) -> int:
        if isinstance(bus, Uart):
            baud_rate = _TMC_BAUD_RATE_AVR if self.capacity.chip.is_avr else _TMC_BAUD_RATE
            pins = {"rx_pin": bus.receive, "tx_pin": bus.transmit, "pull_up": bus.receive.pull}
            return self._add("config_tmcuart", bit_time=self.ticks(1 / baud_rate), **pins)
        if isinstance(bus, Spi):
            oid = self._add("config_spi", pin=bus.select, cs_active_high=0)
            pins = dict(zip(("miso_pin", "mosi_pin", "sclk_pin"), bus.software, strict=False))
            self._connect("spi", bus, pins, bus.rate, oid=oid, mode=bus.mode)
        else:
            oid = self._add("config_i2c")
            pins = dict(zip(("scl_pin", "sda_pin"), bus.pins, strict=False))
            self._connect("i2c", bus, pins, 2 * bus.rate, oid=oid, address=bus.address)
        return oid

    def _connect(
        self, kind: str, bus: Spi | I2c, pins: dict[str, Any], pulse_rate: int, **values: int
    ) -> None:
        if pins and f"{kind}_set_sw_bus" in self.dictionary.commands:
            ticks = math.ceil(self.capacity.chip.frequency / pulse_rate)
            self._put(f"{kind}_set_sw_bus", pulse_ticks=ticks, **pins, **values)
        elif pins:
            self._put(f"{kind}_set_software_bus", rate=bus.rate, **pins, **values)
        else:
            known = self.dictionary.enumeration(f"{kind}_bus")
            if bus.bus not in known if bus.bus else 0 not in known.values():
                raise InputError(
                    f"{GROUP}: {kind}_bus must be in {sorted(known)!r:.200}, not {bus.bus!r:.40}"
                )
            values[f"{kind}_bus"] = known.get(bus.bus, 0)
            self._put(f"{kind}_set_bus", rate=bus.rate, **values)
