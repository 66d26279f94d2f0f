"""Collects a program's waypoints. At the top, it first comes down as far as a move needs."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

import numpy as np

from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.planning.home import ceiling, path_to_home
from triglide_ros.motion.planning.shape.path import blend_radii
from triglide_ros.motion.planning.shape.segments import Segments
from triglide_ros.motion.program import (
    BLEND,
    COLUMNS,
    DWELL,
    TOOL,
    Pause,
    Program,
    Tool,
    refuse_too_many,
)

LINE: tuple[float, ...] = (0.0,) * 7
_AT_THE_TOP = 0.002  # m from a switch
_CLEARANCE = 1e-4  # m


class Toolpath:
    """Positions are in metres, in the robot's frame."""

    def __init__(self, start: Sequence[float], workspace: Workspace) -> None:
        self.position = list(start)
        self.line = 0
        self.corner_tolerance = self.curve_tolerance = 0.0
        self.is_parked = ceiling(np.array([start]), workspace)[0] < start[2] + _AT_THE_TOP
        """The program has sent the tool to the top, or found it there, and not yet given a z."""
        self._start, self._workspace = np.array(start), workspace
        self._rows, self._lines, self._tolerances = array("d"), array("l"), array("d")
        self._pauses: list[Pause] = []
        self._is_placed = array("b")
        self._is_over_work = False

    def __len__(self) -> int:
        return len(self._lines)

    def move(
        self,
        target: list[float],
        speed: float,
        arc: tuple[float, ...] = LINE,
        *,
        has_z: bool,
        has_xy: bool = False,
    ) -> None:
        """Go to `target`. Unless the program `has_z` for it, a parked tool may go lower."""
        is_across = has_xy or not has_z or arc is not LINE
        if self.is_parked:
            z = self._highest_start(target, arc, has_z)
            if z < self.position[2]:
                self._add([*self.position[:2], z], 0.0, placed=False)
                self.stop()
                target[2] = target[2] if has_z else z
        self.is_parked &= not has_z
        self._is_over_work |= is_across
        self._add(target, speed, arc)

    def rise(self, z: float = math.inf) -> None:
        """Go straight up or down to `z`, or as high as the tool can go here."""
        highest = ceiling(np.array([self.position]), self._workspace)[0] - _CLEARANCE
        z = min(z, max(highest, self.position[2]))
        self._add([*self.position[:2], z], 0.0, placed=False)
        self.is_parked = True

    def go_home(self) -> None:
        self.stop()
        for waypoint in path_to_home(self.position, self._workspace):
            self._add(list(waypoint.position), 0.0, placed=False)
            self._rows[BLEND - COLUMNS], self._tolerances[-1] = waypoint.blend_radius, 0.0
        self.is_parked, self._is_over_work = True, False

    def switch(self, tool: Tool) -> None:
        self._add(self.position, 0.0, placed=False)
        self._rows[TOOL - COLUMNS] = tool

    def wait(self, seconds: float) -> None:
        self._add(self.position, 0.0, placed=False)
        self._rows[DWELL - COLUMNS] = seconds
        self.stop()

    def pause(self, reason: str) -> None:
        self.stop()
        self._pauses.append(Pause(len(self), f"line {self.line}: {reason}"))
        self.wait(0.0)

    def stop(self) -> None:
        """Make the last waypoint an exact stop."""
        if self._lines:
            self._rows[BLEND - COLUMNS] = self._tolerances[-1] = 0.0

    def program(self, warnings: tuple[str, ...], homes_first: bool) -> Program:
        tolerances = np.frombuffer(self._tolerances)
        program = Program(
            np.frombuffer(self._rows).reshape(-1, COLUMNS),
            self._lines,
            warnings,
            homes_first,
            tolerances=tolerances if tolerances.any() else None,
            pauses=tuple(self._pauses),
            placed=np.frombuffer(self._is_placed, dtype=bool),
        )
        _tolerances_to_radii(program, self._start)
        return program

    def _add(
        self, target: list[float], speed: float, arc: tuple[float, ...] = LINE, placed: bool = True
    ) -> None:
        refuse_too_many(len(self._lines) + 1)
        self._rows.extend((*target, speed, self.corner_tolerance, *arc, 0.0, 0.0))
        self._lines.append(self.line)
        self._tolerances.append(self.curve_tolerance)
        self._is_placed.append(placed and self._is_over_work and not self.is_parked)
        self.position = target

    def _highest_start(self, target: list[float], arc: tuple[float, ...], has_z: bool) -> float:
        """Return the highest z from which no carriage passes its switch on the way."""
        here = self.position
        if target[:2] == here[:2] and arc is LINE:
            return here[2]
        share = np.linspace(0.0, 1.0, 129)[:, None]
        way = here + share * np.subtract(target, here)
        if arc is not LINE:  # as far as the whole circle needs
            around = math.dist(here[:2], arc[:2]) * np.exp(2j * math.pi * share[:, 0])
            way[:, :2] = np.column_stack([around.real, around.imag]) + arc[:2]
        room = ceiling(way, self._workspace) - way[:, 2]
        if room.min() >= -1e-9:
            return here[2]
        lacking = _CLEARANCE - room[:-1]
        # Lowering the start lowers the rest of a line to a given end by less and less.
        drop = (lacking / (1.0 - share[:-1, 0])).max() if has_z else _CLEARANCE - room.min()
        return here[2] - drop if np.isfinite(drop) and room[-1] * has_z >= 0.0 else here[2]


def _tolerances_to_radii(program: Program, start: Array) -> None:
    """G64's P bounds the distance from the path, so a gentle corner may begin far earlier."""
    segments, table = Segments(program, start), program.table
    if len(segments) > 1:
        tolerances = np.append(0.0, np.minimum.reduceat(table[:, BLEND], segments.rows))
        radii = blend_radii(segments, np.pad(segments.turns(), 1), tolerances)[1:-1]
        # Lines that stay where they are share the corner of the move before them.
        table[segments.rows[0] : segments.rows[-1], BLEND] = np.repeat(
            radii, np.diff(segments.rows)
        )
