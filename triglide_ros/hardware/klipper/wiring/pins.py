"""The `hardware.klipper.*` parameters: what is on which pin."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from triglide_ros.errors import InputError
from triglide_ros.hardware.io import InputPin, OutputPin
from triglide_ros.hardware.klipper.wiring.notation import Entry, Pin
from triglide_ros.hardware.klipper.wiring.potentiometers import Potentiometer
from triglide_ros.hardware.klipper.wiring.tmc import Tmc
from triglide_ros.hardware.settings import Settings
from triglide_ros.link.axes import per_axis

GROUP = "hardware.klipper"

_SAFE = {"inactive": False, "active": True, "unchanged": None}


class Output(NamedTuple):
    """A pin that is on for the share `value` of each `cycle` [s]."""

    pin: Pin
    value: float
    cycle: float
    hardware: bool

    @classmethod
    def parse(cls, entry: Entry) -> Output:
        output = cls(
            Pin.parse(entry.head, entry.where.rpartition(": ")[0]),
            entry.number("value", 0.0, 1.0, 1.0),
            entry.number("cycle_time", 1e-6, 3.0, 0.01),
            bool(entry.whole("hardware_pwm", 0, 1, 0)),
        )
        entry.finish()
        return output

    @property
    def pulsed(self) -> bool:
        return 0.0 < self.value < 1.0

    def duty(self, on: bool) -> float:
        """Return the share of the time for which the pin is high."""
        return 1.0 - self.value * on if self.pin.inverted else self.value * on


class Switched(NamedTuple):
    """The tool, or a named output. `safe` is None for one that is left as it is."""

    pin: Pin | None
    safe: bool | None


@dataclass(frozen=True)
class Wiring:
    """Triples are by tower. Each pin is on, up or pressed while it is high, unless inverted."""

    board: str
    step: Sequence[Pin]
    direction: Sequence[Pin]
    enable: Sequence[Pin]
    switch: Sequence[Pin]
    drivers: Sequence[Tmc | None]
    step_pulse: float
    probe: Pin | None
    tool: Pin | None
    spare: Pin
    heaters: Sequence[Pin]
    fans: Sequence[Output]
    outputs: Sequence[Output]
    potentiometers: Sequence[Potentiometer]
    switched: Sequence[Switched]
    """The tool, and then the named outputs."""
    inputs: Sequence[Pin]
    """The named ones."""
    named: Sequence[tuple[str, Pin]]
    """The pin of each named input and output, after its parameter."""
    idle: Sequence[Pin] = ()
    """Held off. No other field has them."""

    @classmethod
    def of(cls, settings: Settings) -> Wiring:
        """Read and check the parameters, or raise InputError."""
        given = settings.wiring

        def pins(name: str, flipped: Sequence[bool] = per_axis(False)) -> list[Pin]:
            if not all(given[name]):
                raise InputError(
                    f"{GROUP}.{name} needs three pins; `triglide import printer.cfg --controller"
                    " klipper` writes them"
                )
            found = [Pin.parse(text, f"{GROUP}.{name}") for text in settings.by_tower(given[name])]
            return [_flipped(*each) for each in zip(found, flipped, strict=True)]

        def pin(name: str, flipped: bool) -> Pin | None:
            text = given[name]
            return _flipped(Pin.parse(text, f"{GROUP}.{name}"), flipped) if text else None

        def entries(name: str) -> list[Entry]:
            return [Entry(text, f"{GROUP}.{name}") for text in given[name] if text.strip()]

        step, enable = pins("step_pins"), pins("enable_pins")
        chips = zip(settings.by_tower(given["drivers"]), settings.steps_per_meter, strict=True)
        drivers = [
            Tmc.parse(Entry(text, f"{GROUP}.drivers, tower {tower}"), scale) if text else None
            for tower, (text, scale) in enumerate(chips, 1)
        ]
        heaters = [Pin.parse(text, f"{GROUP}.heater_pins") for text in given["heater_pins"] if text]
        outputs = list(map(Output.parse, entries("outputs")))
        potentiometers = list(map(Potentiometer.parse, entries("potentiometers")))
        # Every stop makes the spare pin low, so an enable pin will not do.
        spares = [pin("spare_pin", False), *(each for each in heaters if not each.inverted)]
        if not any(spares):
            raise InputError(
                f"{GROUP}.spare_pin, or --spare-pin at import, must name an unused pin, which will"
                " be held low"
            )
        tool = pin("tool_pin", not settings.tool_active_high)
        groups: list[InputPin | OutputPin] = [*settings.inputs, *settings.outputs]
        named = {each: _named_pin(each) for each in groups}
        switched = [Switched(tool, _SAFE[settings.tool_safe_state])]
        switched += [Switched(named[each], _SAFE[each.safe_state]) for each in settings.outputs]
        wiring = cls(
            board=given["board"],
            step=step,
            direction=pins("direction_pins", settings.invert_direction),
            enable=enable,
            switch=pins("switch_pins", [not high for high in settings.switch_active_high]),
            drivers=drivers,
            step_pulse=given["step_pulse"],
            probe=pin("probe_pin", not settings.probe_active_high),
            tool=tool,
            spare=next(filter(None, spares)),
            heaters=heaters,
            fans=list(map(Output.parse, entries("fans"))),
            outputs=outputs,
            potentiometers=potentiometers,
            switched=switched,
            inputs=[named[each] for each in settings.inputs],
            named=[(each.parameter, pin) for each, pin in named.items()],
        )
        wiring._refuse_double_use(spares[0])
        used = {wiring.spare.key, *(each.key for _, each in wiring.uses())}
        idle = [Pin.parse(text, f"{GROUP}.idle_pins") for text in given["idle_pins"] if text]
        return replace(wiring, idle=[*{p.key: p for p in idle if p.key not in used}.values()])

    def uses(self) -> Iterator[tuple[str, Pin]]:
        """Yield every pin but the spare one, after the name of its parameter."""
        buses = [chip.bus for chip in self.drivers if chip]
        for name, pins in (
            ("step_pins", self.step),
            ("direction_pins", self.direction),
            ("enable_pins", dict.fromkeys(self.enable)),
            ("switch_pins", self.switch),
            ("probe_pin", [self.probe]),
            ("heater_pins", self.heaters),
            ("idle_pins", self.idle),
            ("fans", [each.pin for each in self.fans]),
            ("outputs", [each.pin for each in self.outputs]),
            ("drivers", {pin.key: pin for bus in buses for pin in bus.pins}.values()),
            ("potentiometers", {pin for each in self.potentiometers for pin in each.bus.pins}),
            ("tool_pin", [self.tool]),
        ):
            yield from ((f"{GROUP}.{name}", pin) for pin in pins if pin)
        yield from self.named

    def _refuse_double_use(self, spare: Pin | None) -> None:
        users: dict[str, str] = {}
        for name, pin in [*self.uses(), *([(f"{GROUP}.spare_pin", spare)] if spare else [])]:
            other = users.get(pin.key)
            if other and {other, name} != {f"{GROUP}.drivers", f"{GROUP}.potentiometers"}:
                other = other.removeprefix(f"{GROUP}." if name.startswith(GROUP) else "")
                raise InputError(f"{name}: {pin.name} is in {other} already")
            users[pin.key] = name
        places = [(chip.bus, repr(chip.bus)) for chip in self.drivers if chip]
        if len(set(places)) < len(places):
            raise InputError(f"{GROUP}.drivers: two are on the same pins, at the same address")


def _named_pin(given: InputPin | OutputPin) -> Pin:
    pin = _flipped(Pin.parse(given.pin, given.parameter), not given.active_high)
    if isinstance(given, InputPin) and given.pull_up:
        if pin.pull < 0:
            raise InputError(f"{given.parameter}: {pin} is pulled down, and pull_up is true")
        return pin._replace(pull=1)
    return pin


def _flipped(pin: Pin, flip: bool) -> Pin:
    return pin._replace(inverted=pin.inverted != flip)
