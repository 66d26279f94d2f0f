"""The parameters of a robot. Their defaults are the reference machine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

from triglide_ros.config import hardware, io, picking
from triglide_ros.config.dump import robot_part
from triglide_ros.config.parameters import Kind, Parameter, Values, group, resolve
from triglide_ros.errors import InputError
from triglide_ros.hardware.settings import Settings
from triglide_ros.kinematics import Geometry, Triple, Workspace
from triglide_ros.kinematics.frames import BASE, Frame
from triglide_ros.kinematics.geometry import NOMINAL_ANGLES
from triglide_ros.kinematics.keep_out import Box, KeepOut
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.program import PATH_TOLERANCE

ROBOT_NODES = ("kinematics", "trajectory", "hardware")
MOTION_GROUPS = (
    "geometry.",
    "limits.",
    "keep_out.",
    "joint_state_rate",
    "speed_scale",
    "path_tolerance",
    "tf_prefix",
    "hardware.steps_per_meter",
)
"""How the names start of the parameters that motion is planned with."""

# fmt: off
PARAMETERS = (
    Parameter("geometry.rod_length", Kind.PER_TOWER, 0.278,
              "Rod length between the joints' centres, m.", 0.01, 10.0),
    Parameter("geometry.frame_radius", Kind.PER_TOWER, 0.175,
              "From the centre to a carriage's rod joints, m.", 0.005, 10.0),
    Parameter("geometry.switch_height", Kind.PER_TOWER, 0.540,
              "Carriage height at the home switch, the top of travel, m.", 0.01, 20.0),
    Parameter("geometry.effector_radius", Kind.NUMBER, 0.035,
              "From the tool to the effector's rod joints, m.", 0.0, 2.0),
    Parameter("geometry.rotation_deg", Kind.NUMBER, 0.0,
              "Turns the towers from 90°, 210° and 330°.", -360.0, 360.0),
    Parameter("geometry.tower_offsets_deg", Kind.NUMBERS, (0.0, 0.0, 0.0),
              "Turns each tower further.", -45.0, 45.0, length=3),
    Parameter("geometry.bed_tilt", Kind.NUMBERS, (0.0, 0.0),
              "The bed's slopes along x and y, m/m.", -0.1, 0.1, length=2),
    Parameter("geometry.rod_spacing", Kind.NUMBER, 0.04,
              "Between the two rods of a pair, m. It affects only the drawing.", 0.001, 1.0),
    Parameter("limits.carriage_speed", Kind.NUMBER, 0.35,
              "Highest carriage speed, m/s.", 0.001, 20.0),
    Parameter("limits.carriage_acceleration", Kind.NUMBER, 5.0,
              "Highest carriage acceleration, m/s².", 0.01, 500.0),
    Parameter("limits.carriage_jerk", Kind.NUMBER, 500.0,
              "Highest carriage jerk, m/s³. 0: no limit.", 0.0, 1e6),
    Parameter("limits.tool_speed", Kind.NUMBER, 1.0,
              "Highest tool speed, m/s.", 0.001, 20.0),
    Parameter("limits.tool_acceleration", Kind.NUMBER, 20.0,
              "Highest tool acceleration, m/s².", 0.01, 500.0),
    Parameter("limits.vertical_speed", Kind.NUMBER, 0.0,
              "Highest tool speed along z, m/s. 0: no limit of its own.", 0.0, 20.0),
    Parameter("limits.vertical_acceleration", Kind.NUMBER, 0.0,
              "Highest tool acceleration along z, m/s². 0: no limit of its own.", 0.0, 500.0),
    Parameter("limits.carriage_min", Kind.NUMBER, 0.10,
              "Lowest carriage height, m.", -10.0, 20.0),
    Parameter("limits.floor", Kind.NUMBER, 0.0,
              "Lowest tool z, m.", -10.0, 20.0),
    Parameter("limits.radius", Kind.NUMBER, 0.13,
              "Greatest distance of the tool from the z axis, m.", 0.001, 10.0),
    Parameter("limits.min_rod_angle_deg", Kind.NUMBER, 15.0,
              "Least angle between a rod and the horizontal.", 1.0, 80.0),
    Parameter("keep_out.*.min", Kind.NUMBERS, None,
              "The lowest x, y and z of a box that the tool must not enter, m.",
              -100.0, 100.0, length=3),
    Parameter("keep_out.*.max", Kind.NUMBERS, None,
              "Its highest x, y and z, m.", -100.0, 100.0, length=3),
    Parameter("joint_state_rate", Kind.NUMBER, 250.0,
              "How often joint_states, tool_pose and tool_twist are published, Hz.", 1.0, 1000.0),
    Parameter("path_tolerance", Kind.NUMBER, PATH_TOLERANCE,
              "How far the tool may be from a program file's chords of a curve, m. 0: exact.",
              0.0, 0.01),
    Parameter("speed_scale", Kind.NUMBER, 1.0,
              "The speed override. It can be set while the robot runs; 0 holds.", 0.0, 1.0),
    Parameter("tf_prefix", Kind.TEXT, "",
              "Put before the name of every link, joint and frame."),
    *hardware.PARAMETERS,
    *io.PARAMETERS,
    *picking.PARAMETERS,
)
# fmt: on


@dataclass(frozen=True)
class Robot:
    """A checked robot configuration. `values` holds every parameter by its dotted name."""

    workspace: Workspace
    limits: Limits
    values: Values

    @property
    def geometry(self) -> Geometry:
        return self.workspace.geometry

    @property
    def steps_per_meter(self) -> Triple:
        return self.values["hardware.steps_per_meter"]

    @property
    def prefix(self) -> str:
        return self.values["tf_prefix"]

    @property
    def base_frame(self) -> str:
        return f"{self.prefix}base_link"

    @cached_property
    def frames(self) -> dict[str, Frame]:
        """The taught frames, by name."""
        return picking.taught_frames(self.values)

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs."""
        return [each.name for each in io.named_pins(self.values)[0]]

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs."""
        return [each.name for each in io.named_pins(self.values)[1]]

    def frame(self, name: str) -> Frame:
        """Return a taught frame, or the base's for its own name or none."""
        if name.lstrip("/") in ("", self.base_frame.lstrip("/")):
            return BASE
        if name not in self.frames:
            known = " or ".join([self.base_frame, *self.frames])
            raise InputError(f"the frame must be {known}, not {name}")
        return self.frames[name]

    def point(self, name: str) -> Triple:
        """Return a taught position [m]."""
        points = group(self.values, "points")
        if name not in points:
            raise InputError(f"no point is called {name}; there are: {', '.join(points) or 'none'}")
        return points[name]


