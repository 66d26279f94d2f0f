"""The parameters of the named inputs and outputs."""

import re
from collections.abc import Mapping
from typing import Any

from triglide_ros.config.parameters import Kind, Parameter, Values, group
from triglide_ros.errors import InputError
from triglide_ros.hardware.io import INPUT_ACTIONS, InputPin, OutputPin
from triglide_ros.hardware.settings import TOOL_SAFE_STATES

# fmt: off
PARAMETERS = (
    Parameter("outputs.*.pin", Kind.TEXT, None,
              "The pin of a named output, as the controller calls it."),
    Parameter("outputs.*.active_high", Kind.BOOLEAN, True,
              "True if the pin is high while the output is on."),
    Parameter("outputs.*.safe_state", Kind.TEXT, "inactive",
              "What it does after a fault, or when the host is gone.", choices=TOOL_SAFE_STATES),
    Parameter("inputs.*.pin", Kind.TEXT, None,
              "The pin of a named input, as the controller calls it."),
    Parameter("inputs.*.active_high", Kind.BOOLEAN, True,
              "True if the pin is high while the input is on."),
    Parameter("inputs.*.pull_up", Kind.BOOLEAN, False,
              "True to pull the pin up, as for a switch to ground."),
    Parameter("inputs.*.action", Kind.TEXT, "none",
              "With hold, nothing moves while the input is on.", choices=INPUT_ACTIONS),
)
# fmt: on

_NAME = re.compile(r"[a-z][a-z0-9_]*")


def named_pins(values: Mapping[str, Any]) -> tuple[tuple[InputPin, ...], tuple[OutputPin, ...]]:
    """Return the inputs and the outputs, each in the order of their names."""
    inputs = tuple(InputPin(name, **given) for name, given in _groups(values, "inputs"))
    outputs = tuple(OutputPin(name, **given) for name, given in _groups(values, "outputs"))
    users: dict[str, str] = {}
    pins: tuple[InputPin | OutputPin, ...] = (*inputs, *outputs)
    for each in pins:
        if (other := users.setdefault(each.pin.upper(), each.parameter)) != each.parameter:
            raise InputError(f"the pin {each.pin} is used twice: by {other} and {each.parameter}")
    if both := {each.name for each in inputs} & {each.name for each in outputs}:
        raise InputError(f"{min(both)} is the name of both an input and an output")
    return inputs, outputs


def _groups(values: Mapping[str, Any], heading: str) -> list[tuple[str, Values]]:
    found = []
    for name in sorted({key.partition(".")[0] for key in group(values, heading)}):
        if not _NAME.fullmatch(name):
            raise InputError(
                f"{heading}: a name is small letters, digits and '_', and starts with a letter;"
                f" {name!r} will not do"
            )
        given = group(values, f"{heading}.{name}")
        given["pin"] = given.get("pin", "").strip()
        if not given["pin"]:
            raise InputError(f"{heading}.{name} has no pin")
        found.append((name, given))
    return found
