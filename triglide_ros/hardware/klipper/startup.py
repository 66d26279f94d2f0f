"""Identifies and configures a board, brings it to a known state, and words its shutdowns."""

from __future__ import annotations

from typing import NamedTuple

from triglide_ros.hardware.klipper.banks import Banks
from triglide_ros.hardware.klipper.configuration import BANKS, SEEK_BANK, Layout
from triglide_ros.hardware.klipper.dictionary import MAX_PACKED, Dictionary
from triglide_ros.hardware.klipper.protocol import ProtocolError
from triglide_ros.hardware.klipper.seek.leg import leg_edges
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.hardware.klipper.steps.ledger import Ledger
from triglide_ros.hardware.klipper.steps.piece import DIRECTION, SWITCHED, Pins
from triglide_ros.link.axes import EACH_AXIS

LATE = "Timer too close"

_CHUNK = 40  # bytes of the dictionary in one answer
_USB_WINDOW = 768

_SLOWER = "lower limits.carriage_speed, or use fewer microsteps"
_PINS = "check the pins under hardware.klipper"
_SHUTDOWNS = {
    LATE: "a command reached it too late: check the cable, and the load on this computer",
    "Move queue overflow": f"its queue overflowed: {_SLOWER}",
    "Rescheduled timer in the past": f"it could not make the steps in time: {_SLOWER}",
    "Stepper too far in past": f"it could not make the steps in time: {_SLOWER}",
    "Command request": "it was told to stop: is the klipper service running too?",
    "Watchdog timer!": "its firmware hung: switch it off and on",
    "alloc_chunk failed": "it has too little memory for this driver",
    "alloc_chunks failed": "it has too little memory for this driver",
    "Not an output pin": f"a pin cannot be an output: {_PINS}",
    "Not a valid input pin": f"a pin cannot be an input: {_PINS}",
    "Not a valid PWM pin": f"a pin has no hardware PWM: {_PINS}",
}


def describe_shutdown(reason: str) -> str:
    """Return a sentence with its remedy, for the firmware's own words."""
    unknown = "it was sent what it cannot do: switch it off and on"
    if "i2c" in reason.lower() or "spi" in reason.lower():
        unknown = f"a chip on its bus failed: {_PINS}"
    return f"the board shut down ({reason!r:.80}), as {_SHUTDOWNS.get(reason, unknown)}"


def identify(session: Session) -> Task[None]:
    """Read the board's dictionary, and set the session up by it."""
    packed = b""
    while True:
        question = session.command("identify", offset=len(packed), count=_CHUNK)
        said = yield from session.ask(question, "identify_response")
        if said["offset"] == len(packed):
            packed += said["data"]
            if len(packed) > MAX_PACKED:
                raise ProtocolError("its dictionary is too large")
            if not said["data"]:
                break
    session.dictionary = Dictionary.unpack(packed)
    window = session.dictionary.number("RECEIVE_WINDOW", 64, 2**20, _USB_WINDOW)
    session.link.window = min(window, _USB_WINDOW)


class Recount(NamedTuple):
    ledger: Ledger
    proved: bool
    """Whether the board has made exactly the steps of the old ledger, whose count thus holds."""


def recount(session: Session, layout: Layout, old: Ledger | None) -> Task[Recount]:
    """Empty the board's queues, make the outputs safe, and start a ledger from its counters.

    A pin that is only ever turned over is high after an odd number of edges.
    """
    settings, wiring, banks = layout.settings, layout.wiring, Banks(session, layout)
    banks.stop_all()
    counters = yield from banks.read(layout.steppers)
    lanes, on = SWITCHED + len(wiring.switched), []
    high = [sum(n for key, n in counters.items() if key[1] == lane) % 2 for lane in range(lanes)]
    for (pin, safe), has_turned in zip(wiring.switched, high[SWITCHED:], strict=True):
        on.append(bool(has_turned) if safe is None else safe)
        if pin and safe is not None:
            session.send(layout.setting(pin, safe))

    counts = [-(travel // 16) for travel in settings.travel]  # only a guess
    played = old.played_out(counters) if old else None
    if old:
        counts = list((played or old.pins_at(session.ticks)).counts)
    if old and old.leg:
        counts = list(old.leg.pins_after(leg_edges(old, counters, [0] * lanes)).counts)
        moved = enumerate(old.leg.lanes[:SWITCHED])
        if any(old.counters[SEEK_BANK, number] <= lane.edges for number, lane in moved):
            played = None  # a counter may have passed through 0
    elif old and any(n != old.counters[key] for key, n in counters.items() if key[0] >= BANKS):
        played = None  # another host has homed or nudged meanwhile
    pins = Pins(
        counts,
        rising=[
            high[DIRECTION + tower] == wiring.direction[tower].level(True) for tower in EACH_AXIS
        ],
        raised=[high[tower] == wiring.step[tower].level(True) for tower in EACH_AXIS],
        on=tuple(on),
    )
    return Recount(Ledger(BANKS, pins, counters), played is not None)
