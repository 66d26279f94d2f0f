"""Builds the belt, a pick and the picker from a robot's parameters."""

from collections.abc import Sequence

import numpy as np

from triglide_ros.config.parameters import group
from triglide_ros.config.picking import belt_direction
from triglide_ros.config.robot import Robot
from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, WorkspaceError
from triglide_ros.picking import Belt, BeltSettings, Picker, PickerSettings, Tray
from triglide_ros.picking.cycle import Pick
from triglide_ros.picking.gripper import Gripper


def make_belt(robot: Robot) -> Belt:
    given = group(robot.values, "belt")
    del given["direction_deg"]
    return Belt(BeltSettings(belt_direction(robot.values), given.pop("speed", None), **given))


def make_gripper(robot: Robot) -> Gripper:
    given = group(robot.values, "pick")
    return Gripper(given["output"], given["blow_off"], given["vacuum_input"], given["output_lead"])


def make_pick(robot: Robot, part: Sequence[float] | Array, place: Sequence[float] | Array) -> Pick:
    points = np.array([part, place], dtype=float)
    if not (np.abs(points) < 1e3).all():
        raise InputError(
            f"a part and its place must be finite and in metres, not {points.tolist()}"
        )
    rest = {name: robot.values[f"pick.{name}"] for name in ("lift", "grip_time", "release_time")}
    rest.update(workspace=robot.workspace, limits=robot.limits, gripper=make_gripper(robot))
    return Pick(points[0], points[1], belt_direction(robot.values), **rest)


def make_picker(robot: Robot, belt: Belt) -> Picker:
    given = group(robot.values, "picker")
    if not given["frame"] and not any(given["place"]):
        raise InputError("the picker needs a place for the parts: picker.frame or picker.place")
    frame = robot.frame(given["frame"])
    steps = frame.rotation.T[:2] * np.array(given["tray_pitch"])[:, None]
    tray = Tray.grid(frame.to_base(np.array(given["place"])), steps, given["tray_counts"])
    pick = make_pick(robot, (0.0, 0.0, 0.0), tray.places[0])
    try:
        robot.workspace.check(np.vstack([tray.places, np.add(tray.places, (0.0, 0.0, pick.lift))]))
    except WorkspaceError as error:
        raise InputError(f"the picker's tray is out of reach: {error}") from None
    settings = PickerSettings(pick, given["merge_distance"], given["max_age"], given["look_ahead"])
    return Picker(settings, belt, tray)
