"""What `plan` and `run` share: the program file, how it is read, and where it is placed."""

import argparse
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from triglide_ros.cli.common import length, warn
from triglide_ros.config.robot import Robot
from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import Array, Triple, WorkspaceError
from triglide_ros.motion.files.continuation import first_row, from_line, goes_on_alike
from triglide_ros.motion.files.placement import fitting_shift, placed_points
from triglide_ros.motion.files.read import read_program
from triglide_ros.motion.planning.planner import check
from triglide_ros.motion.program import Program

_NUDGE = (1e-5, 2e-5, -3e-5)  # m
_OFF_THE_TOP = (0.0, 0.0, -0.005)  # m: a program is read differently for a tool that is at the top


def add_program(parser: argparse.ArgumentParser, *, start: str) -> None:
    parser.add_argument("program", metavar="PROGRAM", help="G-code, or CSV waypoints")
    parser.add_argument(
        "--origin",
        nargs=3,
        type=length,
        metavar=("X", "Y", "Z"),
        help="where the program's zero is",
    )
    parser.add_argument(
        "--blend",
        type=length,
        default=0.0,
        metavar="LENGTH",
        help="round the corners that the file says nothing about (default: stop on them)",
    )
    parser.add_argument(
        "--tolerance",
        type=length,
        metavar="LENGTH",
        help="of curves that are given as chords; 0: exact (default: the robot's path_tolerance)",
    )
    parser.add_argument("--block-delete", action="store_true", help="skip lines that begin with /")
    parser.add_argument(
        "--from-line", type=int, metavar="N", help="go on with an interrupted program at this line"
    )
    parser.add_argument("--start", nargs=3, type=length, metavar=("X", "Y", "Z"), help=start)


@dataclass(frozen=True)
class ProgramFile:
    """The file that `args` name, for a tool at `start`."""

    args: argparse.Namespace
    start: Array
    robot: Robot

    def load(self) -> Program:
        for option in ("blend", "tolerance"):
            if not 0.0 <= (value := getattr(self.args, option) or 0.0) <= 1.0:
                raise InputError(f"--{option} must be at least 0 and at most 1 m, not {value:g}")
        program = self.read(self.args.origin)
        for warning in program.warnings:
            warn(f"{self.args.program}: {warning}")
        return program

    def read(self, origin: list[float] | None) -> Program:
        program, line = self._whole(origin, self._first_start), self.args.from_line
        if line is None:
            return program
        is_asked_for = self.args.start is None and first_row(program, line) > 0
        if is_asked_for and self._depends_on_start(program, origin, line, _NUDGE):
            raise InputError(
                f"{self.args.program}: from line {line} on, the path depends on where the tool"
                " stood when the program first started; give that with --start X Y Z"
            )
        zero = origin[2] if origin else 0.0
        return from_line(program, line, self._first_start, self.start, self.robot.workspace, zero)

    def options_to_go_on(self, line: int) -> list[str]:
        """Return the arguments that continue this very program at `line`."""
        args, words = self.args, ["--from-line", str(line)]
        whole = self._whole(args.origin, self._first_start)
        shifts = _NUDGE, _OFF_THE_TOP
        is_needed = any(self._depends_on_start(whole, args.origin, line, by) for by in shifts)
        start = self._first_start if is_needed else None
        given = {"origin": args.origin, "start": start, "tolerance": args.tolerance}
        for name, value in (given | {"blend": args.blend or None}).items():
            if value is not None:
                words += [f"--{name}", *map(_millimetres, np.ravel(value))]
        return words + ["--block-delete"] * args.block_delete

    @property
    def _first_start(self) -> Array:
        return self.start if self.args.start is None else np.array(self.args.start)

    def _depends_on_start(
        self, program: Program, origin: list[float] | None, line: int, shift: Triple
    ) -> bool:
        """Relative moves count from there, and so does an axis that has not been named."""
        try:
            other = self._whole(origin, self._first_start + shift)
            return not goes_on_alike(program, other, line)
        except InputError:
            return True

    def _whole(self, origin: list[float] | None, start: Array) -> Program:
        args = self.args
        tolerance = (
            self.robot.values["path_tolerance"] if args.tolerance is None else args.tolerance
        )
        options = {"origin": origin, "path_tolerance": tolerance, "block_delete": args.block_delete}
        return read_program(args.program, start, self.robot.workspace, args.blend, **options)

    def extent(self, program: Program) -> Array | None:
        """Return its least and greatest x, y and z [m] from its origin, shape (2, 3)."""
        points = placed_points(program, self.start) - (self.args.origin or 0.0)
        return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else None

    def placed_to_fit(self, program: Program) -> tuple[Array, Program] | None:
        """Return an origin at which it passes the gate, and the program there."""
        workspace, points = self.robot.workspace, placed_points(program, self.start)
        shift = fitting_shift(points, workspace) if len(points) else None
        if shift is None:
            return None
        for lift in (0.0, 0.001):  # an arc may dip below its sketch
            origin = np.add(self.args.origin or 0.0, shift) + np.array([0.0, 0.0, lift])
            with suppress(TriglideError):
                moved = self.read(origin.tolist())
                check(moved, self.start, workspace, self.robot.limits)
                return origin, moved
        return None

    def explained(
        self, error: WorkspaceError, program: Program, origin: Array | None
    ) -> WorkspaceError:
        """Return the gate's error with the program's extent, and the `origin` that would fit."""
        if (extent := self.extent(program)) is None:
            return error
        advice = "no origin makes it fit" if origin is None else f"it fits with {as_option(origin)}"
        message = f"{error}. The program spans {describe_extent(extent)}; {advice}"
        return WorkspaceError(message, error.value, error.limit)

    def check(self, program: Program) -> None:
        try:
            check(program, self.start, self.robot.workspace, self.robot.limits)
        except WorkspaceError as error:
            placed = self.placed_to_fit(program)
            raise self.explained(error, program, placed[0] if placed else None) from None


def describe_extent(extent: Array) -> str:
    spans = zip("xyz", np.round(1000.0 * extent.T, 3) + 0.0, strict=True)
    return ", ".join(f"{axis} {low:g} to {high:g}" for axis, (low, high) in spans) + " mm"


def _millimetres(metres: float) -> str:
    return np.format_float_positional(round(1000.0 * metres, 6) + 0.0, trim="-") + "mm"


def as_option(origin: Array) -> str:
    return "--origin " + " ".join(map(_millimetres, np.round(origin, 6)))
