"""A board with Klipper's firmware, and the line to it."""

from __future__ import annotations

import json
import zlib
from collections import deque
from collections.abc import Sequence
from typing import Any

from triglide_ros.hardware.klipper.capacity import Chip, typical_chip
from triglide_ros.hardware.klipper.dictionary import Dictionary, Fields
from triglide_ros.hardware.klipper.protocol import SYNC, Block, ProtocolError, block_length
from triglide_ros.hardware.klipper.wiring.pins import Wiring
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.simulated.board import TIME_STEP, Board, Probe
from triglide_ros.hardware.simulated.boot_loader import BootLoader
from triglide_ros.hardware.simulated.klipper import outputs, steppers
from triglide_ros.hardware.simulated.klipper.dictionary import chip_for, describe
from triglide_ros.hardware.simulated.klipper.firmware import Firmware, Part, ShutdownError
from triglide_ros.hardware.simulated.klipper.mechanics import Mechanics
from triglide_ros.link.axes import EACH_AXIS

DRIFT = 30e-6
"""By how much the crystal is fast."""

_FIRST_WRAP = 3.0  # s after the start, so that no test has to wait for one
_STATS_PERIOD = 5.0
_USB_BYTES = 600  # per time step, each way
_RECEIVE_BUFFER = 192
_STOPS_TO_OVERRUN = 3  # an AVR takes longer over them than its UART can hold bytes
_SEND_BUFFER, _SEND_BUFFER_USB = 96, 192
_COMMAND_TIME, _COMMAND_TIME_AVR = 4e-6, 9e-5  # s that a command takes
_EDGE_TIME_AVR = 1e-5  # s of the processor's time; any other chip takes 75 ticks, or under 1 µs

_KINDS: dict[str, type[Part]] = {
    "config_stepper": steppers.Stepper,
    "config_trsync": steppers.Trigger,
    "config_endstop": steppers.Endstop,
    "config_buttons": steppers.Buttons,
    "config_digital_out": outputs.DigitalOut,
    "config_pwm_out": outputs.PwmOut,
    "config_tmcuart": outputs.TmcUart,
    "config_spi": outputs.SpiDevice,
    "config_i2c": outputs.I2cDevice,
}
_OWNERS = {name: kind for kind in _KINDS.values() for name in vars(kind)}
_DURING_SHUTDOWN = (
    "identify", "get_config", "get_clock", "get_uptime", "emergency_stop", "clear_shutdown",
    "reset",
)  # fmt: skip


