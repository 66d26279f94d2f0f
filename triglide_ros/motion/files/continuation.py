"""The rest of a program from one of its lines on, with a safe way to where that line starts."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.files.placement import placed_points
from triglide_ros.motion.planning.home import ceiling
from triglide_ros.motion.program import AXIS, DWELL, POSITION, TOOL, Pause, Program, Tool, Waypoint

_LAST_DESCENT, _DESCENT_SPEED = 0.005, 0.005  # m above the line's start, and m/s from there
_CLEARANCE = 1e-4  # m below the switches


def first_row(program: Program, line: int) -> int:
    """Return the row at which the program goes on from `line`."""
    assert program.lines is not None
    if not 1 <= line <= program.lines[-1]:
        raise InputError(f"--from-line must be from 1 to {program.lines[-1]}, not {line}")
    return bisect_left(program.lines, line)


def goes_on_alike(one: Program, other: Program, line: int) -> bool:
    """Return whether two readings of a file go the same way, from where `line` starts."""
    ways = [each.table[max(first_row(each, line) - 1, 0) :, POSITION] for each in (one, other)]
    return ways[0].shape == ways[1].shape and bool(np.abs(ways[0] - ways[1]).max() < 1e-9)


def from_line(
    program: Program, line: int, start: Array, here: Array, workspace: Workspace, zero: float = 0.0
) -> Program:
    """Return the program that began at `start` [m] from `line` on, for a tool that stands `here`.

    The tool is switched off, rises, crosses over and comes straight down. There the outputs become
    what the earlier lines have left them. `zero` [m] is the height of the program's origin.
    """
    row = first_row(program, line)
    if row == 0 and np.array_equal(start, here):
        return program
    entry = program.table[row - 1, POSITION] if row else start
    assert program.lines is not None
    rest = program.between(row, len(program))
    approach = _approach(program, here, entry, workspace, zero)
    way = Program.of([*approach, _restoring(program, row, entry)])
    added = len(way)
    placed = np.ones(len(program), dtype=bool) if program.placed is None else program.placed
    passed = [pause.reason for pause in program.pauses if pause.row < row]
    return Program(
        np.vstack([way.table, rest.table]),
        [*[program.lines[row]] * added, *program.lines[row:]],
        (*program.warnings, *(f"the last pause passed is at {why}" for why in passed[-1:])),
        program.homes_first,
        tolerances=None if rest.tolerances is None else np.pad(rest.tolerances, (added, 0)),
        pauses=tuple(Pause(at - row + added, why) for at, why in program.pauses if at >= row),
        placed=np.pad(placed[row:], (added, 0)),
        outputs=(*way.outputs, *((at + added, output) for at, output in rest.outputs)),
        waits=tuple((at + added, wait) for at, wait in rest.waits),
        name=program.name,
    )


def _approach(
    program: Program, here: Array, entry: Array, workspace: Workspace, zero: float
) -> list[Waypoint]:
    """It crosses as high as the program ever works, or as the tool is, if the switches allow."""
    work = placed_points(program, entry)[:, 2].max(initial=-np.inf)
    # A program that retracts only to the top tells nothing of its work's height but by its zero.
    wanted = max(here[2], work, max(entry[2], zero) + _LAST_DESCENT)
    room = float(ceiling(np.linspace(here, entry, 129), workspace).min()) - _CLEARANCE
    height = max(min(wanted, room), min(entry[2], work))
    above = (*entry[:2], min(entry[2] + _LAST_DESCENT, height))
    corners = [(*here[:2], height), (*entry[:2], height), above]
    if np.array_equal(here[:2], entry[:2]):  # as at home, where there may be no room to rise
        corners = [above] * bool(here[2] > above[2])
    return [
        Waypoint(here.tolist(), tool=Tool.OFF),
        *(Waypoint(corner) for corner in corners),
        Waypoint(entry.tolist(), _DESCENT_SPEED * (height >= entry[2])),
    ]


def _restoring(program: Program, row: int, entry: Array) -> Waypoint:
    """A tool that is switched on again gets the time that the program gave it to start."""
    table, tool, dwell = program.table, Tool.KEEP, 0.0
    switches = np.flatnonzero(table[:row, TOOL])
    if len(switches) and not _switches_at_once(program, row):
        tool = Tool(int(table[switches[-1], TOOL]))
        standing = table[switches[-1] : min(_next_move(program, switches[-1] + 1), row)]
        dwell = float(standing[:, DWELL].sum()) * (tool is Tool.ON)
    latest = {output.name: output for at, output in program.outputs if at < row}
    outputs = [replace(output, lead=0.0) for output in latest.values()]
    return Waypoint(entry.tolist(), tool=tool, dwell=dwell, outputs=outputs)


def _switches_at_once(program: Program, row: int) -> bool:
    """Return whether the program itself sets the tool before it moves or dwells."""
    standing = program.table[row : _next_move(program, row)]
    acting = np.flatnonzero(standing[:, TOOL] + standing[:, DWELL])
    return bool(len(acting) and standing[acting[0], TOOL])


def _next_move(program: Program, row: int) -> int:
    """Return the first row from `row` on that moves the tool, or else the number of rows."""
    table = program.table
    while row < len(table) and not (
        table[row, AXIS].any() or (table[row, POSITION] != table[row - 1, POSITION]).any()
    ):
        row += 1
    return row
