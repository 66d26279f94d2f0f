"""Picks the driver for a controller."""

from triglide_ros.hardware.driver import Driver
from triglide_ros.hardware.grbl.driver import GrblDriver
from triglide_ros.hardware.native import NativeDriver
from triglide_ros.hardware.settings import Settings


def make_driver(settings: Settings) -> Driver:
    """Return the driver, or raise InputError if its controller cannot run this machine."""
    return {"triglide": NativeDriver, "grbl": GrblDriver}[settings.controller](settings)
