"""Follows the controller's clock from its reports, which arrive late by varying amounts."""

from collections import deque

_MEMORY = 0.4  # s of reports
_CLOSE_ENOUGH = 0.004  # s
_CATCH_UP = 0.25  # s in which the shown time makes up a larger difference
_STALE = 0.09  # s by which a repeated time may trail: GRBL tells of a dwell in steps of 50 ms
_SLOWEST, _FASTEST = 0.1, 1.02
_FAR_BEHIND = 0.02  # s: more than catching up could mend in good time


class StreamClock:
    """The time into a stream [s], at the host's monotonic `now`. It is 0 until the stream runs."""

    def __init__(self) -> None:
        self._origins: deque[tuple[float, float]] = deque()
        self._origin = 0.0
        self._shown = self._shown_at = 0.0
        self._heard = 0.0
        self._standing = False
        self.rate = 0.0
        """How fast the shown time runs: exactly 1, unless it stands or is brought back in step."""

    @property
    def is_running(self) -> bool:
        return bool(self._origins)

    def time(self, now: float) -> float:
        """Return the best estimate, which may jump."""
        return now - self._origin if self._origins else 0.0

    def shown(self, now: float) -> float:
        """Return a time that follows the estimate, for positions to be shown at.

        It jumps only when the controller's clock has stopped, as in a feed hold, or starts again,
        or turns out to be far ahead.
        """
        return self._shown + self.rate * (now - self._shown_at)

    def on_report(self, stream_time: float, now: float) -> None:
        # A late report still carries a new time. Only a clock that stands repeats itself.
        repeated, self._heard = stream_time == self._heard, stream_time
        standing = repeated and (self._standing or self.shown(now) > stream_time + _STALE)
        if standing or self._standing:
            self._origins.clear()
        self._standing = standing
        shown = self.shown(now) if self._origins else stream_time
        self._origins.append((now, now - stream_time))
        while self._origins[0][0] < now - _MEMORY and len(self._origins) > 20:
            self._origins.popleft()
        self._origin = min(origin for _, origin in self._origins)  # no report is ever early
        if self.time(now) > shown + _FAR_BEHIND:
            shown = self.time(now)
        behind = self.time(now) - shown
        excess = behind - min(max(behind, -_CLOSE_ENOUGH), _CLOSE_ENOUGH)
        self.rate = 0.0 if standing else min(max(1.0 + excess / _CATCH_UP, _SLOWEST), _FASTEST)
        self._shown, self._shown_at = shown, now
