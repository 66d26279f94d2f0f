"""Has the board sample some pins, and report each change by itself."""

from __future__ import annotations

from collections.abc import Sequence

from triglide_ros.hardware.klipper.configuration import Layout
from triglide_ros.hardware.klipper.dictionary import Fields
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.hardware.klipper.wiring.notation import Pin

_SAMPLE_PERIOD, _SAMPLE_PERIOD_AVR = 0.0005, 0.001
_REPEAT = 10  # samples after which the board repeats a report that was not acknowledged
_START = 0.2  # s ahead


class Buttons:
    """The board keeps only eight reports, and drops further ones, so the pins need polling too."""

    def __init__(self, session: Session, layout: Layout, oid: int, pins: Sequence[Pin]) -> None:
        self._session, self._layout, self._oid, self._pins = session, layout, oid, pins
        self._acknowledged: int | None = None

    def start(self) -> Task[None]:
        """A shutdown ends the sampling."""
        session, layout = self._session, self._layout
        period = _SAMPLE_PERIOD_AVR if layout.capacity.chip.is_avr else _SAMPLE_PERIOD
        self._acknowledged = None
        while self._acknowledged is None:
            query = session.command(
                "buttons_query",
                oid=self._oid,
                clock=session.ticks + layout.ticks(_START),
                rest_ticks=layout.ticks(period),
                retransmit_count=_REPEAT,
                invert=sum(pin.inverted << bit for bit, pin in enumerate(self._pins)),
            )
            parcel, batch = session.send_by(_START, query)
            yield from session.delivered(parcel)
            self._acknowledged = None if batch.void else 0

    def on_report(self, name: str, fields: Fields) -> list[list[bool]]:
        """Return which pins were on, for each change that a message tells of for the first time."""
        if name != "buttons_state" or fields["oid"] != self._oid or self._acknowledged is None:
            return []
        news = fields["state"][(self._acknowledged - fields["ack_count"]) % 256 :]
        if news:
            self._acknowledged += len(news)
            self._session.send(self._session.command("buttons_ack", oid=self._oid, count=len(news)))
        pins = list(enumerate(self._pins))
        return [[levels >> bit & 1 == pin.level(True) for bit, pin in pins] for levels in news]
