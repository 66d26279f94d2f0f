"""Takes the board's wiring from a Klipper configuration, to drive it with the firmware it has."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from triglide_ros.errors import InputError
from triglide_ros.hardware.klipper.wiring import potentiometers, tmc
from triglide_ros.hardware.klipper.wiring.notation import Entry
from triglide_ros.importers.klipper import STEPPERS
from triglide_ros.importers.klipper_file import KlipperFile, Option
from triglide_ros.importers.klipper_idle import idle_pins
from triglide_ros.importers.klipper_pins import Pins, bare
from triglide_ros.importers.printer import Taken, cite

_UNSUPPORTED = ("replicape", "samd_sercom", "static_pwm_clock")
_OTHER_PROBES = ("bltouch", "smart_effector", "probe_eddy_current", "load_cell_probe", "beacon")
# What only sensorless homing uses.
_UNUSED_OPTIONS = re.compile(r"diag\d?_pin|driver_sgthrs|home_current|current_change.*")
# What these includes are called says that they hold no hardware.
_ONLY_SOFTWARE = re.compile(r"macro|mainsail|fluidd|timelapse|kamp|obico|client", re.IGNORECASE)
_AVR_PIN = re.compile(r"P[A-L][0-7]", re.IGNORECASE)
_KLIPPERS_HOMING_SPEED = 5.0  # mm/s
_HOMING = {  # ours, with its bounds in mm and s
    "homing_speed": ("homing_speed", 1.0, 1000.0),
    "second_homing_speed": ("homing_touch_speed", 0.2, 50.0),
    "homing_retract_dist": ("homing_back_off", 0.5, 20.0),
}


def klipper_board(file: KlipperFile, spare_pin: str | None = None) -> dict[str, Taken]:
    """Return the parameters under `hardware`. What cannot be driven is refused by name."""
    return _Board(file).parameters(spare_pin)


class _Board:
    def __init__(self, file: KlipperFile) -> None:
        self._file = file
        self._pins = Pins(file, file.need(STEPPERS[0], "step_pin"))
        self._found: dict[str, Taken] = {}
        self._taken: set[Option] = set()  # or warned of

    def parameters(self, spare_pin: str | None) -> dict[str, Taken]:
        file, found = self._file, self._found
        for section in file.sections(*_UNSUPPORTED):
            raise InputError(f"{file.options_of(section)[0].place}: [{section}] is not supported")
        for section in file.sections():
            if re.fullmatch(r"stepper_[abc]\d+", section):
                raise InputError(
                    f"{file.options_of(section)[0].place}: [{section}] is a further motor on a"
                    " tower, which is not supported"
                )
        self._port()
        self._towers()
        self._homing()
        self._drivers()
        self._probe()
        self._collect("heater_pins", self._heaters())
        self._collect("fans", self._fans())
        self._collect("outputs", self._outputs() + self._other_motors())
        chips = [self._device(section) for section in file.sections(*potentiometers.MODELS)]
        for text, option in chips:
            potentiometers.Potentiometer.parse(Entry(text, str(option.place)))
        self._collect("potentiometers", chips)
        if not found.keys() & {"klipper.drivers", "klipper.potentiometers"}:
            for name in file.missing:
                if not _ONLY_SOFTWARE.search(name):
                    raise InputError(
                        f"{file.path.name}: the include {name} is missing, and may set the motors'"
                        " current; put it back, or remove its line"
                    )
        self._spare(spare_pin)
        self._collect("idle_pins", idle_pins(file, self._pins, self._taken))
        found["klipper.tool_pin"] = Taken("", "a printer has no tool; name any free pin", True)
        return found

    def _take(self, name: str, value: Any, options: Sequence[Option]) -> None:
        self._taken.update(options)
        what = ", ".join(dict.fromkeys(option.name for option in options))
        self._found[name] = Taken(value, cite(what, (option.place for option in options)))

    def _collect(self, name: str, entries: Sequence[tuple[str, Option]]) -> None:
        if entries:
            texts = list(dict.fromkeys(text for text, _ in entries))
            self._take(f"klipper.{name}", texts, [option for _, option in entries])

    def _port(self) -> None:
        file, section = self._file, self._pins.section
        if can := file.get(section, "canbus_uuid"):
            raise InputError(f"{can.place}: the towers' board is on CAN, which is not supported")
        serial = file.need(section, "serial")
        self._take("port", serial.text, [serial])
        if baud := file.get(section, "baud"):
            self._take("baud_rate", round(baud.positive), [baud])
        if (restart := file.get(section, "restart_method")) and restart.text == "cheetah":
            file.warnings.append(
                f"{restart.place}: this board's RTS line is not driven as Klipper drives it, so"
                " opening the port may leave it in its boot loader"
            )
        names: list[str] = []
        for option in file.options.values():
            if option.name.endswith("_pin"):
                with suppress(InputError):
                    names += map(bare, self._pins.each(option)[0])
        named = re.search(r"usb-(?:klipper|kalico)_([a-z0-9]+)", serial.text, re.IGNORECASE)
        real = [name for name in names if re.fullmatch(r"P[A-L]\d+|P\d\.\d+|gpio\d+", name)]
        if (
            named[1].lower().startswith(("at90", "atmega"))
            if named
            else all(map(_AVR_PIN.fullmatch, real))
        ):
            board = "avr"
        else:
            board = "arm_usb" if named or "ttyACM" in serial.text else "arm_uart"
        self._found["klipper.board"] = Taken(board, "judged by the port and the pins' names", True)

    def _towers(self) -> None:
        file = self._file
        self._found["axes"] = Taken("zxy", "the axes x, y and z are Klipper's steppers a, b and c")
        for stepper in STEPPERS:
            if "virtual_endstop" in (switch := file.need(stepper, "endstop_pin")).text:
                raise InputError(
                    f"{switch.place}: sensorless homing is not supported; fit a switch per tower"
                )
        for theirs, ours in (
            ("step_pin", "step_pins"),
            ("dir_pin", "direction_pins"),
            ("enable_pin", "enable_pins"),
            ("endstop_pin", "switch_pins"),
        ):
            options = [file.need(stepper, theirs) for stepper in STEPPERS]
            pins = [self._pins.one(option) for option in options]
            if theirs in ("dir_pin", "endstop_pin"):  # whose ! has a parameter of its own
                pins = [pin.replace("!", "") for pin in pins]
            self._take(f"klipper.{ours}", pins, options)
        pulses = [each for name in STEPPERS if (each := file.get(name, "step_pulse_duration"))]
        if len(pulses) == len(STEPPERS) or any(each.number > 2e-6 for each in pulses):
            self._take("klipper.step_pulse", max(1e-7, *(each.number for each in pulses)), pulses)

    def _homing(self) -> None:
        """A carriage stops dead at its switch, so it goes no faster than it did under Klipper."""
        for theirs, (ours, least, most) in _HOMING.items():
            option = self._file.get(STEPPERS[0], theirs)
            if option and least <= option.number <= most:
                self._take(ours, option.number / 1000, [option])
            elif option and option.number > 0.0:
                nearest = min(max(option.number, least), most)
                why = f"{cite(theirs, [option.place])} is {option.number:g}, which is out of range"
                self._found[ours] = Taken(nearest / 1000, why, assumed=True)
        default = Taken(_KLIPPERS_HOMING_SPEED / 1000, "not in the file, so Klipper's own", True)
        half = self._found.setdefault("homing_speed", default).value / 2
        if half < _KLIPPERS_HOMING_SPEED / 1000:
            why = "not in the file, so half of homing_speed as in Klipper"
            self._found.setdefault("homing_touch_speed", Taken(half, why, assumed=True))

    def _drivers(self) -> None:
        file, texts, options = self._file, [], []
        for stepper in STEPPERS:
            texts.append("")
            for section in self._driver_sections(stepper):
                text, option = self._device(section, _UNUSED_OPTIONS.fullmatch)
                texts[-1] = f"{text} microsteps={file.need(stepper, 'microsteps').positive:g}"
                tmc.Tmc.parse(Entry(texts[-1], str(option.place)), 1.0)
                options.append(option)
        if options:
            self._take("klipper.drivers", texts, options)
        for section in file.sections("autotune_tmc")[:1]:
            place = file.options_of(section)[0].place
            file.warnings.append(f"{place}: [autotune_tmc] is not applied; the drivers are untuned")

    def _driver_sections(self, stepper: str) -> list[str]:
        name = stepper.split()[-1] if stepper in STEPPERS else stepper
        return [
            each
            for each in self._file.sections()
            if re.fullmatch(rf"tmc\d+ {re.escape(name)}", each)
        ]

    def _device(
        self, section: str, is_unused: Callable[[str], object] = lambda _: False
    ) -> tuple[str, Option]:
        """Return a section as an entry of the robot file, and its first option."""
        words, options = [section.split()[0]], self._file.options_of(section)
        self._taken.update(options)
        for option in options:
            name, value = option.name, "".join(option.text.split())
            if name in ("scl_pin", "sda_pin"):
                name = f"i2c_software_{name}"
            if is_unused(name) or (name == "i2c_mcu" and value.lower() == self._pins.board):
                continue
            if name.endswith(("_pin", "_pins")):
                each = (option._replace(text=text) for text in option.text.split(","))
                value = ",".join(map(self._pins.one, each))
            words.append(f"{name}={value}")
        return " ".join(words), options[0]._replace(name=words[0])

    def _probe(self) -> None:
        file = self._file
        for section in file.sections(*_OTHER_PROBES):
            place = file.options_of(section)[0].place
            file.warnings.append(f"{place}: [{section}] is not supported, so there is no probe")
        if option := file.get("probe", "pin"):
            for pin in self._reachable(option, "so there is no probe", is_probe=True)[:1]:
                self._take("klipper.probe_pin", pin.replace("!", ""), [option])

    def _reachable(self, option: Option, consequence: str, is_probe: bool = False) -> list[str]:
        self._taken.add(option)
        found, elsewhere = self._pins.each(option)
        for chip in dict.fromkeys(elsewhere):
            is_board = chip == "mcu" or f"mcu {chip}" in self._file.sections()
            if not is_board and not is_probe:
                raise InputError(f"{option.place}: pins on {chip:.40} are not supported")
            self._file.warnings.append(
                f"{option.place}: {option.name} is on {chip:.40}, which is left alone,"
                f" {consequence}"
            )
        return found

    def _heaters(self) -> list[tuple[str, Option]]:
        options = [each for each in self._file.options.values() if each.name == "heater_pin"]
        left = "so that heater is off only as its own board leaves it"
        return [(pin, option) for option in options for pin in self._reachable(option, left)]

    def _fans(self) -> list[tuple[str, Option]]:
        """A fan that follows a temperature may cool the drivers too, and runs at its full speed."""
        file, entries = self._file, []
        for section in file.sections("fan_generic"):
            file.warnings.append(
                f"{file.options_of(section)[0].place}: [{section}] is held off; if it cools the"
                " drivers, add its pin to hardware.klipper.fans"
            )
        for section in file.sections("controller_fan", "temperature_fan", "heater_fan"):
            shares = (file.get(section, name) for name in ("max_power", "fan_speed", "max_speed"))
            value = 1.0
            for share in filter(None, shares):
                value *= share.number
            entries += self._output(section, file.need(section, "pin"), value, 0.01)
            if enable := file.get(section, "enable_pin"):
                entries += self._output(section, enable, 1.0, 0.01)
        return entries

    def _outputs(self) -> list[tuple[str, Option]]:
        file, entries = self._file, []
        for section in file.sections("static_digital_output"):
            entries += self._output(section, file.need(section, "pins"), 1.0, 0.1)
        for section in file.sections("output_pin", "pwm_tool", "pwm_cycle_time"):
            level = file.get(section, "static_value") or file.get(section, "value")
            scale = file.get(section, "scale")
            value = (level.number if level else 0.0) / (scale.positive if scale else 1.0)
            self._refuse_remote_current(section)
            entries += self._output(section, file.need(section, "pin"), value, 0.1)
        return entries

    def _refuse_remote_current(self, section: str) -> None:
        """PWM may set a plain driver's current, and no other board is driven."""
        pwm, option = self._file.get(section, "pwm"), self._file.need(section, "pin")
        is_pwm = pwm and pwm.text.lower() in ("1", "yes", "true", "on")
        if is_pwm and not all(map(self._driver_sections, STEPPERS)):
            for chip in self._pins.each(option)[1]:
                raise InputError(
                    f"{option.place}: [{section}] is PWM on {chip:.40}, which is left alone, and"
                    " may set the motors' current; if it does not, remove the section"
                )

    def _output(
        self, section: str, option: Option, value: float, cycle: float
    ) -> list[tuple[str, Option]]:
        words = f"value={value:.6g}"
        if not 0.0 <= value <= 1.0:
            raise InputError(f"{option.place}: [{section}] is set to {value:g} of its full scale")
        if 0.0 < value < 1.0:
            given, hardware = (self._file.get(section, n) for n in ("cycle_time", "hardware_pwm"))
            words += f" cycle_time={given.positive if given else cycle:g}"
            words += f" hardware_pwm={hardware.text.lower()}" if hardware else ""
        return [(f"{pin} {words}", option) for pin in self._reachable(option, "so it is not set")]

    def _other_motors(self) -> list[tuple[str, Option]]:
        """Hold an extruder's motor off, as its driver is given no current."""
        file, entries = self._file, []
        towers = set(map(bare, self._found["klipper.enable_pins"].value))
        for (section, name), option in file.options.items():
            if name == "enable_pin" and section not in STEPPERS and file.get(section, "step_pin"):
                for pin in self._pins.each(option)[0]:
                    self._taken.add(option)
                    if bare(pin) not in towers:
                        entries.append((f"{pin} value=0", option))
                    elif self._driver_sections(section):
                        raise InputError(
                            f"{option.place}: [{section}] has a TMC driver and shares its"
                            " enable_pin with a tower, which is not supported"
                        )
        return entries

    def _spare(self, given: str | None) -> None:
        """The direction pin of a motor that never steps can be held low for ever."""
        if given:
            self._found["klipper.spare_pin"] = Taken(given, "--spare-pin")
            return
        for (section, name), option in self._file.options.items():
            if name == "dir_pin" and section not in STEPPERS:
                for pin in self._pins.each(option)[0][:1]:
                    self._take("klipper.spare_pin", bare(pin), [option])
                    return
