"""Commands and questions by name, and the board's clock.

Whatever takes several exchanges is a `Task`: a generator that yields while it waits, and that the
driver resumes at each poll.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from triglide_ros.hardware.klipper.dictionary import Dictionary, Fields
from triglide_ros.hardware.klipper.link import Batch, Link, Parcel
from triglide_ros.hardware.klipper.protocol import BlockReader, ProtocolError, signed

Result = TypeVar("Result")
Task = Generator[None, None, Result]

_AT_ONCE = 5  # questions whose answers fit the board's send buffer beside a report
_CLOCK_MEMORY, _LEAST_READINGS = 1.5, 6
_CLOCK_LAG = 0.035  # s that a simulated board may fall behind, and then make up
_OLDEST_READING = 2**30  # ticks; 32 bits do not tell when a much older one was taken


class BoardClock:
    """The board's ticks, in 64 bits, at the host's time.

    Only the last readings count, so a crystal's drift has no time to add up. It errs towards
    too high a clock, which makes a deadline seem nearer than it is.
    """

    def __init__(self) -> None:
        self.frequency = 1
        self.proved = 0
        """The board has passed this."""
        self._offset = 0.0
        self._readings: deque[tuple[float, float, float]] = deque()

    def at(self, now: float) -> int:
        return max(int(now * self.frequency + self._offset), self.proved)

    def time_of(self, clock: int) -> float:
        return (clock - self._offset) / self.frequency

    def ticks(self, seconds: float) -> int:
        return round(seconds * self.frequency)

    def widened(self, low: int, now: float) -> int:
        """Return the clock nearest to the present that has these low 32 bits."""
        near = self.at(now)
        return near + signed(low - near)

    def on_reading(self, clock: int, asked_at: float, now: float) -> None:
        """The board read `clock` at some time between the question and `now`."""
        self.proved = clock
        readings = self._readings
        readings.append((now, clock - now * self.frequency, clock - asked_at * self.frequency))
        while len(readings) > _LEAST_READINGS and readings[0][0] < now - _CLOCK_MEMORY:
            readings.popleft()
        _, at_least, at_most = zip(*readings, strict=True)
        highest = at_most[-1] + _CLOCK_LAG * self.frequency
        self._offset = min(max(*at_least, min(at_most)), highest)


class Session:
    """One connection to a board."""

    def __init__(self, output: bytearray, now: float) -> None:
        self.link = Link(output)
        self.reader = BlockReader()
        self.dictionary = Dictionary()
        self.clock = BoardClock()
        self.now = now
        self.heard = False
        """Whether the last bytes showed that the board is listening."""
        self._answers: dict[tuple[str, int | None], tuple[int, Fields]] = {}

    @property
    def ticks(self) -> int:
        """The board's clock now, as well as it is known."""
        return self.clock.at(self.now)

    def command(self, name: str, /, **values: Any) -> bytes:
        return self.dictionary.commands.encode(name, **values)

    def send(self, *commands: bytes) -> Parcel:
        return self.link.send(commands)

    def send_by(self, seconds: float, *commands: bytes) -> tuple[Parcel, Batch]:
        """Send what sets a timer `seconds` ahead. If the batch ends void, make it anew."""
        batch = Batch()
        return self.link.send(commands, self.now + seconds / 2, batch), batch

    def receive(self, data: bytes) -> Iterator[tuple[str, Fields]]:
        """Yield the board's messages, each once it has been noted as an answer."""
        self.heard = False
        for block in self.reader.feed(data):
            self.heard |= self.link.on_block(block)
            messages = []
            with suppress(ProtocolError):  # from before its dictionary was read, or debug output
                messages = list(self.dictionary.responses.decode(block.payload))
            for name, fields in messages:
                self._answers[name, fields.get("oid")] = (self.link.confirmed, fields)
                if name in ("clock", "uptime"):
                    self._on_clock(fields)
                yield name, fields

    def answer(self, to: Parcel, name: str, oid: int | None = None) -> Fields | None:
        """Return the last such message, if the board made it after it had that block."""
        ticket, fields = self._answers.get((name, oid), (-math.inf, None))
        return fields if ticket >= to.ticket else None

    def last(self, name: str, oid: int | None = None) -> Fields | None:
        """Return the last such message, asked for or not."""
        return self._answers.get((name, oid), (0, None))[1]

    def ask(
        self, question: bytes, answer: str, oid: int | None = None, takes: float = 0.0
    ) -> Task[Fields]:
        """Ask until the board answers, as it repeats no answer. It may need `takes` seconds."""
        while True:
            parcel, deadline = self.send(question), math.inf
            while self.now < deadline:
                yield
                if (fields := self.answer(parcel, answer, oid)) is not None:
                    return fields
                if self.link.answered >= parcel.ticket:
                    deadline = min(deadline, self.now + takes)

    def ask_each(
        self, question: str, answer: str, oids: Sequence[int], **values: int
    ) -> Task[list[Fields]]:
        """Put one question to several objects."""
        found: dict[int, Fields] = {}
        while missing := [oid for oid in oids if oid not in found][:_AT_ONCE]:
            parcel = self.send(*(self.command(question, oid=oid, **values) for oid in missing))
            yield from self.delivered(parcel)
            found |= {oid: said for oid in missing if (said := self.answer(parcel, answer, oid))}
        return [found[oid] for oid in oids]

    def delivered(self, parcel: Parcel) -> Task[None]:
        while self.link.answered < parcel.ticket:
            yield

    def passing(self, clock: int) -> Task[None]:
        """Wait until the board has shown that it is past `clock`."""
        while self.clock.proved <= clock:
            if self.ticks > clock:
                yield from self.ask(self.command("get_clock"), "clock")
            else:
                yield

    def catch_up(self) -> Task[None]:
        """Wait for the next poll, which tells how long some work took. An answer brings it on."""
        self.send(self.command("get_clock"))
        yield

    def pause(self, seconds: float) -> Task[None]:
        until = self.now + seconds
        while self.now < until:
            yield

    def _on_clock(self, fields: Fields) -> None:
        if "high" in fields:
            clock = fields["high"] << 32 | fields["clock"]
        elif self.clock.ticks(self.now - self.link.confirmed_sent_at) > _OLDEST_READING:
            return
        else:
            clock = self.clock.widened(fields["clock"], self.now)
        self.clock.on_reading(clock, self.link.confirmed_sent_at, self.now)