class KlipperBoard(Board):
    """It runs Klipper 0.`version`. `chip` is by default the robot file's kind of board."""

    def __init__(
        self,
        wiring: Settings,
        steps: Sequence[int],
        probe: Probe | None = None,
        *,
        chip: Chip | None = None,
        version: int = 13,
        drift: float = DRIFT,
    ) -> None:
        super().__init__(wiring, steps, probe)
        pins = Wiring.of(wiring)
        self.chip = chip = chip or chip_for(typical_chip(wiring), pins)
        description = describe(chip, pins, version)
        self.packed = zlib.compress(json.dumps(description).encode())
        """What it answers `identify` with."""
        self._version = version
        self._ticks_per_step = chip.frequency * (1 + drift) * TIME_STEP
        self._bytes_per_step = round(chip.baud_rate / 10 * TIME_STEP) or _USB_BYTES
        self._dictionary = Dictionary(description)
        numbers = {name.upper(): n for name, n in self._dictionary.enumeration("pin").items()}
        self.mechanics = Mechanics(self, pins, numbers)
        self._to_board, self._to_host = bytearray(), bytearray()
        self.reset()

    def reset(self) -> None:
        self._restart()
        self._loader = BootLoader() if self.chip.is_avr else None

    def write(self, data: bytes) -> None:
        if self._loader:
            self._loader.write(data)
        else:
            self._to_board += data

    def read(self) -> bytes:
        data = bytes(self._to_host)
        self._to_host.clear()
        return data

    def advance(self) -> None:
        if self._loader:
            self._loader.advance()
            self._loader = self._loader if self._loader.is_waiting else None
            return
        firmware, carried = self.firmware, self._bytes_per_step
        self._elapsed += 1
        firmware.horizon = self._first_clock + int(self._elapsed * self._ticks_per_step)
        if self.chip.is_avr and firmware.stops >= _STOPS_TO_OVERRUN:
            del self._to_board[:1]
        firmware.stops = 0
        room = _RECEIVE_BUFFER - len(self._received) if self.chip.baud_rate else carried
        self._received += self._to_board[: min(carried, room)]  # a UART loses the rest
        del self._to_board[:carried]
        self._take_commands()
        if firmware is self.firmware:
            firmware.run_to(firmware.horizon)
            self._check_load()
        if self._elapsed % round(_STATS_PERIOD / TIME_STEP) == 0:
            self._send("stats", count=0, sum=0, sumsq=0)
        self._to_host += self._sending[:carried]
        del self._sending[:carried]

    def close(self) -> None:
        self._to_host.clear()

    @property
    def tool(self) -> bool:
        pin = self.mechanics.wiring.tool
        return pin is not None and self.mechanics.is_on(pin)

    @property
    def holding(self) -> bool:
        return all(map(self.mechanics.is_powered, EACH_AXIS))

    @property
    def outputs(self) -> dict[str, bool]:
        pins = zip(self.wiring.outputs, self.mechanics.wiring.switched[1:], strict=True)
        return {each.name: bool(pin and self.mechanics.is_on(pin)) for each, (pin, _) in pins}

    def output_level(self, pin: str) -> int:
        share = self.level(pin)
        return -1 if share is None else round(share)

    def level(self, pin: str) -> float | None:
        """Return the share of the time for which a pin is high, or None while it floats."""
        return self.mechanics.levels.get(self.mechanics.numbers[pin.upper()])

    def _restart(self) -> None:
        self._first_clock = 2**32 - round(_FIRST_WRAP * self.chip.frequency)
        parts = (self.chip, self._version, self.mechanics)
        self.firmware = Firmware(*parts, self._first_clock, self._send)
        self.mechanics.levels.clear()
        self._received, self._sending = bytearray(), bytearray()
        self._commands: deque[tuple[str, Fields]] = deque()
        self._elapsed = self._expected = 0
        self._behind = 0.0
        self._seeks_sync = self._has_refused = False
        self._send("starting")

    def _take_commands(self) -> None:
        firmware = self.firmware
        each = _COMMAND_TIME_AVR if self.chip.is_avr else _COMMAND_TIME
        while firmware is self.firmware and firmware.clock < firmware.horizon:
            if self._commands:
                firmware.run_to(
                    min(firmware.clock + int(each * self.chip.frequency), firmware.horizon)
                )
                self._run(*self._commands.popleft())
            elif not self._take_block():
                return

    def _take_block(self) -> bool:
        """Deal with what is first in the receive buffer. Return False if that has to wait."""
        received = self._received
        length = 0 if self._seeks_sync else block_length(received)
        if length is None or not received:
            return False
        if length:
            sequence, payload = received[1] % 16, bytes(received[2 : length - 3])
            self._has_refused = False
            if sequence == self._expected:
                self._expected = (sequence + 1) % 16
                try:
                    self._commands += self._dictionary.commands.decode(payload)
                except ProtocolError:
                    self.firmware.shut_down("Command parser error")
            self._commands.append(("", {}))
        elif received[0] == SYNC and not self._seeks_sync:
            length = 1
        else:
            self._seeks_sync = SYNC not in received
            length = len(received) if self._seeks_sync else received.index(SYNC) + 1
            if not self._has_refused:
                self._has_refused = True
                self._commands.append(("", {}))
        del received[:length]
        return True

    def _run(self, name: str, fields: Fields) -> None:
        """A command with no name is the acknowledgement that ends each block."""
        firmware = self.firmware
        try:
            if not name:
                self._put(b"")
            elif firmware.shutdown and name not in _DURING_SHUTDOWN:
                self._send("is_shutdown", static_string_id=firmware.reason)
            elif name == "identify":
                data = self.packed[fields["offset"] : fields["offset"] + fields["count"]]
                self._send("identify_response", offset=fields["offset"], data=data)
            elif name == "reset":
                self._restart()
            elif name in _KINDS:
                firmware.add(_KINDS[name], **fields)
            elif name in _OWNERS:
                getattr(firmware.part(fields.pop("oid"), _OWNERS[name]), name)(**fields)
            else:
                getattr(firmware, name)(**fields)
        except ShutdownError as error:
            firmware.shut_down(str(error))

    def _check_load(self) -> None:
        each = _EDGE_TIME_AVR if self.chip.is_avr else min(75 / self.chip.frequency, 1e-6)
        if self.chip.name == "rp2040":  # whose processor is ten times as fast as its timer
            each /= 2
        self._behind = max(self._behind + self.firmware.edges * each - TIME_STEP, 0.0)
        self.firmware.edges = 0
        if self._behind > 0.001:
            self._behind = 0.0
            self.firmware.shut_down("Rescheduled timer in the past")

    def _send(self, name: str, /, **values: Any) -> None:
        self._put(self._dictionary.responses.encode(name, **values))

    def _put(self, payload: bytes) -> None:
        block = Block(self._expected, payload).encode()
        if self.chip.baud_rate:
            fits = len(self._sending) + len(block) <= _SEND_BUFFER
        else:
            fits = len(self._sending) + len(block) <= _SEND_BUFFER_USB + _USB_BYTES
        if fits:
            self._sending += block
