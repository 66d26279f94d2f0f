"""What the hardware node tells the trajectory node of the controller."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from triglide_ros.link.setpoints import StreamState

HELD = "the robot is held: release it with `triglide hold off`"
"""A report's `hold`, where only `set_hold` is the cause."""


@dataclass(frozen=True)
class Report:
    """The fields are those of `ControllerState.msg`, which describes them."""

    clock: float = field(compare=False)
    ready: bool
    reason: str
    stream: int
    stream_state: StreamState
    stream_time: float
    revision: int
    rejected_revision: int
    replace_lead: float
    counts: Sequence[int]
    positions: Sequence[float]
    velocities: Sequence[float]
    tool: bool
    leaving: bool = field(default=False, kw_only=True)
    hold: str = field(default="", kw_only=True)
    active_inputs: Sequence[str] = field(default=(), kw_only=True)
    active_outputs: Sequence[str] = field(default=(), kw_only=True)
    job: str = field(default="", kw_only=True)
    connected: bool = field(default=True, kw_only=True)
    homed: bool = field(default=True, kw_only=True)
    fault: bool = field(default=False, kw_only=True)
