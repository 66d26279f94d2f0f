"""Ends a homing in which a carriage has gone further than the rods allow."""

from collections.abc import Sequence

from triglide_ros.hardware.driver_state import Reading
from triglide_ros.hardware.settings import Settings
from triglide_ros.link.axes import AXES, EACH_AXIS


class SpreadWatch:
    """The host does this, so that a board with any version of the firmware is protected."""

    def __init__(self, settings: Settings) -> None:
        rails = zip(settings.homing_spread, settings.steps_per_meter, strict=True)
        self._most = [spread * scale for spread, scale in rails]
        self._at_first_switch: Sequence[int] | None = None

    def too_far(self, reading: Reading) -> list[bool]:
        """Return for each tower whether it has risen too far since another reached its switch."""
        if not any(reading.switches) or min(reading.step_rates) < 0:  # the approach is yet to come
            self._at_first_switch = None
            return [False] * len(AXES)
        start = self._at_first_switch = self._at_first_switch or reading.counts
        return [
            reading.step_rates[tower] > 0
            and not reading.switches[tower]
            and reading.counts[tower] - start[tower] > self._most[tower]
            for tower in EACH_AXIS
        ]
