"""Says what is on a port whose answers are not those of the expected firmware."""

import re

from triglide_ros.hardware.framing import FrameReader

ANSWER_TIMEOUT = 4.0
"""Seconds to wait for a first answer. Opening its port resets an Arduino, which takes two."""

_FLASH = "upload this project's firmware with `triglide flash`"


def describe_stranger(heard: bytes, expected: str) -> str:
    """Return the likely cause and its remedy, from the bytes that came in place of an answer."""
    remedy = _FLASH if expected == "triglide" else "check that it runs GRBL 1.1"
    if not heard:
        return f"the board does not answer: check the port and hardware.baud_rate, or {remedy}"
    if FrameReader().feed(heard):
        if expected == "triglide":
            return "the controller talks but does not listen: check its cable"
        return "the board runs the triglide firmware: set hardware.controller to triglide"
    if expected == "triglide" and re.search(rb"Grbl|FluidNC", heard):
        return f"the board runs GRBL: set hardware.controller to grbl, or {_FLASH}"
    if re.search(rb"Grbl 0\.|<\w+,MPos", heard):
        return "the board runs a GRBL older than 1.1: upgrade it"
    lines = re.findall(rb"[ -~]{4,}(?=\r?\n)", heard)
    if lines and sum(map(len, lines)) > len(heard) / 4:
        return f"the board runs another firmware, which says {lines[0].decode()[:60]!r}: {remedy}"
    return f"the board's answers are garbled: hardware.baud_rate is wrong, or else {remedy}"
