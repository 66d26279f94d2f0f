"""Puts the machine's settings into the controller's units."""

import math

from triglide_ros.errors import InputError
from triglide_ros.hardware.native.protocol import (
    MAX_DELTA,
    MAX_STEPS,
    PROBE_INPUT,
    AxisConfig,
    Config,
    ToolSafe,
)
from triglide_ros.hardware.settings import Settings, seek_speed
from triglide_ros.link.setpoints import SETPOINT_PERIOD, UNITS_PER_STEP

_SEARCH = 1.1  # of the travel: an unpowered carriage may have sunk below it


def units_per_segment(speed: float, steps_per_meter: float) -> int:
    return max(1, round(speed * steps_per_meter * UNITS_PER_STEP * SETPOINT_PERIOD))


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
