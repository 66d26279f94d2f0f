"""Switches the motors, with their drivers and fans, and watches them."""

from __future__ import annotations

import math
from collections.abc import Callable

from triglide_ros.hardware.klipper.configuration import Layout
from triglide_ros.hardware.klipper.link import Batch
from triglide_ros.hardware.klipper.motors.transfers import NoAnswerError, Transfers
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.hardware.klipper.wiring import tmc

_WATCH_PERIOD, _WATCH_PERIOD_AT_REST = 0.5, 1.0
_READINGS = 3
_SETTLING = 0.15  # s of standstill, in which stealthChop measures its motor
_PULSES_START = 0.2  # s ahead
_RESET, _ERROR, _UNDERVOLTAGE = 1, 2, 4  # of GSTAT
_MEMO_PERIOD = 3.0  # s: longer than a stall, and within every board's reach

_SILENT = "does not answer: check the motors' power, and hardware.klipper.drivers"
_WAS_RESET = "was reset, and lost its settings: check the motors' power"


class Power:
    """`validate`, and after it `run`, are the only tasks that talk to the drivers.

    The enable pins have no objects, so a shutdown leaves the motors on or off as they were.
    `on_fault` is given a sentence, and `on_off` is called whenever the motors are switched off.
    """

    def __init__(
        self,
        session: Session,
        layout: Layout,
        on_fault: Callable[[str], None],
        on_off: Callable[[], None],
    ) -> None:
        self.on = self._recalled = False
        self._session, self._layout = session, layout
        self._on_fault, self._on_off = on_fault, on_off
        self._transfers = Transfers(session, layout)
        self._chips = [(tower, chip) for tower, chip in enumerate(layout.wiring.drivers, 1) if chip]
        self._wanted: bool | None = None
        self._validated = False
        self._watched = False  # the chips were sound when last seen
        self._checked = False  # and it was this host that set them up
        self._problem = ""
        self._pulsing = Batch()

    def switch(self, on: bool) -> Task[str]:
        """Return why the motors could not be switched on, or nothing."""
        self._wanted = on
        while self._wanted is not None:
            yield
        return self._problem

    def validate(self, homed: bool) -> Task[str]:
        """Inspect motors that were found on, once a connection, and return any fault.

        Nothing is written to the chips, as that would clear the sign of a reset.
        """
        problem = ""
        if self.on and not self._validated:
            problem = yield from self._inspect()
            self._watched = not problem
            self._checked = self._watched and homed
        self._validated = True
        return problem

    def restore(self) -> Task[None]:
        """Set every pin as it should be. The first time, learn how the motors were left."""
        session, memo = self._session, self._layout.memo
        if not self._recalled:
            question = session.command("endstop_query_state", oid=memo)
            said = yield from session.ask(question, "endstop_state", memo)
            self.on, self._recalled = bool(said["homing"]), True
        self._wanted = None
        self._write(self.on)

    def run(self, is_moving: Callable[[], bool]) -> Task[None]:
        session, watched_at = self._session, -math.inf
        while True:
            period = _WATCH_PERIOD if is_moving() else _WATCH_PERIOD_AT_REST
            if self._pulsing.void:
                self._start_pulses()
            if self._wanted is not None:
                self._problem = (yield from self._switch_on()) if self._wanted else ""
                if self.on and not self._wanted:
                    self._write(False)
                yield from session.delivered(session.send())
                self._wanted = None
            elif self._watched and session.now >= watched_at + period:
                watched_at = session.now
                if problem := (yield from self._inspect()):
                    self._on_fault(problem)
            yield

    def _switch_on(self) -> Task[str]:
        if self.on and self._checked:
            return ""
        for potentiometer in self._layout.wiring.potentiometers:
            try:
                yield from self._transfers.set_potentiometer(potentiometer)
            except NoAnswerError:
                return f"the {potentiometer.model} that sets the motors' current does not answer"
        for tower, chip in self._chips:
            try:
                yield from self._set_up(chip)
            except NoAnswerError:
                return self._failed(tower, _SILENT)
        if problem := (yield from self._inspect()):
            return problem
        self._watched = self._checked = True
        self._write(True)
        yield from self._session.pause(_SETTLING if self._chips else 0.0)
        return ""

    def _set_up(self, chip: tmc.Tmc) -> Task[None]:
        transfers = self._transfers
        if chip.model == "tmc2130":  # which clears its flags as they are read
            yield from transfers.read(chip.bus, tmc.GSTAT)
        else:
            yield from transfers.write(chip.bus, tmc.GSTAT, _RESET | _ERROR | _UNDERVOLTAGE)
        # CHOPCONF comes last, so that a chip which holds it has been given all the others.
        for register in sorted(chip.registers, key=lambda each: each == tmc.CHOPCONF):
            yield from transfers.write(chip.bus, register, self._value(chip, register))
        for _ in range(_READINGS):
            if (yield from transfers.read(chip.bus, tmc.GCONF)) == self._value(chip, tmc.GCONF):
                return
        raise NoAnswerError

    def _inspect(self) -> Task[str]:
        """One bad reading may be noise on the bus, so a fault takes several in a row."""
        problem = ""
        for tower, chip in self._chips:
            try:
                for _ in range(_READINGS):
                    if not (complaint := (yield from self._read_complaint(chip))):
                        break
            except NoAnswerError:
                return self._failed(tower, _SILENT)
            if complaint == _WAS_RESET:
                return self._failed(tower, complaint)
            if complaint:
                problem = f"the driver of tower {tower} {complaint}"
                if self._validated:  # until then, the other chips may have no settings
                    break
        if problem:
            self._watched = self._checked = False
        return problem

    def _read_complaint(self, chip: tmc.Tmc) -> Task[str]:
        flags = yield from self._transfers.read(chip.bus, tmc.GSTAT)
        status = yield from self._transfers.read(chip.bus, tmc.DRV_STATUS)
        chopper = yield from self._transfers.read(chip.bus, tmc.CHOPCONF)
        if flags & _RESET or chopper != self._value(chip, tmc.CHOPCONF):
            return _WAS_RESET
        if complaint := chip.complaint(status):
            return complaint
        if flags & _UNDERVOLTAGE:
            return "has had too low a voltage: check the motors' power"
        if flags & _ERROR:
            return "has switched off, for heat or a short circuit: check its fan and cable"
        return ""

    def _failed(self, tower: int, complaint: str) -> str:
        """A driver that has lost its settings has a current of its own, so it is switched off."""
        self._write(False)
        return f"the driver of tower {tower} {complaint}; the motors are off"

    def _value(self, chip: tmc.Tmc, register: int) -> int:
        both_edges = register == tmc.CHOPCONF and self._layout.capacity.both_edges
        value = chip.register(register, self._layout.dictionary.version)
        return value | tmc.BOTH_EDGES * both_edges

    def _write(self, on: bool) -> None:
        layout = self._layout
        self.on = on
        if not on:
            self._watched = self._checked = False
            self._on_off()
        enables = [layout.setting(pin, on) for pin in dict.fromkeys(layout.wiring.enable)]
        steady = [fan for fan in layout.wiring.fans if not fan.pulsed]
        fans = [layout.setting(fan.pin, on and fan.value > 0) for fan in steady]
        self._session.send(b"".join([*enables, self._noting(on)]), *fans)
        self._start_pulses()

    def _noting(self, on: bool) -> bytes:
        """Return the command that leaves a note for the next host.

        An output cannot be read. But whether a spare input is watched can, even after a shutdown.
        """
        session, layout = self._session, self._layout
        if not on:
            return layout.disarming(layout.memo)
        period = layout.ticks(_MEMO_PERIOD)
        return session.command(
            "endstop_home",
            oid=layout.memo,
            clock=session.ticks + period,
            sample_ticks=period,
            sample_count=1,
            rest_ticks=period,
            pin_value=0,
            trsync_oid=layout.memo_trigger,
            trigger_reason=0,
        )

    def _start_pulses(self) -> None:
        session, layout = self._session, self._layout
        clock = session.ticks + layout.ticks(_PULSES_START)
        commands = [
            layout.pulsing(each, self.on or each not in layout.wiring.fans, clock)
            for each in layout.pulsed
        ]
        if commands:
            _, self._pulsing = session.send_by(_PULSES_START, *commands)
