"""The lines of G-code for GRBL's own moves: the end of homing, probing and nudging."""

import math
from collections.abc import Mapping, Sequence

from triglide_ros.hardware.grbl.feeder import coordinates
from triglide_ros.hardware.settings import Settings
from triglide_ros.link.axes import AXES, EACH_AXIS


def travel(
    settings: Settings, counts: Sequence[int], speed: float, carriages: int = len(AXES)
) -> list[str]:
    """Go to `counts`, with that many carriages at `speed` [m/s]. The last answer comes at rest."""
    return [f"G21G90G94G53G1{coordinates(settings, counts)}{_feed(speed, carriages)}", "G4P0"]


def probe(settings: Settings, steps: Sequence[int], speed: float) -> str:
    return (
        f"G21G91G94G38.3{coordinates(settings, [-each for each in steps])}{_feed(speed, len(AXES))}"
    )


def is_pulled_off(settings: Settings, found: Mapping[int, float], counts: Sequence[int]) -> bool:
    """Return whether the carriages stand the pull-off, $27, below machine zero."""
    depths = [-1000 * counts[tower] / settings.steps_per_meter[tower] for tower in EACH_AXIS]
    step = 1000 / min(settings.steps_per_meter)
    return all(0 < depth < 50 and abs(depth - found.get(27, depth)) <= step for depth in depths)


def is_within_soft_limits(
    settings: Settings, found: Mapping[int, float], tower: int, count: int
) -> bool:
    depth = -1000 * count / settings.steps_per_meter[tower]
    return 0 <= depth <= found[130 + settings.axis_of_tower[tower]]


def _feed(speed: float, carriages: int) -> str:
    return f"F{speed * 60000 * math.sqrt(carriages):.1f}"
