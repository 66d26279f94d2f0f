"""Runs a simulated board in real time, behind a pseudo-terminal."""

from __future__ import annotations

import os
import select
import threading
import time
import tty
from collections.abc import Callable
from contextlib import suppress

from triglide_ros.hardware.simulated.board import TIME_STEP, Board

_LONGEST_CATCH_UP = 0.03
"""Time that the simulator could not keep is let go, so that a busy computer starves no queue."""


class Terminal:
    """`path` is the port. `observe` is called with the simulated time after each time step."""

    def __init__(self, board: Board, observe: Callable[[float], None] | None = None) -> None:
        self._board = board
        self._observe = observe
        # Our own hold on the far end keeps the terminal alive between one host and the next.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)
        self._stopping = False
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Run in a thread until `close`."""
        self._thread = threading.Thread(target=self.run, name="simulator", daemon=True)
        self._thread.start()

    def run(self) -> None:
        """Run in this thread until `stop`."""
        board, steps, simulated = self._board, 0, time.monotonic()
        while not self._stopping:
            if select.select([self._near], [], [], board.patience)[0]:
                with suppress(BlockingIOError):  # the host may have flushed it since
                    board.write(os.read(self._near, 4096))
            now = time.monotonic()
            simulated = max(simulated, now - _LONGEST_CATCH_UP)
            while simulated + TIME_STEP <= now:
                board.advance()
                simulated += TIME_STEP
                steps += 1
                if self._observe:
                    self._observe(steps * TIME_STEP)
            if data := board.read():
                with suppress(BlockingIOError):  # nobody is listening
                    os.write(self._near, data)

    def stop(self) -> None:
        self._stopping = True

    def close(self) -> None:
        """Pull the cable. The board is left as it is."""
        self.stop()
        if self._thread:
            self._thread.join()
        os.close(self._near)
        os.close(self._far)
