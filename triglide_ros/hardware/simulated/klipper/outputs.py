"""The simulated firmware's outputs and buses."""

from __future__ import annotations

from collections import deque

from triglide_ros.hardware.klipper.wiring.buses import Spi, Uart
from triglide_ros.hardware.simulated.klipper.dictionary import PWM_MAX
from triglide_ros.hardware.simulated.klipper.firmware import Firmware, Part, ShutdownError

_UART_TIMEOUT = 64  # bits


class DigitalOut(Part):
    """Left off its default for `max_duration`, it shuts the board down."""

    def __init__(
        self,
        firmware: Firmware,
        oid: int,
        pin: int,
        value: int,
        default_value: int,
        max_duration: int,
    ) -> None:
        super().__init__(firmware, oid)
        self._pin, self._default = firmware.output(pin, value), int(bool(default_value))
        self._longest, self._cycle, self._until = max_duration, 0, 0
        self._queue: deque[tuple[int, int]] = deque()

    def set_digital_out_pwm_cycle(self, cycle_ticks: int) -> None:
        self._cycle = cycle_ticks

    def update_digital_out(self, value: int) -> None:
        if self._queue:
            raise ShutdownError("update_digital_out not valid with active queue")
        self._set(int(bool(value)))

    def queue_digital_out(self, clock: int, on_ticks: int) -> None:
        self.firmware.take_slot()
        self._queue.append((self.firmware.widened(clock), on_ticks))
        if len(self._queue) == 1:
            self._wait()

    def shut_down(self) -> None:
        self._queue.clear()
        self._set(self._default)

    def _set(self, level: float) -> None:
        firmware = self.firmware
        firmware.mechanics.levels[self._pin] = level
        firmware.cancel(self._play)
        self._until = (
            firmware.clock + self._longest if self._longest and level != self._default else 0
        )
        self._wait()

    def _wait(self) -> None:
        if self._queue and 0 < self._until < self._queue[0][0]:
            raise ShutdownError("Scheduled digital out event will exceed max_duration")
        if self._queue or self._until:
            self.firmware.schedule(self._play, self._queue[0][0] if self._queue else self._until)

    def _play(self) -> None:
        if not self._queue:
            raise ShutdownError("Missed scheduling of next digital out event")
        _, on_ticks = self._queue.popleft()
        self.firmware.free_slots += 1
        self._set(on_ticks / self._cycle if on_ticks < self._cycle else int(bool(on_ticks)))


class PwmOut(Part):
    def __init__(
        self,
        firmware: Firmware,
        oid: int,
        pin: int,
        default_value: int,
        max_duration: int,
        **start: int,
    ) -> None:
        super().__init__(firmware, oid)
        firmware.set_pwm_out(pin, **start)
        self._output = DigitalOut(firmware, oid, pin, 0, 0, max_duration)
        self._output.set_digital_out_pwm_cycle(PWM_MAX)
        self._pin, self._default = pin, default_value
        firmware.mechanics.levels[pin] = start["value"] / PWM_MAX

    def queue_pwm_out(self, clock: int, value: int) -> None:
        self._output.queue_digital_out(clock, value)

    def shut_down(self) -> None:
        self._output.shut_down()
        self.firmware.mechanics.levels[self._pin] = self._default / PWM_MAX


class TmcUart(Part):
    def __init__(
        self, firmware: Firmware, oid: int, rx_pin: int, pull_up: int, tx_pin: int, bit_time: int
    ) -> None:
        super().__init__(firmware, oid)
        self._pins, self._bit_time = (rx_pin, firmware.output(tx_pin, 1)), bit_time
        self._reply: bytes | None = None

    def tmcuart_send(self, write: bytes, read: int) -> None:
        if self._reply is not None:
            return  # one at a time
        mechanics, replies = self.firmware.mechanics, []
        for chip, wired in zip(mechanics.chips, mechanics.wiring.drivers, strict=True):
            if chip and wired and isinstance(bus := wired.bus, Uart):
                pins = (mechanics.number(bus.receive), mechanics.number(bus.transmit))
                if pins == self._pins and all(map(mechanics.is_on, bus.select)):
                    replies.append(chip.on_uart(write, bus.address))
        replies = list(filter(None, replies))
        self._reply = replies[0][:read] if len(replies) == 1 else b""
        bits = 8 * len(write) + (
            8 * len(self._reply) + 8 if self._reply else _UART_TIMEOUT * bool(read)
        )
        self.firmware.schedule(self._finish, self.firmware.clock + bits * self._bit_time)

    def shut_down(self) -> None:
        self._reply = None

    def _finish(self) -> None:
        self.firmware.send("tmcuart_response", oid=self.oid, read=self._reply)
        self._reply = None


class SpiDevice(Part):
    """What is sent to anything but a TMC driver is added to the mechanics' `written`."""

    def __init__(self, firmware: Firmware, oid: int, pin: int, cs_active_high: int) -> None:
        super().__init__(firmware, oid)
        self._pin = firmware.output(pin, not cs_active_high)
        self._mode: int | None = None

    def spi_set_bus(self, mode: int, **_: int) -> None:
        self._mode = mode

    spi_set_sw_bus = spi_set_software_bus = spi_set_bus

    def spi_send(self, data: bytes) -> None:
        self._exchange(data)

    def spi_transfer(self, data: bytes) -> None:
        self.firmware.send("spi_transfer_response", oid=self.oid, response=self._exchange(data))

    def _exchange(self, data: bytes) -> bytes:
        if self._mode is None:
            raise ShutdownError("Invalid spi config")
        mechanics, answer, is_driver = self.firmware.mechanics, bytearray(len(data)), False
        for chip, wired in zip(mechanics.chips, mechanics.wiring.drivers, strict=True):
            if chip and wired and isinstance(bus := wired.bus, Spi):
                is_selected = mechanics.number(bus.select) == self._pin
                is_driver |= is_selected
                if is_selected and self._mode == 3 and len(data) == 5 * bus.chain:
                    end = len(data) - 5 * (bus.position - 1)  # the first chip keeps the last bytes
                    answer[end - 5 : end] = chip.on_spi(data[end - 5 : end])
        if not is_driver:
            mechanics.written.append(data)
        return bytes(answer)


class I2cDevice(Part):
    _address = 0

    def i2c_set_bus(self, address: int, **_: int) -> None:
        self._address = address

    i2c_set_sw_bus = i2c_set_software_bus = i2c_set_bus

    def i2c_write(self, data: bytes) -> None:
        self.firmware.mechanics.written.append(bytes((self._address,)) + data)

    def i2c_transfer(self, write: bytes, read_len: int) -> None:
        self.i2c_write(write)
        self.firmware.send("i2c_response", oid=self.oid, i2c_bus_status=0, response=bytes(read_len))
