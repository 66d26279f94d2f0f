"""The simulated controller that needs nothing but Python, on its simulated machine."""

from collections.abc import Sequence

from triglide_ros.hardware.native.protocol import PROBE_INPUT, TICKS_PER_SEGMENT
from triglide_ros.hardware.native.spare_pins import SparePins
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.simulated.board import TIME_STEP, Board, Probe, Switch
from triglide_ros.hardware.simulated.controller import Controller
from triglide_ros.link.setpoints import SETPOINT_PERIOD

_TICKS = round(TICKS_PER_SEGMENT * TIME_STEP / SETPOINT_PERIOD)


class EmbeddedBoard(Board):
    def __init__(self, wiring: Settings, steps: Sequence[int], probe: Probe | None = None) -> None:
        super().__init__(wiring, steps, probe)
        self._controller = Controller()
        self._low_for_up = wiring.mask(wiring.invert_direction)
        self._bits = SparePins(wiring).bits

    def write(self, data: bytes) -> None:
        self._drive_inputs()
        self._controller.receive(data)

    def read(self) -> bytes:
        data = bytes(self._controller.output)
        self._controller.output.clear()
        return data

    def advance(self) -> None:
        controller, machine = self._controller, self._controller.machine
        begins = machine.ticks == TICKS_PER_SEGMENT
        if begins:
            machine.playing, machine.ticks = machine.planned, 0
            self._drive_inputs()
            controller.plan(self._inputs())
        before = machine.ticks
        self._play_to(before + _TICKS)
        if controller.seek.active and controller.seek.fresh(self._inputs()):
            # Go over it again, tick by tick, to find the very step that did it.
            for ticks in range(before, before + _TICKS + 1):
                self._play_to(ticks)
                controller.seek.watch(self._inputs())
        if begins:
            controller.report_if_due()

    def reset(self) -> None:
        self._controller = Controller()

    def close(self) -> None:
        self._controller.output.clear()

    @property
    def tool(self) -> bool:
        machine = self._controller.machine
        level = machine.playing.tool != bool(machine.config.invert_tool)
        return machine.configured and level == self.wiring.tool_active_high

    def output_level(self, pin: str) -> int:
        io = self._controller.machine.io
        bit = next(self._bits[each.name] for each in self.wiring.outputs if each.pin == pin)
        return int(bool((io.outputs ^ io.config.invert) & bit)) if io.config.outputs & bit else -1

    @property
    def holding(self) -> bool:
        return not self._controller.machine.motors_off

    @property
    def patience(self) -> float:
        return 0.025 if self._controller.machine.resting else 0.005

    def _drive_inputs(self) -> None:
        self._controller.machine.io.levels = sum(
            self._bits[each.name]
            for each in self.wiring.inputs
            if self.inputs[each.name] == each.active_high
        )

    def _play_to(self, ticks: int) -> None:
        machine = self._controller.machine
        if any(machine.playing.delta):
            before, after = machine.playing.counts(machine.ticks), machine.playing.counts(ticks)
            backwards = machine.config.invert_directions ^ self._low_for_up
            for axis, tower in enumerate(self.wiring.tower_of_axis):
                moved = after[axis] - before[axis]
                self.steps[tower] += -moved if backwards >> axis & 1 else moved
        machine.ticks = ticks

    def _inputs(self) -> int:
        levels = PROBE_INPUT if self.probe_level() else 0
        for tower, axis in enumerate(self.wiring.axis_of_tower):
            switch = self.switches[tower]
            pressed = self.steps[tower] >= 0 if switch is Switch.WORKING else switch is Switch.STUCK
            levels |= (pressed == self.wiring.switch_active_high[tower]) << axis
        return levels ^ self._controller.machine.config.invert_inputs
