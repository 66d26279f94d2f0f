"""What was measured on a machine.

A pose is kept as its *drops*: how far [m] each carriage stood below its switch. The step counts
give those exactly, however wrong the geometry was that the machine ran with.
"""

from typing import NamedTuple

from triglide_ros.kinematics import Array


class Height(NamedTuple):
    """At `drops`, the tool was truly `value` [m] above the bed."""

    label: str
    drops: Array
    value: float


class Distance(NamedTuple):
    """The tool's positions at `drops` and at `other_drops` were truly `value` [m] apart."""

    label: str
    drops: Array
    other_drops: Array
    value: float


Measurement = Height | Distance