def load_robot(
    path: str | Path | None = None, overrides: Mapping[str, object] | None = None
) -> Robot:
    """Return the reference machine, changed by the file at `path` and then by `overrides`."""
    overrides = overrides or {}
    resolve(PARAMETERS, overrides)  # so that their mistakes are not blamed on the file
    if not path:
        return _build(overrides)
    from triglide_ros.config.reader import read_parameters  # YAML is slow to import

    given = read_parameters(path, ROBOT_NODES)
    try:
        return _build({**robot_part(given, PARAMETERS), **overrides})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _build(given: Mapping[str, object]) -> Robot:
    values = resolve(PARAMETERS, given)
    sizes, limits = group(values, "geometry"), group(values, "limits")
    prefix = values["tf_prefix"]
    if not all(letter.isascii() and (letter.isalnum() or letter in "_/-") for letter in prefix):
        raise InputError(f"tf_prefix may hold letters, digits, '_', '-' and '/', not {prefix!r}")
    first, second, third = (
        nominal + math.radians(sizes["rotation_deg"] + offset)
        for nominal, offset in zip(NOMINAL_ANGLES, sizes["tower_offsets_deg"], strict=True)
    )
    geometry = Geometry(
        rod_lengths=sizes["rod_length"],
        frame_radii=sizes["frame_radius"],
        effector_radius=sizes["effector_radius"],
        tower_angles=(first, second, third),
        bed_tilt=sizes["bed_tilt"],
    )
    workspace = Workspace(
        geometry,
        switch_heights=sizes["switch_height"],
        carriage_min=limits.pop("carriage_min"),
        floor=limits.pop("floor"),
        radius=limits.pop("radius"),
        min_rod_angle=math.radians(limits.pop("min_rod_angle_deg")),
        keep_out=_keep_out(values),
    )
    picking.taught_frames(values)
    robot = Robot(workspace, Limits(**limits), values)
    picking.check_gripper(values, robot.inputs, robot.outputs)
    return robot


def _keep_out(values: Values) -> KeepOut:
    boxes = []
    for name in sorted({key.partition(".")[0] for key in group(values, "keep_out")}):
        corners = group(values, f"keep_out.{name}")
        if missing := {"min", "max"} - corners.keys():
            raise InputError(f"keep_out.{name} has no {missing.pop()}")
        boxes.append(Box(name, corners["min"], corners["max"]))
    return KeepOut(tuple(boxes))


def hardware_settings(robot: Robot) -> Settings:
    """Return what a driver needs to know of `robot`."""
    values = group(robot.values, "hardware")
    inputs, outputs = io.named_pins(robot.values)
    return Settings(
        inputs=inputs,
        outputs=outputs,
        switch_heights=robot.workspace.switch_heights,
        carriage_min=robot.workspace.carriage_min,
        homing_spread=robot.workspace.homing_spread,
        wiring=group(values, values["controller"]),
        speed=robot.values["limits.carriage_speed"],
        acceleration=robot.values["limits.carriage_acceleration"],
        **{field.name: values[field.name] for field in fields(Settings) if field.name in values},
    )
