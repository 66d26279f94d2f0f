"""A driver and a simulated board on one simulated clock, for tests and benchmarks."""

from __future__ import annotations

import random
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np
from numpy.typing import NDArray

from triglide_ros.hardware.driver import Driver
from triglide_ros.hardware.driver_state import Outcome, Snapshot
from triglide_ros.hardware.simulated.board import TIME_STEP, Board

Wire = Callable[[bytes], bytes]
"""What a cable does to the bytes that are sent through it."""


class Bench:
    """`history` gains the true steps at each time step."""

    def __init__(self, driver: Driver, board: Board) -> None:
        self.driver = driver
        self.board = board
        self.to_board: Wire = bytes
        self.to_host: Wire = bytes
        self.host_runs = True
        self.history = [list(board.steps)]
        self.observe: Callable[[], None] | None = None
        self._steps = 0
        driver.opened(self.now)

    @property
    def now(self) -> float:
        return self._steps * TIME_STEP

    @property
    def seen(self) -> Snapshot:
        return self.driver.snapshot(self.now)

    def step(self) -> None:
        if self.host_runs:
            self.driver.poll(self.to_host(self.board.read()), self.now)
            self.board.write(self.to_board(self.driver.take_output(lambda: self.now)))
        self.board.advance()
        self._steps += 1
        self.history.append(list(self.board.steps))
        if self.observe:
            self.observe()

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds / TIME_STEP)):
            self.step()

    def run_until(self, condition: Callable[[], object], timeout: float = 30.0) -> None:
        deadline = self.now + timeout
        while not condition():
            if self.now > deadline:
                raise TimeoutError(f"not reached in {timeout:g} simulated seconds: {self.seen}")
            self.step()

    def outcome(self, answer: Future[Outcome]) -> Outcome:
        self.run_until(answer.done)
        return answer.result()

    def trace(self, since: int = 0) -> NDArray[np.int64]:
        """Return the history from row `since` on, shape (n, 3)."""
        return np.array(self.history[since:], dtype=np.int64)


class NoisyWire:
    """Corrupts, drops, repeats or adds stray bytes to a frame, each with a chance of `rate`."""

    def __init__(self, rate: float, seed: int) -> None:
        self.rate = rate
        self.faults = 0
        self._chance = random.Random(seed)
        self._unfinished = b""

    def __call__(self, data: bytes) -> bytes:
        *frames, self._unfinished = (self._unfinished + data).split(b"\0")
        return b"".join(self._spoil(b"\0" + frame + b"\0") for frame in frames if frame)

    def _spoil(self, frame: bytes) -> bytes:
        chance = self._chance
        if chance.random() >= 4 * self.rate:
            return frame
        self.faults += 1
        corrupted = bytearray(frame)
        corrupted[chance.randrange(len(frame))] ^= chance.randrange(1, 256)
        stray = chance.randbytes(chance.randrange(1, 20))
        return chance.choice([bytes(corrupted), b"", frame + frame, stray + frame])
