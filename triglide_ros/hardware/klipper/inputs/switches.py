"""Watches the home switches and the probe."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from triglide_ros.hardware.klipper.banks import TOUCHED
from triglide_ros.hardware.klipper.configuration import SEEK_BANK, Layout
from triglide_ros.hardware.klipper.dictionary import Fields
from triglide_ros.hardware.klipper.inputs.buttons import Buttons
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.link.axes import AXES

PROBE = len(AXES)
"""Its place after the switches."""

_POLL_PERIOD, _POLL_PERIOD_ALONE = 0.05, 0.01
_SECOND_LOOK = 0.003  # s: a spike on the wire is over by then
_SAMPLES, _DEBOUNCE = 4, 0.00105  # an input counts once so many samples over so long [s] agree
# If they do not, the firmware goes back to the look after the first, and shuts down if that is
# a millisecond ago.
_MOST_OVERDUE = 0.00075
_REST = (2e-5, 1e-4, 1e-3)  # s between looks at an input: least, least on an AVR, and most


class Sampling(NamedTuple):
    """Ticks between the board's looks at an input, and from the first sample to the last."""

    rest: int
    debounce: int

    @classmethod
    def of(cls, layout: Layout, step_period: int, exact: bool) -> Sampling:
        """`exact` asks for a look at every step, even if that leaves less time to debounce."""
        least = _REST[1] if layout.capacity.chip.is_avr else _REST[0]
        rest = min(max(step_period * 9 // 10, layout.ticks(least)), layout.ticks(_REST[2]))
        if not exact:
            rest = max(rest, layout.ticks(_DEBOUNCE - _MOST_OVERDUE))
        debounce = min(layout.ticks(_DEBOUNCE), rest + layout.ticks(_MOST_OVERDUE))
        return cls(rest, debounce - debounce % (_SAMPLES - 1))


class Switches:
    """The board reports each change of a switch by itself. They are polled too, with the probe.

    `on_press` is called with a tower's index whenever its switch has read pressed twice running.
    """

    def __init__(self, session: Session, layout: Layout, on_press: Callable[[int], None]) -> None:
        self.pressed = [False] * (PROBE + 1)
        self._session, self._layout, self._on_press = session, layout, on_press
        self.oids = layout.watchers[SEEK_BANK]
        self.pins = [*layout.wiring.switch, *filter(None, [layout.wiring.probe])]
        self._polled_at = -math.inf
        oid, pins = layout.buttons, layout.wiring.switch
        self._buttons = None if oid is None else Buttons(session, layout, oid, pins)

    def start(self) -> Task[None]:
        if self._buttons:
            yield from self._buttons.start()
        yield from self.look()

    def look(self) -> Task[list[bool]]:
        """Return what is pressed, on two readings."""
        readings = []
        for wait in (_SECOND_LOOK, 0.0):
            ask = self._session.ask_each
            said = yield from ask("endstop_query_state", "endstop_state", self.oids)
            levels = zip(said, self.pins, strict=True)
            readings.append([each["pin_value"] == pin.level(True) for each, pin in levels])
            until = self._session.now + wait
            while self._session.now < until:  # an answer wakes the driver, and a timer does not
                yield from self._session.ask(self._session.command("get_clock"), "clock")
        self.pressed[: len(self.oids)] = map(all, zip(*readings, strict=True))
        return list(self.pressed)

    def watching(self, bank: int, index: int, trigger: int, start: int, how: Sampling) -> bytes:
        """Return the command by which an input fires a bank's `trigger`, from the clock `start`."""
        return self._session.command(
            "endstop_home",
            oid=self._layout.watchers[bank][index],
            clock=start,
            sample_ticks=how.debounce // (_SAMPLES - 1),
            sample_count=_SAMPLES,
            rest_ticks=how.rest,
            pin_value=self.pins[index].level(True),
            trsync_oid=trigger,
            trigger_reason=TOUCHED,
        )

    def unwatching(self, bank: int, index: int) -> bytes:
        return self._layout.disarming(self._layout.watchers[bank][index])

    def polls(self, moving: bool) -> list[bytes]:
        """Return the questions that are due."""
        alone = moving and self._layout.buttons is None
        if self._session.now < self._polled_at + (_POLL_PERIOD_ALONE if alone else _POLL_PERIOD):
            return []
        self._polled_at = self._session.now
        return [self._session.command("endstop_query_state", oid=oid) for oid in self.oids]

    def on_report(self, name: str, fields: Fields) -> None:
        if name == "endstop_state" and fields["oid"] in self.oids:
            index = self.oids.index(fields["oid"])
            before = self.pressed[index]
            self.pressed[index] = bool(fields["pin_value"]) != self.pins[index].inverted
            if before and self.pressed[index] and index != PROBE:
                self._on_press(index)
        for state in self._buttons.on_report(name, fields) if self._buttons else ():
            for tower, pressed in enumerate(state):
                self.pressed[tower] = pressed
                if pressed:
                    self._on_press(tower)
