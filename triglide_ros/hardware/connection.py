"""Runs a driver on a serial port, in a thread of its own, and reopens the port when it is lost."""

from __future__ import annotations

import errno
import os
import select
import termios
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import serial

from triglide_ros.hardware.driver import Driver
from triglide_ros.hardware.driver_state import Snapshot

_POLL_PERIOD, _POLL_PERIOD_IDLE = 0.02, 0.06  # s, unless bytes arrive sooner
_REOPEN_PERIOD = 0.5
PORT_ERRORS = (OSError, termios.error)  # SerialException is an OSError


class Connection:
    """`report` is called with a snapshot after anything has happened, and at each poll.

    It is called from either thread, but never twice at once and always in order. If `look` is
    given, that makes the snapshots, and returns None where none is to be reported.
    """

    def __init__(
        self,
        driver: Driver,
        path: str,
        baud_rate: int,
        report: Callable[[Snapshot], None],
        look: Callable[[], Snapshot | None] | None = None,
    ) -> None:
        self._driver = driver
        self._path = path
        self._baud_rate = baud_rate or driver.baud_rate
        self._report = report
        self._look = look or (lambda: self._driver.snapshot(time.monotonic()))
        self._port: serial.Serial | None = None
        self._broken = False
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial", daemon=True)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    @contextmanager
    def driver(self) -> Iterator[Driver]:
        """Lend the driver to another thread. What it then has to send goes out at once."""
        with self._lock:
            self._driver.set_time(time.monotonic())
            yield self._driver
            self._exchange()

    def change_driver(self, driver: Driver) -> None:
        """Hand the port to another driver. It stays open, so that an Arduino is not reset."""
        with self._lock:
            self._driver = driver
            if self._port is not None:
                driver.opened(time.monotonic())
            self._exchange()

    def _run(self) -> None:
        next_attempt = 0.0
        while not self._closing.is_set():
            if self._port is None and time.monotonic() >= next_attempt:
                self._open()
                next_attempt = time.monotonic() + _REOPEN_PERIOD
            period = _POLL_PERIOD_IDLE if self._driver.is_idle else _POLL_PERIOD
            select.select([self._port] if self._port else [], [], [], period)
            with self._lock:
                self._exchange()
                if self._broken:
                    self._release()
        with self._lock:
            self._release()

    def _open(self) -> None:
        try:
            port = serial.Serial(self._path, self._baud_rate, timeout=0, exclusive=True)
        except (*PORT_ERRORS, ValueError) as error:
            with self._lock:
                self._driver.closed(describe_port_error(self._path, error))
            return
        with self._lock:
            self._port = port
            self._driver.opened(time.monotonic())

    def _release(self) -> None:
        """Only the serial thread closes the port, since it may be waiting on it."""
        if self._port is not None:
            with suppress(*PORT_ERRORS):
                self._port.close()
        self._port, self._broken = None, False

    def _exchange(self) -> None:
        driver, port = self._driver, self._port
        if port is not None and not self._broken:
            try:
                if driver.urgent:
                    driver.urgent = False
                    port.reset_output_buffer()
                self._flush(port)
                driver.poll(port.read(65536), time.monotonic())
                self._flush(port)
            except PORT_ERRORS:
                self._broken = True
                driver.closed(f"{self._path} has gone away: check the cable")
        if seen := self._look():
            self._report(seen)

    def _flush(self, port: serial.Serial) -> None:
        # Never wait: the port's buffer holds far more than a driver has under way, unless it is
        # dead. pyserial's write would either block, or take a stall of the host for a timeout.
        rate = self._driver.temporary_baud_rate or self._baud_rate
        if port.baudrate != rate:
            port.baudrate = rate
        if port.dtr != self._driver.backend.dtr:
            with suppress(*PORT_ERRORS):  # not every port has the line
                port.dtr = self._driver.backend.dtr
        descriptor = port.fileno()
        data = self._driver.take_output(time.monotonic)
        if data and os.write(descriptor, data) < len(data):
            raise BlockingIOError


def describe_port_error(path: str, error: Exception) -> str:
    """Return why a port cannot be opened, and the remedy."""
    number = getattr(error, "errno", None)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return f"{path} does not exist: plug the board in, and look in /dev/serial/by-id"
    if number in (errno.EACCES, errno.EPERM):
        return f"{path} is forbidden: run `sudo usermod -aG dialout $USER`, and log in again"
    if number in (errno.EBUSY, errno.EAGAIN):
        return f"{path} is busy: close the program that has it, which `fuser {path}` names"
    detail = os.strerror(number) if number else error
    return f"{path} cannot be used as a serial port: check hardware.port ({detail})"
