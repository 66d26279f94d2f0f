"""The parameters of the controller and its steppers."""

from triglide_ros.config.parameters import Kind, Parameter

PARAMETERS = (
    Parameter(
        "hardware.steps_per_meter",
        Kind.PER_TOWER,
        80000.0,
        "Steps per metre of carriage travel.",
        minimum=1000.0,
        maximum=1e7,
    ),
    Parameter("hardware.port", Kind.TEXT, "", "Serial port. Empty: a simulated controller."),
)
