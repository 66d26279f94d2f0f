"""The feed hold, whether the host asked for it or the board's button."""

from triglide_ros.hardware.grbl.protocol import Report

HOLD, RESUME = b"!", b"~"

# One report may be under way, and GRBL answers a `?` before it obeys what came just earlier.
_OUTDATED_BY_AN_ORDER = 2


class FeedHold:
    """GRBL ignores a resume while it is still braking, so one waits here until it stands."""

    def __init__(self, output: bytearray) -> None:
        self._output = output
        self._held = self._braking = self._resume_owed = False
        self._outdated = 0  # reports to ignore after a resume
        self._unreported = 0  # reports until a hold must show, unless the button has ended it

    @property
    def in_force(self) -> bool:
        return (self._held or self._unreported > 0) and not self._resume_owed

    def hold(self) -> None:
        self._output += HOLD
        self._unreported, self._resume_owed = _OUTDATED_BY_AN_ORDER + 1, False

    def resume(self) -> None:
        self._resume_owed = self._unreported > 0 or self._braking
        if not self._resume_owed:
            self._output += RESUME
            self._held, self._outdated = False, _OUTDATED_BY_AN_ORDER

    def on_report(self, report: Report) -> None:
        if self._outdated:
            self._outdated -= 1
            return
        self._held, self._braking = report.held, report.held and not report.still
        self._unreported = 0 if report.held else max(self._unreported - 1, 0)
        if self._resume_owed and not self._unreported:
            self.resume()

    hear = on_report  # its released name
