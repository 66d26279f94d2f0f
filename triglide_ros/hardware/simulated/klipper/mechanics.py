"""The simulated board's pins, and the motors and switches on them."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence

from triglide_ros.hardware.klipper.wiring.notation import Pin
from triglide_ros.hardware.klipper.wiring.pins import Wiring
from triglide_ros.hardware.simulated.board import Board, Switch
from triglide_ros.hardware.simulated.klipper.chips import TmcChip
from triglide_ros.link.axes import AXES


class Mechanics:
    """`levels` has the share of the time for which each driven pin is high. The others float."""

    def __init__(self, board: Board, wiring: Wiring, numbers: Mapping[str, int]) -> None:
        self.wiring, self.numbers = wiring, numbers
        self.levels: dict[int, float] = {}
        self.chips = [TmcChip(each.model) if each else None for each in wiring.drivers]
        self.towers = {self.number(pin): tower for tower, pin in enumerate(wiring.step)}
        """By the number of their step pin."""
        self.written: deque[bytes] = deque(maxlen=100)
        """The last messages to the potentiometers; over I²C, each after its address."""
        self._board = board
        self._fractions = [0.0] * len(AXES)
        self._inputs = {self.number(pin): tower for tower, pin in enumerate(wiring.switch)}
        named = zip(wiring.inputs, board.wiring.inputs, strict=True)
        self._named = {self.number(pin): (pin, each.name) for pin, each in named}
        self._probe = self.number(wiring.probe) if wiring.probe else None

    def number(self, pin: Pin) -> int:
        return self.numbers.get(pin.key, -1)

    def is_on(self, pin: Pin) -> bool:
        return self.levels.get(self.number(pin)) == pin.level(True)

    def is_powered(self, tower: int) -> bool:
        chip = self.chips[tower]
        return self.is_on(self.wiring.enable[tower]) and (chip is None or chip.drives)

    def write(self, number: int, level: int) -> None:
        if self.levels.setdefault(number, level) != level:
            self.levels[number] = 1 - level
            self.toggle(number, 1)

    def toggle(self, number: int, edges: int) -> None:
        if (tower := self.towers.get(number)) is not None:
            moved = self.travel(tower, edges) + self._fractions[tower]
            self._board.steps[tower] += round(moved)
            self._fractions[tower] = moved - round(moved)
        self.levels[number] = (int(self.levels[number]) + edges) % 2

    def travel(self, tower: int, edges: int) -> float:
        """Return by how many of the robot file's steps so many edges would move a carriage."""
        if not self.is_powered(tower):
            return 0.0
        chip, wanted = self.chips[tower], self.wiring.drivers[tower]
        steps = float((edges + (not self.is_on(self.wiring.step[tower]))) // 2)
        if chip and wanted:
            steps = (edges if chip.both_edges else steps) * wanted.microsteps / chip.microsteps
        return steps if self.is_on(self.wiring.direction[tower]) else -steps

    def read(self, number: int, pull: int, steps: Sequence[int] | None = None) -> int:
        """Return an input's level, with the carriages where they are or else at `steps`."""
        board, wiring = self._board, self.wiring
        if (tower := self._inputs.get(number)) is not None:
            mode, count = board.switches[tower], (steps or board.steps)[tower]
            pressed = count >= 0 if mode is Switch.WORKING else mode is Switch.STUCK
            pin = wiring.switch[tower]
        elif number == self._probe and wiring.probe:
            now = board.probe_level() == board.wiring.probe_active_high
            moved = steps is not None and steps != board.steps
            pressed = bool(board.probe and steps and board.probe(steps)) if moved else now
            pin = wiring.probe
        elif number in self._named:
            pin, name = self._named[number]
            pressed = board.inputs[name]
        else:
            return int(self.levels.get(number, pull > 0))
        # A contact to ground reads high only through a pull-up, and the other way round.
        return pin.level(pressed) if pin.pull in (0, pull) else int(pin.pull < 0)

    def positions(self) -> list[int]:
        return list(self._board.steps)
