"""The pins of a Klipper configuration that a robot has no use for, and that must not float."""

import re
from collections.abc import Collection

from triglide_ros.errors import InputError
from triglide_ros.importers.klipper_file import KlipperFile, Option
from triglide_ros.importers.klipper_pins import Pins, bare, inverted

_OFF, _HIGH, _UNDRIVEN = "off", "high", "undriven"

# By "section kind, option". The first that matches holds; any other pin is named in a warning.
_IDLE = {
    r"(fan|fan_generic) (enable_)?pin": _OFF,
    r"\S+ (step|dir)_pin": _OFF,
    r"led (red|green|blue|white)_pin": _OFF,
    r"(servo|neopixel) pin|dotstar (data|clock)_pin|(bltouch|smart_effector) control_pin": _OFF,
    r"st7920 cs_pin": _OFF,  # which is active while high
    r"\S+ cs_pin|\S+ (uart|tx)_pin|max\d+ sensor_pin": _HIGH,
    # Inputs, and the lines of a bus on which no chip is selected.
    r"\S+ (endstop|sensor|switch|tachometer|diag\d?|detect|uart_rx)_pin": _UNDRIVEN,
    r"\S+ (click|back|up|down|kill|dout|data_ready|intb|vref|vssa)_pin": _UNDRIVEN,
    r"\S+ (encoder_pins|(spi|i2c)_software_\w+_pin)|(gcode_button|probe) pin": _UNDRIVEN,
}


def idle_pins(file: KlipperFile, pins: Pins, taken: Collection[Option]) -> list[tuple[str, Option]]:
    """Return the pins to hold off, each with a ! if off is high, and warn of those left floating.

    `taken` are the options that the robot file has in some other place.
    """
    entries, floating = [], []
    for (section, name), option in file.options.items():
        is_pin = re.fullmatch(r"(\w+_)?pins?", name) and option.text.lower() not in ("", "none")
        if not is_pin or option in taken or re.match("multi_pin|gcode_macro|board_pins", section):
            continue
        what = f"{_kind(file, section)} {name}"
        level = next((level for rule, level in _IDLE.items() if re.fullmatch(rule, what)), None)
        if level == _UNDRIVEN or (name == "uart_pin" and file.get(section, "tx_pin")):
            continue
        try:
            found, elsewhere = pins.each(option)
        except InputError:
            found, elsewhere = [], ["no board"]
        if level:
            entries += [(inverted(bare(pin)) if level == _HIGH else pin, option) for pin in found]
        if elsewhere or not level:
            floating.append((f"[{section:.40}] {name:.40}", option))
    if floating:
        file.warnings.append(
            f"{floating[0][1].place}: Klipper may drive these pins, and triglide leaves them alone:"
            f" {', '.join(text for text, _ in floating)}"
        )
    return entries


def _kind(file: KlipperFile, section: str) -> str:
    """A display and a thermocouple go by their chip."""
    for name, chips in (("lcd_type", "st7920"), ("sensor_type", r"max\d+")):
        if (option := file.get(section, name)) and re.fullmatch(chips, option.text.lower()):
            return option.text.lower()
    return section.partition(" ")[0]
