"""Gets an Arduino Mega out of its boot loader, where the motors are off.

After any reset the loader waits 0.84 s for a programmer. One byte in that time holds it for 9 s,
and every further byte starts that wait again. So a driver must not keep calling a silent board.
"""

BAUD_RATE = 115200
LEAVE = bytes.fromhex("1b 01 00 01 0e 11 04")
"""STK500v2's command to leave programming mode. It starts the board's own program at once."""

_AFTER_OPENING = (1.2, 1.7, 2.7)  # s: opening the port resets the board, which then starts unaided
_AFTER_TALKING = (0.25, 1.25, 2.25)  # s
_THEN_EVERY = 10.5  # s: long enough for a loader that has not understood to give up waiting


class Silence:
    """Times the calls to a board from which no byte is coming."""

    def __init__(self) -> None:
        self.calls = 0
        """How many have been made in this silence."""
        self.has_talked = False
        self._lasted = 0.0

    def on_bytes(self, data: bytes, seconds: float) -> None:
        """Take what has arrived in the last `seconds`."""
        self._lasted += seconds
        if data:
            self.calls, self.has_talked, self._lasted = 0, True, 0.0

    def call_is_due(self) -> bool:
        """Return whether to call now. Each time that it is True counts as a call."""
        first = _AFTER_TALKING if self.has_talked else _AFTER_OPENING
        later = max(self.calls + 1 - len(first), 0)
        is_due = self._lasted >= first[self.calls - later] + later * _THEN_EVERY
        self.calls += is_due
        return is_due
