"""Puts the machine's settings into the controller's units, and its causes into words."""

import math

from triglide_ros.errors import InputError
from triglide_ros.hardware.driver import EMERGENCY_STOP
from triglide_ros.hardware.protocol import (
    MAX_DELTA,
    MAX_STEPS,
    PROBE_INPUT,
    UNITS_PER_STEP,
    AxisConfig,
    Cause,
    Config,
    ToolSafe,
)
from triglide_ros.hardware.setpoints import SETPOINT_PERIOD
from triglide_ros.hardware.settings import Settings

_REACTION = 3 * SETPOINT_PERIOD  # a switch is read twice, and one segment is already planned
_SEARCH = 1.1  # of the travel: an unpowered carriage may have sunk below it

_CAUSES = {
    Cause.UNDERRUN: "setpoints stopped arriving, so the controller braked",
    Cause.HOST_REQUEST: "the controller braked at the host's request",
    Cause.LINK_TIMEOUT: "the controller heard nothing from the host, and went to its safe state",
    Cause.BAD_COMMAND: "the controller refused a command",
    Cause.OUT_OF_TRAVEL: "the controller refused to leave the carriages' travel",
    Cause.PROBE_MISSED: "the probe did not trigger within the distance",
    Cause.PROBE_STUCK: "the probe is triggered already: check it, and hardware.probe_active_high",
    Cause.EMERGENCY_STOP: EMERGENCY_STOP,
    Cause.SWITCH_HIT: "the switch of {towers} was hit during a move: steps were lost, or its"
    " wire is loose",
    Cause.SWITCH_DEAD: "the switch of {towers} was not found: check its wire, the motor's power"
    " and hardware.invert_direction",
    Cause.SWITCH_STUCK: "the switch of {towers} does not let go: check its wire,"
    " hardware.switch_active_high and hardware.homing_back_off",
    Cause.OVERLOAD: "the controller could not keep up with its own clock",
}


def describe_cause(cause: int, axes: int, settings: Settings) -> str:
    """Return a sentence for a cause, naming the towers in the mask `axes`."""
    named = [f"tower {tower}" for tower, hit in enumerate(settings.flags(axes), 1) if hit]
    sentences: dict[int, str] = dict(_CAUSES.items())
    unknown = f"the controller stopped with cause {cause}"
    return sentences.get(cause, unknown).format(towers=" and ".join(named))


def units_per_segment(speed: float, steps_per_meter: float) -> int:
    return max(1, round(speed * steps_per_meter * UNITS_PER_STEP * SETPOINT_PERIOD))


def seek_speed(settings: Settings) -> float:
    """Return the homing speed [m/s], lowered until a carriage stops within the overtravel."""
    lag = settings.acceleration * _REACTION
    stoppable = math.sqrt(lag**2 + 2 * settings.acceleration * settings.switch_overtravel) - lag
    return min(settings.homing_speed, settings.speed, stoppable)


def controller_config(settings: Settings) -> Config:
    """Return the CONFIGURE message for a machine, or raise InputError if it does not fit."""
    active_low = settings.mask([not high for high in settings.switch_active_high])
    return Config(
        invert_directions=settings.mask(settings.invert_direction),
        invert_inputs=active_low | (0 if settings.probe_active_high else PROBE_INPUT),
        invert_tool=int(not settings.tool_active_high),
        tool_safe=ToolSafe[settings.tool_safe_state.upper()],
        link_timeout=round(settings.link_timeout / SETPOINT_PERIOD),
        axes=[_axis_config(settings, tower) for tower in settings.tower_of_axis],
    )


def _axis_config(settings: Settings, tower: int) -> AxisConfig:
    scale, travel = settings.steps_per_meter[tower], settings.travel[tower]
    least = 1 / (scale * UNITS_PER_STEP * SETPOINT_PERIOD**2)
    if settings.acceleration < least:
        raise InputError(
            f"limits.carriage_acceleration of {settings.acceleration:g} m/s² is below the"
            f" {least:.3g} m/s² that the controller can make at {scale:g} steps/m"
        )
    back_off = math.ceil(settings.homing_back_off * scale)
    seek = seek_speed(settings)
    config = AxisConfig(
        braking=min(int(256 * settings.acceleration / least), 256 * MAX_DELTA),
        travel=travel,
        search=round(_SEARCH * travel) + 2 * back_off,
        back_off=back_off,
        seek_speed=units_per_segment(seek, scale),
        touch_speed=units_per_segment(min(settings.homing_touch_speed, seek), scale),
    )
    if not config.usable:
        raise InputError(
            f"tower {tower + 1} needs {config.search} steps to find its switch and {back_off} to"
            f" back off; the controller counts to {MAX_STEPS} and 65535: use fewer microsteps"
        )
    return config
