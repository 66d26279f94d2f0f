"""Delivers blocks once each and in order, over a line that loses and repeats them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from triglide_ros.hardware.klipper.protocol import MAX_PAYLOAD, OVERHEAD, SEQUENCES, SYNC, Block

_MOST_BLOCKS = 12  # under way at once; the sequence has 16 values
_FIRST_WAIT = 0.015
_LONGEST_WAIT = 0.08


@dataclass
class Batch:
    """Blocks that depend on each other. Once one is too late, none is sent any more."""

    void: bool = False


@dataclass
class Parcel:
    """A block's payload on its way. It is not sent after `deadline`, on the host's clock."""

    payload: bytes
    deadline: float = math.inf
    batch: Batch | None = None
    ticket: float = math.inf
    """How many blocks were sent, up to and including this one."""
    sent_at: float = 0.0


class Link:
    """Go-back-N. `window` is how many bytes may be unacknowledged."""

    def __init__(self, output: bytearray) -> None:
        self.window = 192
        self.resent = 0
        self.in_step = False
        """Whether the board's sequence number, which outlives a host, is known."""
        self.confirmed = 0
        """The ticket of the last block that the board has begun to act on."""
        self.answered = 0
        """The ticket up to which no more answers will come."""
        self.confirmed_sent_at = 0.0
        self.write_by = math.inf
        """The earliest deadline of the blocks that are in the output."""
        self._output = output
        self._waiting: deque[Parcel] = deque()
        self._under_way: deque[Parcel] = deque()
        self._acknowledged = 0
        self._refused = False
        self._stale_refusals = (-1, -1)
        self._wait = _FIRST_WAIT
        self._resend_at: float | None = None
        self._ask_at: float | None = None

    @property
    def backlog(self) -> int:
        """Bytes that the board has yet to acknowledge."""
        return _size(self._waiting) + _size(self._under_way)

    def greet(self) -> None:
        """Send an empty block, which the board answers with the sequence number that it expects."""
        self._output += bytes((SYNC,)) + Block(0, b"").encode()

    def send(
        self, commands: Iterable[bytes], deadline: float = math.inf, batch: Batch | None = None
    ) -> Parcel:
        """Queue commands in as few blocks as hold them, and return the last."""
        payload = b""
        for command in commands:
            if len(payload) + len(command) > MAX_PAYLOAD:
                self._waiting.append(Parcel(payload, deadline, batch))
                payload = b""
            payload += command
        self._waiting.append(Parcel(payload, deadline, batch))
        return self._waiting[-1]

    def supersede(self, command: bytes) -> None:
        """Send `command` in place of all that is unacknowledged, so that it waits for nothing."""
        self._waiting.clear()
        for parcel in self._under_way:
            parcel.payload, parcel.deadline, parcel.batch = command, math.inf, None
        self._refused, self._wait = bool(self._under_way), _FIRST_WAIT
        self._waiting.append(Parcel(command))

    def on_block(self, block: Block) -> bool:
        """Take the sequence number from a block of the board's. Return whether it is news."""
        if not self.in_step:
            self.in_step = not block.payload
            self.confirmed = self.answered = self._acknowledged = block.sequence
            return self.in_step
        count = (block.sequence - self.confirmed) % SEQUENCES
        if count > len(self._under_way):
            return False
        for _ in range(count):
            self.confirmed_sent_at = self._under_way.popleft().sent_at
        if count:
            self.confirmed += count
            self._wait, self._resend_at, self._refused = _FIRST_WAIT, None, False
        self.answered = max(self.answered, self.confirmed - bool(block.payload))
        if not block.payload:  # the first acknowledges, and a second refuses what came next
            if self._acknowledged == self.confirmed and self.confirmed not in self._stale_refusals:
                self._refused = True
            self._acknowledged = self.confirmed
        return bool(count)

    def transmit(self, now: float, patience: float = math.inf) -> None:
        """Add what is due to the output. A resend waits `patience` [s] at most."""
        under_way = self._under_way
        if not self._output:
            self.write_by = math.inf
        if under_way and (self._refused or (self._resend_at or math.inf) <= now):
            # After a damaged length the board is silent, until it has had that many bytes.
            missing = 0 if self._refused else MAX_PAYLOAD + OVERHEAD - _size(under_way)
            self._output += bytes((SYNC,)) * max(missing, 1)
            for parcel in under_way:
                self._write(parcel, now)
            self.resent += len(under_way)
            # Blocks that followed the lost one are refused, and so are those that come twice.
            self._stale_refusals = (self.confirmed, self.confirmed + len(under_way))
            if not self._refused:
                self._wait = min(2 * self._wait, _LONGEST_WAIT)
            self._resend_at = None
        self._refused = False
        if under_way or self._waiting or self.answered == self.confirmed:
            self._ask_at = None
        elif self._ask_at is None:
            self._ask_at = now + _FIRST_WAIT
        elif now >= self._ask_at:  # an answer came, but the acknowledgement after it was lost
            self.send([])
        room = self.window - _size(under_way)
        while self._waiting and len(under_way) < _MOST_BLOCKS:
            parcel = self._waiting[0]
            if self._is_void(parcel, now) and len(self._waiting) > 1:
                self._waiting.popleft().ticket = self.confirmed + len(under_way)
                continue
            room -= len(parcel.payload) + OVERHEAD
            if room < 0:
                break
            under_way.append(self._waiting.popleft())
            parcel.ticket, parcel.sent_at = self.confirmed + len(under_way), now
            self._write(parcel, now)
        if under_way and self._resend_at is None:
            self._resend_at = now + min(self._wait, patience)

    def _write(self, parcel: Parcel, now: float) -> None:
        payload = b"" if self._is_void(parcel, now) else parcel.payload
        if payload:
            self.write_by = min(self.write_by, parcel.deadline)
        self._output += Block(int(parcel.ticket) - 1, payload).encode()

    @staticmethod
    def _is_void(parcel: Parcel, now: float) -> bool:
        if parcel.batch and now > parcel.deadline:
            parcel.batch.void = True
        return bool(parcel.batch and parcel.batch.void)


def _size(parcels: Iterable[Parcel]) -> int:
    return sum(len(parcel.payload) + OVERHEAD for parcel in parcels)
