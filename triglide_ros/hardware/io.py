"""The named inputs and outputs, as every controller sees them.

A controller that has them sets `Backend.has_io`, and then has to:

- Parse each `pin` itself. Raise InputError, from the backend's constructor where it can, for a pin
  that the board lacks, needs for itself or has a heater on, or that is named twice in any spelling.
- Drive each output from the moment it connects, starting at its safe state, or off if that is
  "unchanged".
- Play `Track.changes`: each at the start of its segment, and none that a replacement or a brake
  has dropped. A change is a single write, so the later of a change and a `set_output` holds.
- Switch an output in `Backend.set_output`, in motion too.
- Make every output safe whenever it makes the tool safe. The board has to do so by itself when the
  host falls silent, at rest too.
- Keep `Reading.active_inputs` and `Reading.active_outputs` up to date.
"""

from __future__ import annotations

from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Generic, TypeVar

Answer = TypeVar("Answer")

INPUT_ACTIONS = ("none", "hold")


@dataclass(frozen=True)
class InputPin:
    """The parameters `inputs.NAME`."""

    name: str
    pin: str
    active_high: bool = True
    pull_up: bool = False
    action: str = "none"
    """One of `INPUT_ACTIONS`."""

    @property
    def parameter(self) -> str:
        return f"inputs.{self.name}.pin"


@dataclass(frozen=True)
class OutputPin:
    """The parameters `outputs.NAME`. `safe_state` is one of `TOOL_SAFE_STATES`."""

    name: str
    pin: str
    active_high: bool = True
    safe_state: str = "inactive"

    @property
    def parameter(self) -> str:
        return f"outputs.{self.name}.pin"

    def is_safe(self, on: bool) -> bool:
        return self.safe_state != ("inactive" if on else "active")


class Unanswered(Generic[Answer]):
    """Requests that a controller confirms in the order in which they were made."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[Future[Answer], Answer]] = deque()

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, once_confirmed: Answer) -> Future[Answer]:
        self._waiting.append((Future(), once_confirmed))
        return self._waiting[-1][0]

    def confirm(self) -> None:
        """Answer the oldest."""
        future, answer = self._waiting.popleft()
        future.set_result(answer)

    def fail(self, answer: Answer) -> None:
        """Answer them all."""
        while self._waiting:
            self._waiting.popleft()[0].set_result(answer)
