"""`triglide run`."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
import termios
import threading
from contextlib import suppress

import numpy as np

from triglide_ros.cli.program_file import ProgramFile, add_program
from triglide_ros.cli.remote import add_connection, connect, show_arrival
from triglide_ros.client import Client, RobotError
from triglide_ros.errors import InputError
from triglide_ros.motion.execution.outcome import REFUSALS, Code
from triglide_ros.motion.program import Program

_BAR = 40
_LAST_WORD = 1.0  # s for the result of a move that has been canceled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_program(
        parser, start="with --from-line: where the tool stood when the program first started"
    )
    add_connection(parser)


def run(args: argparse.Namespace) -> int:
    if args.start is not None and args.from_line is None:
        raise InputError("--start is only for going on with a program, with --from-line")
    with connect(args) as robot:
        machine, homed = robot.configuration(), robot.status().homed
        start = np.array(robot.position()) if homed else machine.workspace.home_position
        file = ProgramFile(args, start, machine)
        program = file.load()
        if program.homes_first and not homed:
            file.check(program)  # homing is motion too
            robot.home()
        elif homed and (start != robot.position()).any():
            # It is moving, and relative or omitted coordinates count from where it comes to rest.
            file.check(program)
            robot.stop()
            file = ProgramFile(args, np.array(robot.position()), machine)
            program = file.read(args.origin)
        bar = _ProgressBar()
        try:
            arrival = robot.move(program, bar.show, on_pause=_Operator(robot, bar).ask)
            bar.show(1.0)
        except KeyboardInterrupt:
            way_on = _way_on(robot, file, program)
            raise RobotError(f"interrupted; the robot has braked on its path{way_on}") from None
        except RobotError as error:
            if error.code == Code.OUTSIDE_WORKSPACE:
                file.check(program)  # which says where it would fit
            if error.code in REFUSALS:
                raise
            raise RobotError(f"{error}{_way_on(robot, file, program)}", error.code) from None
        finally:
            bar.close()
    show_arrival(args, arrival)
    return 0


def _way_on(robot: Client, file: ProgramFile, program: Program) -> str:
    """Return a sentence with the command that continues the program, if any of it is left."""
    move, args = robot.last_move, file.args
    if move is None or program.lines is None:
        return ""
    with suppress(RobotError, TimeoutError):
        move.result(_LAST_WORD)
    if move.waypoints_passed >= len(program):
        return ""
    try:
        options = file.options_to_go_on(program.lines[move.waypoints_passed])
    except InputError:  # the file has changed, or gone
        return f", at {program.place(move.waypoints_passed)}"
    options += ["--namespace", args.namespace] * bool(args.namespace)
    return f". To go on: {shlex.join(['triglide', 'run', args.program, *options])}"


class _Operator:
    """Resumes a program's pause on Enter. Without a keyboard, only the `resume` service does."""

    def __init__(self, robot: Client, bar: _ProgressBar) -> None:
        self._robot, self._bar = robot, bar
        self._is_asking = threading.Event()
        self._is_listening = False

    def ask(self, reason: str) -> None:
        self._bar.close()
        if sys.stdin.isatty():
            termios.tcflush(sys.stdin, termios.TCIFLUSH)  # an earlier Enter is no answer
        prompt = f"waiting at {reason}; press Enter, or run `triglide resume`"
        print(prompt, file=sys.stderr, flush=True)
        self._is_asking.set()
        if not self._is_listening:
            self._is_listening = True
            threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        while self._is_asking.wait() and (key := _read_key()):
            if key == b"\n":
                self._is_asking.clear()
                try:
                    self._robot.resume()
                except RobotError as error:
                    print(f"{error}; then press Enter again", file=sys.stderr, flush=True)
                    self._is_asking.set()


def _read_key() -> bytes:
    try:
        return os.read(sys.stdin.fileno(), 1)
    except OSError:  # as under nohup
        return b""


class _ProgressBar:
    """Redrawn in place on a terminal; in a log, a line for every tenth."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._shown = -1

    def show(self, progress: float) -> None:
        step = int(progress * (100 if self._on_terminal else 10))
        if step > self._shown:
            self._shown = step
            line = f"[{'#' * int(progress * _BAR):-<{_BAR}}] {int(progress * 100):3d}%"
            sys.stderr.write(f"\r{line}" if self._on_terminal else f"{line}\n")
            sys.stderr.flush()

    def close(self) -> None:
        if self._on_terminal and self._shown >= 0:
            sys.stderr.write("\n")
