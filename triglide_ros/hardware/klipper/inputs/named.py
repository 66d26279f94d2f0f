"""Reads the inputs that the robot file names."""

from __future__ import annotations

from itertools import cycle

from triglide_ros.hardware.klipper.configuration import MOST_BUTTONS, Layout
from triglide_ros.hardware.klipper.dictionary import Fields
from triglide_ros.hardware.klipper.inputs.buttons import Buttons
from triglide_ros.hardware.klipper.session import Session, Task


class NamedInputs:
    """`on` is in the order of the settings."""

    def __init__(self, session: Session, layout: Layout) -> None:
        self._session, self._oids, self._pins = session, layout.inputs, layout.wiring.inputs
        self.on = [False] * len(self._pins)
        self._next = cycle(self._oids)
        self._buttons = {
            first: Buttons(session, layout, oid, self._pins[first : first + MOST_BUTTONS])
            for first, oid in layout.input_buttons.items()
        }

    def start(self) -> Task[None]:
        for buttons in self._buttons.values():
            yield from buttons.start()
        yield from self.read()

    def read(self) -> Task[None]:
        ask = self._session.ask_each
        for fields in (yield from ask("endstop_query_state", "endstop_state", self._oids)):
            self.on_report("endstop_state", fields)

    def polls(self) -> list[bytes]:
        """Return a question for one input, each in turn."""
        question = self._session.command
        return [question("endstop_query_state", oid=next(self._next))] if self._oids else []

    def on_report(self, name: str, fields: Fields) -> None:
        if name == "endstop_state" and fields["oid"] in self._oids:
            index = self._oids.index(fields["oid"])
            self.on[index] = fields["pin_value"] == self._pins[index].level(True)
        for first, buttons in self._buttons.items():
            for state in buttons.on_report(name, fields):
                self.on[first : first + len(state)] = state
