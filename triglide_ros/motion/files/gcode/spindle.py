"""Turns M3, M4, M5 and S into a tool output that is on or off."""

from triglide_ros.motion.program import Tool


class Spindle:
    """S0 is off. M4 is a laser's mode, in which the output is on only while the tool cuts."""

    def __init__(self) -> None:
        self.mode = 5.0
        self.output = Tool.OFF
        """As the waypoints so far leave the output."""
        self.varies_from = 0
        """The first line that asks for a second power above 0."""
        self._power: float | None = None
        self._first_power = 0.0

    @property
    def is_on(self) -> bool:
        return self.output is not Tool.OFF

    def set_power(self, power: float, line: int) -> None:
        self._power = power
        if power > 0.0:
            self._first_power = self._first_power or power
            if power != self._first_power:
                self.varies_from = self.varies_from or line

    def wanted(self, *, cutting: bool) -> bool:
        has_power = self._power is None or self._power > 0.0
        return has_power and (self.mode == 3 or (self.mode == 4 and cutting))
