"""The parameters of taught frames and points, of the belt, and of the picker."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from triglide_ros.config.parameters import Kind, Parameter, group
from triglide_ros.errors import InputError
from triglide_ros.kinematics.frames import Frame
from triglide_ros.link.names import require_name

# fmt: off
PARAMETERS = (
    Parameter("frames.*.origin", Kind.NUMBERS, None,
              "A taught frame's zero, m.", -100.0, 100.0, length=3),
    Parameter("frames.*.rpy_deg", Kind.NUMBERS, None,
              "Its roll, pitch and yaw, as in URDF.", -360.0, 360.0, length=3),
    Parameter("points.*", Kind.NUMBERS, None,
              "A taught position, m.", -100.0, 100.0, length=3),
    Parameter("belt.direction_deg", Kind.NUMBER, 0.0,
              "Where the belt runs to. 0 is +x, and 90 is +y.", -360.0, 360.0),
    Parameter("belt.speed", Kind.NUMBER, None,
              "A fixed speed, m/s, for a belt with no encoder. Then belt_state is not read.",
              0.0, 5.0),
    Parameter("belt.resolution", Kind.NUMBER, 0.0002,
              "How coarse or noisy the encoder's readings are, m.", 1e-6, 0.01),
    Parameter("belt.timeout", Kind.NUMBER, 0.2,
              "How long the encoder may be silent before a pick is given up, s.", 0.02, 2.0),
    Parameter("belt.lead", Kind.NUMBER, 0.001,
              "How late the encoder's stamps and the controller's reports are, together, s.",
              -0.1, 0.1),
    Parameter("pick.lift", Kind.NUMBER, 0.025,
              "How far above a part and its place the tool moves across, m.", 0.002, 1.0),
    Parameter("pick.grip_time", Kind.NUMBER, 0.1,
              "How long the tool stays on a part, s.", 0.0, 5.0),
    Parameter("pick.release_time", Kind.NUMBER, 0.1,
              "How long it stays at the place after letting go, s.", 0.0, 5.0),
    Parameter("pick.output", Kind.TEXT, "",
              "The named output that grips. Empty: the tool output."),
    Parameter("pick.output_lead", Kind.NUMBER, 0.0,
              "How long before the tool is on a part that output is switched on, s.", 0.0, 1.0),
    Parameter("pick.blow_off", Kind.TEXT, "",
              "A named output that is on for pick.release_time after letting go. Empty: none."),
    Parameter("pick.vacuum_input", Kind.TEXT, "",
              "A named input that is on while a part is held. Empty: the grip is not checked."),
    Parameter("pick.opening", Kind.NUMBER, 0.02,
              "The gap of the open gripper, m. A gripper_cmd for less than half of it grips.",
              0.0001, 10.0),
    Parameter("picker.frame", Kind.TEXT, "",
              "The taught frame of the tray or the bin. Empty: base_link."),
    Parameter("picker.place", Kind.NUMBERS, (0.0, 0.0, 0.0),
              "The bin, or the tray's first place, in that frame, m.", -100.0, 100.0, length=3),
    Parameter("picker.tray_counts", Kind.INTEGERS, (1, 1),
              "The tray's places along that frame's x and y. [1, 1] is a bin.", 1, 100, length=2),
    Parameter("picker.tray_pitch", Kind.NUMBERS, (0.02, 0.02),
              "From one place to the next along x and y, m.", -1.0, 1.0, length=2),
    Parameter("picker.merge_distance", Kind.NUMBER, 0.007,
              "Sightings this near each other on the belt are one part, m.", 0.0001, 1.0),
    Parameter("picker.max_age", Kind.NUMBER, 2.0,
              "Detections that are older on arrival are dropped, s.", 0.01, 25.0),
    Parameter("picker.look_ahead", Kind.INTEGER, 6,
              "How many picks ahead the order is chosen. 0: first in, first out.", 0, 12),
    Parameter("picker.start_halted", Kind.BOOLEAN, False,
              "The picker orders no pick until picker/enable is called."),
    Parameter("simulated_belt.centre", Kind.NUMBERS, (0.0, -0.03, 0.02),
              "A point on the middle of the simulated belt, at its parts' tops, m.",
              -100.0, 100.0, length=3),
    Parameter("simulated_belt.width", Kind.NUMBER, 0.07, "Of where its parts lie, m.", 0.0, 10.0),
    Parameter("simulated_belt.speed", Kind.NUMBER, 0.04, "Its speed, m/s.", 0.001, 5.0),
    Parameter("simulated_belt.spacing", Kind.NUMBER, 0.075,
              "The mean distance from one part to the next, m.", 0.005, 100.0),
    Parameter("simulated_belt.parts", Kind.INTEGER, 12, "How many parts come.", 1, 100_000),
    Parameter("simulated_belt.start_after", Kind.NUMBER, 1.0,
              "When they start to come, s after its camera gets a subscriber.", 0.0, 3600.0),
    Parameter("simulated_belt.noise", Kind.NUMBER, 0.0003,
              "The standard deviation of a sighting, m.", 0.0, 0.01),
    Parameter("simulated_belt.delay", Kind.NUMBER, 0.3,
              "From an exposure to its detections, s.", 0.0, 10.0),
    Parameter("simulated_belt.fail_every", Kind.INTEGER, 0,
              "Every so many grips, pick.vacuum_input does not come on. 0: never.", 0, 100_000),
    Parameter("simulated_belt.lose_every", Kind.INTEGER, 0,
              "Every so many grips, it goes off on the way. 0: never.", 0, 100_000),
)
# fmt: on

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name) or name == "base_link":
        raise InputError(
            f"a name is letters, digits and '_', starts with a letter, and is not base_link;"
            f" {name!r} will not do"
        )


def taught_frames(values: Mapping[str, Any]) -> dict[str, Frame]:
    frames, given = {}, group(values, "frames")
    for name in dict.fromkeys(key.partition(".")[0] for key in given):
        check_name(name)
        if f"{name}.origin" not in given:
            raise InputError(f"frames.{name} has no origin")
        angles = np.radians(given.get(f"{name}.rpy_deg", (0.0, 0.0, 0.0)))
        frames[name] = Frame.from_angles(given[f"{name}.origin"], angles)
    return frames


def check_gripper(values: Mapping[str, Any], inputs: list[str], outputs: list[str]) -> None:
    given = group(values, "pick")
    for key, kind, known in (
        ("output", "output", outputs),
        ("blow_off", "output", outputs),
        ("vacuum_input", "input", inputs),
    ):
        try:
            if given[key]:
                require_name(kind, given[key], known)
        except InputError as error:
            raise InputError(f"pick.{key}: {error}") from None
    if given["output_lead"] and not given["output"]:
        raise InputError("pick.output_lead needs a pick.output")
    if given["blow_off"] and (given["blow_off"] == given["output"] or not given["release_time"]):
        raise InputError("pick.blow_off needs an output of its own, and a pick.release_time")


def belt_direction(values: Mapping[str, Any]) -> Any:
    angle = math.radians(values["belt.direction_deg"])
    return np.array([math.cos(angle), math.sin(angle), 0.0])
