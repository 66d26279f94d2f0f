"""Brings the tool to where a program takes it to be, by moves that the program does not ask for."""

from __future__ import annotations

import re

from triglide_ros.errors import InputError
from triglide_ros.motion.files.gcode.offsets import Coordinates, Offsets
from triglide_ros.motion.files.gcode.spindle import Spindle
from triglide_ros.motion.files.gcode.toolpath import Toolpath
from triglide_ros.motion.files.gcode.words import Words
from triglide_ros.motion.program import Tool

_GIVES_Z = re.compile(
    r"^(?![^;(\n]*(?:G(?:10|28|53|92)(?![0-9.])|M\d{3}))[^;(\n]*Z\s*[-+.0-9]", re.I | re.M
)


class Approach:
    """A mill starts over the work, and a delta at its top. A *flat* program has given no Z."""

    def __init__(
        self, text: str, path: Toolpath, spindle: Spindle, offsets: Offsets, has_origin: bool
    ) -> None:
        self._path, self._spindle, self._offsets = path, spindle, offsets
        self._has_origin, self._is_flat = has_origin, not _GIVES_Z.search(text)
        self._has_gone_sideways = self._has_z = False
        self._left_at: list[float] | None = None  # where a mill would still be, after G28 Z
        self._assumed = [0.0, 0.0, 0.0]  # where the program takes the tool to be at its start

    def assume(self, given: Coordinates) -> Coordinates:
        """Take the program's word for where the tool is. Return what is left to set an offset."""
        if not self._has_origin or self._has_gone_sideways:
            return given
        # The operator was meant to put the tool there by hand. The origin has done that.
        for axis, value in given:
            self._assumed[axis] = value
        return [(axis, value) for axis, value in given if axis == 2 and self._has_z]

    def note_homing(self, *, only_z: bool) -> None:
        if not only_z:
            self._left_at = None
        elif self._has_gone_sideways:
            self._left_at = self._left_at or self._path.position[:2]

    def return_from_home(self, *, is_needed: bool) -> None:
        left_at, self._left_at = self._left_at, None
        if left_at and is_needed:
            self._move([*left_at, self._path.position[2]], has_z=False)

    def before_move(
        self, words: Words, unit: float, motion: float | None, *, relative: bool, plunges: bool
    ) -> None:
        """It may add X and Y to `words`."""
        has_z, is_arc, cutting = "Z" in words, motion in (2, 3), motion != 0
        marks = cutting and self._spindle.wanted(cutting=True)
        if marks and not (has_z or self._has_z or self._is_flat):  # its only Z comes later
            self._is_flat = True
            if self._has_origin and self._has_gone_sideways:
                self._descend()
        self._is_flat &= not has_z
        if is_arc or relative or not words.keys().isdisjoint("XY"):
            from_origin = is_arc or marks or (cutting and self._is_flat)
            self._go_across(words, unit, relative=relative, from_origin=from_origin)
        elif self._has_origin and not self._has_gone_sideways and (marks or plunges):
            self._go_across(words, unit, relative=relative, from_origin=True)

    def after_move(self, *, has_z: bool) -> None:
        self._has_z |= has_z
        if self._is_flat and self._path.is_parked:
            self._descend()

    def before_drilling(self, words: Words, unit: float, *, relative: bool) -> None:
        self._go_across(words, unit, relative=relative, from_origin=False)
        self._has_z = True

    def _go_across(self, words: Words, unit: float, *, relative: bool, from_origin: bool) -> None:
        path, is_first, self._has_gone_sideways = self._path, not self._has_gone_sideways, True
        if self._is_flat and path.is_parked and not self._has_origin:
            raise InputError("the program has given no Z; place it with --origin X Y Z")
        if not self._has_origin or not (is_first or (self._is_flat and path.is_parked)):
            return
        zero = self._offsets.zero
        start = [base + value for base, value in zip(zero, self._assumed, strict=True)]
        is_plain = not (relative or from_origin)
        if is_first and is_plain:
            for letter, value in zip("XY", self._assumed, strict=False):
                words.setdefault(letter, value / unit)
        elif is_first:
            self._move([*start[:2], path.position[2]], has_z=False)
        if self._is_flat and is_plain:
            path.is_parked = True  # it comes down after the move
        elif self._is_flat or (is_first and relative and not self._has_z):
            self._descend()

    def _descend(self) -> None:
        self._move([*self._path.position[:2], self._offsets.zero[2] + self._assumed[2]], has_z=True)

    def _move(self, target: list[float], *, has_z: bool) -> None:
        """The tool is off for it."""
        self._path.stop()
        if self._spindle.is_on:
            self._path.switch(Tool.OFF)
        self._path.move(target, 0.0, has_z=has_z)
        self._path.stop()
        if self._spindle.is_on:
            self._path.switch(self._spindle.output)
