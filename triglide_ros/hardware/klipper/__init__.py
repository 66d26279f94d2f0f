"""Printer boards that carry the firmware of Klipper or Kalico. docs/klipper.md has the scheme.

Beside the modules that every controller has:

dictionary   the board's own list of its messages, pins and constants
session      commands and questions by name, and the board's clock
wiring/      the `hardware.klipper.*` parameters: what is on which pin
capacity     how a board makes steps, and how many it and its line can carry
connecting   the half of the backend that connects and recovers, by the steps in `startup`
steps/       turns motion into timed pin edges, and keeps the record of those queued
banks        changes what the board has queued, wholly or not at all
queue        finds room there for each change, and proves what has been played
outputs      the safe states of the tool and the named outputs, and switching those at rest
seek/        homing, probing and nudging
motors/      motor power, and the chips that set the current
inputs/      reads the home switches, the probe and the named inputs
"""

from triglide_ros.hardware.firmware import Firmware

__all__: list[str] = []


def _is_speaking(heard: bytes) -> bool:
    from triglide_ros.hardware.klipper.protocol import BlockReader

    return bool(BlockReader().feed(heard))


def _diagnose(heard: bytes) -> str:
    deaf = "the board talks but does not listen: check its cable"
    return deaf if _is_speaking(heard) else ""


FIRMWARE = Firmware(
    name="klipper",
    title="Klipper's firmware",
    driver="KlipperDriver",
    max_step_rate=250_000,
    remedy="check that it runs Klipper's firmware, and that the klipper service is stopped",
    is_speaking=_is_speaking,
    diagnose=_diagnose,
)
