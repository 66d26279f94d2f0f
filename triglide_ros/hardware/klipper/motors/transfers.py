"""Reads and writes the chips that set the motors' current, through the board."""

from __future__ import annotations

from triglide_ros.errors import TriglideError
from triglide_ros.hardware.klipper.configuration import Layout
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.hardware.klipper.wiring.buses import Spi, Uart
from triglide_ros.hardware.klipper.wiring.potentiometers import Potentiometer
from triglide_ros.hardware.klipper.wiring.tmc import IFCNT

_ATTEMPTS, _READ_ATTEMPTS = 5, 15
_PAUSE = 0.005  # s after a bad answer, for a burst of noise to pass
_WRITE = 0x80
_SYNC = 0xF5  # only the low half counts
_UART_TIME = 0.04  # s: a transfer at 9,000 baud, or the wait for an answer that never comes


class NoAnswerError(TriglideError):
    """A chip does not answer, or does not keep what it is given."""


def datagram(*data: int) -> bytes:
    """Return the bits on a TMC's UART: each byte and a CRC-8, between a start and a stop bit."""
    crc = 0
    for byte in data:
        for bit in range(8):
            crc = (crc << 1 ^ (0x07 if (crc >> 7 ^ byte >> bit) & 1 else 0)) & 0xFF
    bits = sum((0x200 | byte << 1) << 10 * place for place, byte in enumerate((*data, crc)))
    return bits.to_bytes((10 * len(data) + 17) // 8, "little")


class Transfers:
    """One at a time: the board drops a second transfer on a UART."""

    def __init__(self, session: Session, layout: Layout) -> None:
        self._session, self._layout = session, layout

    def read(self, bus: Uart | Spi, register: int) -> Task[int]:
        if isinstance(bus, Spi):
            return (yield from self._shift(bus, bytes((register, 0, 0, 0, 0))))
        for _ in range(_READ_ATTEMPTS):
            reply = yield from self._send(bus, datagram(_SYNC, bus.address, register), 10)
            bits = int.from_bytes(reply, "little")
            data = [bits >> 10 * place + 1 & 0xFF for place in range(3, 7)]
            if reply == datagram(0x05, 0xFF, register, *data):
                return int.from_bytes(bytes(data), "big")
            yield from self._session.pause(_PAUSE)
        raise NoAnswerError

    def write(self, bus: Uart | Spi, register: int, value: int) -> Task[None]:
        """Over SPI a chip repeats what it was given. Over a UART it counts the good writes."""
        message = bytes((register | _WRITE,)) + value.to_bytes(4, "big")
        for _ in range(_ATTEMPTS):
            if isinstance(bus, Spi):
                if (yield from self._shift(bus, message)) == value:
                    return
            else:
                before = yield from self.read(bus, IFCNT)
                yield from self._send(bus, datagram(_SYNC, bus.address, *message), 0)
                if (yield from self.read(bus, IFCNT)) != before:
                    return
        raise NoAnswerError

    def set_potentiometer(self, chip: Potentiometer) -> Task[None]:
        session, oid = self._session, self._layout.buses[chip.bus]
        for message in chip.messages:
            if isinstance(chip.bus, Spi):
                command = session.command("spi_send", oid=oid, data=message)
            elif "i2c_write" in session.dictionary.commands:  # a failure is then a shutdown
                command = session.command("i2c_write", oid=oid, data=message)
            else:
                command = session.command("i2c_transfer", oid=oid, write=message, read_len=0)
                said = yield from session.ask(command, "i2c_response", oid)
                if said.get("i2c_bus_status"):
                    raise NoAnswerError
                continue
            yield from session.delivered(session.send(command))

    def _send(self, bus: Uart, bits: bytes, reply_size: int) -> Task[bytes]:
        session, oid = self._session, self._layout.buses[bus]
        question = b"".join(self._layout.setting(pin, True) for pin in bus.select)
        question += session.command("tmcuart_send", oid=oid, write=bits, read=reply_size)
        said = yield from session.ask(question, "tmcuart_response", oid, _UART_TIME)
        return bytes(said.get("read", b""))

    def _shift(self, bus: Spi, message: bytes) -> Task[int]:
        """Send a message to one chip of a chain, and fetch its answer with a second transfer."""
        session, oid = self._session, self._layout.buses[bus]
        before, size = 5 * (bus.chain - bus.position), 5 * bus.chain
        data = (bytes(before) + message).ljust(size, b"\0")
        fetch = session.command("spi_transfer", oid=oid, data=bytes(size))
        while True:  # both are repeated, as the chip's answer is gone once it has been fetched
            parcel = session.send(session.command("spi_send", oid=oid, data=data), fetch)
            yield from session.delivered(parcel)
            if said := session.answer(parcel, "spi_transfer_response", oid):
                return int.from_bytes(said.get("response", b"")[before + 1 : before + 5], "big")
