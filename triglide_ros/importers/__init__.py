"""Reads how other firmwares describe a delta printer.

read        recognises the firmware and calls its reader
klipper     printer.cfg, whose syntax is in `klipper_file`
klipper_board  its pins, drivers and outputs; `klipper_pins` resolves their names
klipper_idle   the pins that a robot does not use, and holds off
marlin      a log of M503
reprap      config.g, with `reprap_constants`; `commands` holds the G-code settings of these two
includes    guards against files that include each other
printer     the result, with the line that each figure came from
conversion  turns that into a robot's parameters
"""

from triglide_ros.importers.conversion import robot_parameters
from triglide_ros.importers.printer import Printer
from triglide_ros.importers.read import read_printer

__all__ = ["Printer", "read_printer", "robot_parameters"]
