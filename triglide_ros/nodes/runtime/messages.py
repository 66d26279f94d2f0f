"""Converts between ROS messages and the core's values."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any

import numpy as np
from geometry_msgs.msg import Point

from triglide_interfaces.msg import (
    ControllerState,
    InputWait,
    OutputChange,
    OutputEvent,
    ProgramPause,
    Setpoints,
)
from triglide_ros.errors import InputError
from triglide_ros.kinematics import Triple
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import Chunk, StreamState
from triglide_ros.motion.planning.joints.points import JointPoints
from triglide_ros.motion.program import COLUMNS, Pause, Program, refuse_too_many
from triglide_ros.motion.signals import SetOutput, WaitFor

_REPORT_FIELDS = [field.name for field in fields(Report)]
_PER_TOWER = ("counts", "positions", "velocities")
_NAMES = ("active_inputs", "active_outputs")


def xyz(message: Any) -> Triple:
    return message.x, message.y, message.z


def fill(message: Any, values: Sequence[float]) -> None:
    """Set a Point or Vector3 from Python floats."""
    message.x, message.y, message.z = values


def point(values: Iterable[float]) -> Point:
    x, y, z = map(float, values)
    return Point(x=x, y=y, z=z)


def doubles(values: Any) -> "array[float]":
    """Return numbers in the form that a float64[] field takes without checking each."""
    return array("d", np.ascontiguousarray(values, dtype=float).tobytes())


def seconds(time: Any) -> float:
    return time.sec + 1e-9 * time.nanosec


def require_frame(header: Any, base: str) -> None:
    if header.frame_id.lstrip("/") not in ("", base.lstrip("/")):
        raise InputError(f"the frame must be {base}, not {header.frame_id}")


def program_of(goal: Any) -> Program:
    """Return the program of a move goal."""
    program = _waypoints_of(goal)
    if goal.program or len(goal.lines):
        program = replace(program, name=goal.program, lines=goal.lines or None)
    if any(signals := (goal.outputs, goal.waits, goal.pauses)):
        outputs, waits, pauses = (sorted(each, key=attrgetter("waypoint")) for each in signals)
        program = replace(
            program,
            outputs=tuple((o.waypoint, SetOutput(o.name, o.value, o.lead)) for o in outputs),
            waits=tuple((w.waypoint, WaitFor(w.name, w.value, w.timeout)) for w in waits),
            pauses=tuple(Pause(p.waypoint, p.reason) for p in pauses),
        )
    return program.with_tolerance(goal.path_tolerance) if len(goal.path_tolerance) else program


def goal_fields(program: Program) -> dict[str, Any]:
    """Return the fields of a move goal that hold a program."""
    return {
        "table": doubles(program.table),
        "path_tolerance": doubles(() if program.tolerances is None else program.tolerances),
        "outputs": [
            OutputEvent(waypoint=int(row), name=o.name, value=bool(o.value), lead=float(o.lead))
            for row, o in program.outputs
        ],
        "waits": [
            InputWait(waypoint=int(row), name=w.name, value=bool(w.value), timeout=float(w.timeout))
            for row, w in program.waits
        ],
        "pauses": [ProgramPause(waypoint=int(row), reason=why) for row, why in program.pauses],
        "program": program.name.encode(errors="replace").decode(),
        "lines": array("I", () if program.lines is None else program.lines[program.skipped :]),
    }


def _waypoints_of(goal: Any) -> Program:
    if len(goal.table):
        if goal.waypoints:
            raise InputError("a goal has either waypoints or a table, not both")
        return Program.from_flat(np.frombuffer(goal.table))
    refuse_too_many(len(goal.waypoints))
    table = np.empty((len(goal.waypoints), COLUMNS))
    for row, waypoint in enumerate(goal.waypoints):
        way = (*xyz(waypoint.position), waypoint.speed, waypoint.blend_radius)
        arc = (*xyz(waypoint.arc_center), *xyz(waypoint.arc_axis), waypoint.arc_turns)
        table[row] = (*way, *arc, waypoint.tool, waypoint.dwell)
    return Program(table)


def joint_points_of(trajectory: Any, carriages: Sequence[str]) -> JointPoints:
    points = trajectory.points
    return JointPoints.in_order(
        trajectory.joint_names,
        carriages,
        [seconds(point.time_from_start) for point in points],
        [point.positions for point in points],
        [point.velocities for point in points],
        [point.accelerations for point in points],
    )


def setpoints_of(chunk: Chunk) -> Setpoints:
    return Setpoints(
        stream=chunk.stream,
        revision=chunk.revision,
        first=chunk.first,
        positions=doubles(chunk.positions),
        velocities=doubles(chunk.velocities),
        tool=chunk.tool.tolist(),
        beam=chunk.beam.tolist(),
        last=chunk.last,
        based_on=chunk.based_on,
        changes=[OutputChange(setpoint=at, name=name, value=on) for at, name, on in chunk.changes],
    )


def controller_state_of(report: Report) -> ControllerState:
    values = {name: getattr(report, name) for name in _REPORT_FIELDS}
    values |= {name: list(values[name]) for name in (*_PER_TOWER, *_NAMES)}
    return ControllerState(**values | {"stream_state": int(report.stream_state)})


def report_of(state: ControllerState) -> Report:
    values = {name: getattr(state, name) for name in _REPORT_FIELDS}
    values |= {name: tuple(values[name].tolist()) for name in _PER_TOWER}
    values |= {name: tuple(values[name]) for name in _NAMES}
    values["stream_state"] = StreamState(state.stream_state)
    return Report(**values)
