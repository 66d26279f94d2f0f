"""`triglide plan`."""

import argparse
import math

import numpy as np

from triglide_ros.cli.common import add_config, add_json, keep_inputs, named, numbers, show
from triglide_ros.cli.program_file import ProgramFile, add_program, as_option, describe_extent
from triglide_ros.config.robot import load_robot
from triglide_ros.errors import InputError
from triglide_ros.files import atomic_file
from triglide_ros.kinematics import WorkspaceError
from triglide_ros.motion.planning.planner import plan
from triglide_ros.motion.planning.plot import draw_plan
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.program import Program
from triglide_ros.pictures import picture_format, save_picture

_MAX_ROWS = 200_000_000
_BLOCK = 1 << 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_program(parser, start="default: the home position")
    parser.add_argument(
        "--csv", type=named, metavar="OUT", help="write t,x,y,z,h1,h2,h3,v1,v2,v3 in SI units"
    )
    parser.add_argument("--rate", type=float, default=1000.0, metavar="HZ", help="of --csv (1000)")
    parser.add_argument(
        "--plot", type=named, metavar="OUT", help="draw the path and the carriage speeds"
    )
    add_config(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if not 0.0 < args.rate <= 1e6:
        raise InputError(f"--rate must be above 0 and at most 1000000, not {args.rate:g}")
    for output in (args.csv, args.plot):
        keep_inputs(output, args.program, args.config)
    if args.plot:
        picture_format(args.plot)
    robot = load_robot(args.config)
    start = robot.workspace.home_position if args.start is None else np.array(args.start)
    file = ProgramFile(args, start, robot)
    program = file.load()
    program.require_names(robot.outputs, robot.inputs)
    try:
        trajectory = plan(program, start, robot.workspace, robot.limits)
    except WorkspaceError as error:
        raise _not_fitting(file, program, error) from None
    if args.csv:
        _write_samples(args.csv, trajectory, args.rate)
    if args.plot:
        save_picture(draw_plan(trajectory, robot.workspace, robot.limits), args.plot)
    end = trajectory.sample(np.array([trajectory.duration])).position[0]
    result = {
        "duration": trajectory.duration,
        "waypoints": len(program),
        "start": start,
        "end": end,
        "extent": (extent := file.extent(program)),
        "pauses": [pause.reason for pause in program.pauses],
        "warnings": program.warnings,
    }
    text = f"{len(program)} waypoints in {trajectory.duration:.4f} s, ending at {numbers(end)} m"
    if extent is not None:
        text += f"\nextent: {describe_extent(extent)}"
    text += "".join(f"\nit waits at {pause.reason}" for pause in program.pauses)
    show(args, result, text)
    return 0


def _not_fitting(file: ProgramFile, program: Program, error: WorkspaceError) -> WorkspaceError:
    """Print what can be said of a program that does not fit, and return the error."""
    extent, placed = file.extent(program), file.placed_to_fit(program)
    if extent is not None:
        result: dict[str, object] = {"extent": extent, "origin": None}
        text = f"extent: {describe_extent(extent)}"
        if placed:
            duration = plan(placed[1], file.start, file.robot.workspace, file.robot.limits).duration
            result |= {"origin": placed[0], "duration": duration}
            text += f"\n{duration:.4f} s with {as_option(placed[0])}"
        show(file.args, result, text)
    return file.explained(error, program, placed[0] if placed else None)


def _write_samples(path: str, trajectory: Trajectory, rate: float) -> None:
    """Write evenly spaced rows, up to the first one at or after the end."""
    rows = math.ceil(trajectory.duration * rate) + 1
    if rows > _MAX_ROWS:
        raise InputError(f"--csv would have {rows:,} rows, more than {_MAX_ROWS:,}; lower --rate")
    with atomic_file(path) as file:
        file.write("t,x,y,z,h1,h2,h3,v1,v2,v3\n")
        for first in range(0, rows, _BLOCK):
            times = np.arange(first, min(first + _BLOCK, rows)) / rate
            at = trajectory.sample(times)
            table = np.column_stack([times, at.position, at.carriages, at.carriage_velocities])
            file.writelines(",".join(map(repr, row)) + "\n" for row in (table + 0.0).tolist())
