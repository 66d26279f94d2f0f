"""The simulated firmware's objects, timers and shutdowns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

from triglide_ros.hardware.klipper.capacity import Chip
from triglide_ros.hardware.klipper.protocol import signed
from triglide_ros.hardware.simulated.klipper.dictionary import PWM_MAX, SHUTDOWNS
from triglide_ros.hardware.simulated.klipper.mechanics import Mechanics

Kind = TypeVar("Kind", bound="Part")
Action = Callable[[], None]

_EDGE_DELAY = 115  # processor cycles, as an emulated STM32F103 took
_SLOTS, _SLOTS_AVR = 1024, 400


class ShutdownError(Exception):
    """Its text is the firmware's reason."""


class Part:
    """An object with a number. Its methods have the names of the commands that it takes."""

    def __init__(self, firmware: Firmware, oid: int) -> None:
        self.firmware, self.oid = firmware, oid

    def shut_down(self) -> None:
        """Do what it does when the board shuts down."""


class Motor(Part, ABC):
    """A part whose edges on a step pin are made in bulk, between the timers."""

    @abstractmethod
    def run_to(self, clock: int) -> None:
        """Make the edges that are due before `clock`."""

    @abstractmethod
    def foresee(self, clock: int, steps: list[int]) -> None:
        """Add to `steps` what it would do before `clock`."""


class Firmware:
    """`clock` has all 64 bits, of which messages carry the low 32. `send` takes a response."""

    def __init__(
        self, chip: Chip, version: int, mechanics: Mechanics, clock: int, send: Callable[..., None]
    ) -> None:
        self.chip, self.mechanics, self.clock, self.send = chip, mechanics, clock, send
        self._version = version
        self.horizon = clock
        """The end of this time step, until which nothing outside changes."""
        self.shutdown = ""
        self.crc: int | None = None
        self.slots = self.free_slots = self.fewest_free_slots = 0
        self.edges = 0
        """How many have been made in this time step."""
        self.stops = 0
        """How many steppers have been stopped in it, with the interrupts off."""
        self.shortest_level = math.inf
        """Seconds, between two edges that an object has toggled on a step pin."""
        self.running: dict[Motor, None] = {}
        self.parts: list[Part | None] | None = None
        self._timers: dict[Action, int] = {}
        self._pwm_pins: set[int] = set()

    def can_toggle(self, pulse_ticks: int) -> bool:
        return self._version >= 13 or not (pulse_ticks or self.chip.is_avr)

    def note_level(self, ticks: int, pulse_ticks: int) -> None:
        """A step pin is to stay as it is for `ticks`. The edge before may wait behind others."""
        delay = _EDGE_DELAY / (125e6 if self.chip.name == "rp2040" else self.chip.frequency)
        level = ticks / self.chip.frequency - delay
        if self._version >= 13:  # which waits for the pulse's length by itself
            level = max(level, pulse_ticks / self.chip.frequency)
        self.shortest_level = min(self.shortest_level, level)

    def widened(self, clock: int) -> int:
        return self.clock + signed(clock - self.clock)

    def schedule(self, action: Action, clock: int) -> None:
        if clock < self.clock:
            raise ShutdownError("Timer too close")
        self._timers[action] = clock

    def cancel(self, action: Action) -> None:
        self._timers.pop(action, None)

    def run_to(self, clock: int) -> None:
        """Run every timer that is due before `clock`."""
        while self.clock < clock:
            action = min(self._timers, key=self._timers.__getitem__, default=None)
            due = clock if action is None else min(self._timers[action], clock)
            try:
                if due > self.clock:
                    for motor in list(self.running):
                        motor.run_to(due)
                    self.clock = due
                if action is not None and due < clock:
                    del self._timers[action]
                    action()
            except ShutdownError as error:
                self.shut_down(str(error))

    def foreseen_steps(self) -> list[int]:
        steps = self.mechanics.positions()
        for motor in self.running:
            motor.foresee(self.horizon, steps)
        return steps

    def take_slot(self) -> None:
        if not self.free_slots:
            raise ShutdownError("Move queue overflow")
        self.free_slots -= 1
        self.fewest_free_slots = min(self.fewest_free_slots, self.free_slots)

    def shut_down(self, reason: str) -> None:
        self.shutdown = self.shutdown or reason
        self._timers.clear()
        # The real one writes the outputs first, and then stops the steppers.
        for part in sorted(
            filter(None, self.parts or ()), key=lambda each: isinstance(each, Motor)
        ):
            part.shut_down()
        self.free_slots = self.slots
        self.send("shutdown", clock=self.clock, static_string_id=self.reason)

    @property
    def reason(self) -> int:
        return SHUTDOWNS.index(self.shutdown) + 2

    def add(self, kind: Callable[..., Part], oid: int, **values: Any) -> None:
        parts = self.parts or []
        if oid >= len(parts) or parts[oid] or self.crc is not None:
            raise ShutdownError("Can't assign oid")
        parts[oid] = kind(self, oid, **values)

    def part(self, oid: int, kind: type[Kind]) -> Kind:
        part = self.parts[oid] if self.parts and oid < len(self.parts) else None
        if not isinstance(part, kind):
            raise ShutdownError("Invalid oid type")
        return part

    def output(self, pin: int, level: int) -> int:
        if pin not in self.mechanics.numbers.values():
            raise ShutdownError("Not an output pin")
        self.mechanics.write(pin, int(bool(level)))
        return pin

    def input(self, pin: int) -> int:
        if pin not in self.mechanics.numbers.values():
            raise ShutdownError("Not a valid input pin")
        self.mechanics.levels.pop(pin, None)
        return pin

    # The commands that are for no object.

    def allocate_oids(self, count: int) -> None:
        if self.parts is not None:
            raise ShutdownError("oids already allocated")
        self.parts = [None] * count

    def finalize_config(self, crc: int) -> None:
        if self.crc is not None:
            raise ShutdownError("Already finalized")
        self.crc, self.slots = crc, _SLOTS_AVR if self.chip.is_avr else _SLOTS
        self.free_slots = self.fewest_free_slots = self.slots

    def get_config(self) -> None:
        state = {"is_config": self.crc is not None, "is_shutdown": bool(self.shutdown)}
        self.send("config", crc=self.crc or 0, move_count=self.slots, **state)

    def get_clock(self) -> None:
        self.send("clock", clock=self.clock)

    def get_uptime(self) -> None:
        self.send("uptime", high=self.clock >> 32, clock=self.clock)

    def emergency_stop(self) -> None:
        raise ShutdownError("Command request")

    def clear_shutdown(self) -> None:
        if not self.shutdown:
            raise ShutdownError("Shutdown cleared when not shutdown")
        self.shutdown = ""

    def set_digital_out(self, pin: int, value: int) -> None:
        self.output(pin, value)

    def set_pwm_out(self, pin: int, cycle_ticks: int, value: int) -> None:
        """Some chips refuse to set a channel up twice, so this one does."""
        if pin in self._pwm_pins:
            raise ShutdownError("PWM output already in use")
        self._pwm_pins.add(pin)
        self.mechanics.levels[self.output(pin, 0)] = value / PWM_MAX
