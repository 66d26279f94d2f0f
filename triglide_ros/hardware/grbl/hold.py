"""The feed hold of one stream, whether the host asked for it or the board's button."""

from triglide_ros.hardware.grbl.replies import Report

HOLD, RESUME = b"!", b"~"


class FeedHold:
    """GRBL ignores a resume while it is still braking, so one waits here until it stands."""

    def __init__(self, output: bytearray) -> None:
        self._output = output
        self._held = self._braking = self._unreported = self._resume_owed = False

    @property
    def in_force(self) -> bool:
        return (self._held or self._unreported) and not self._resume_owed

    def hold(self) -> None:
        self._output += HOLD
        self._unreported, self._resume_owed = True, False

    def resume(self) -> None:
        self._resume_owed = self._unreported or self._braking
        if not self._resume_owed:
            self._output += RESUME
            self._held = False

    def hear(self, report: Report) -> None:
        self._held, self._braking = report.held, report.held and not report.still
        self._unreported &= not report.held
        if self._resume_owed and not self._unreported:
            self.resume()
