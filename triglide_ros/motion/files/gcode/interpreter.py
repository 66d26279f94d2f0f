"""Carries out G-code line by line, and so turns it into a program."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Sequence

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.files.gcode import codes
from triglide_ros.motion.files.gcode.approach import Approach
from triglide_ros.motion.files.gcode.arcs import arc
from triglide_ros.motion.files.gcode.cycles import Cycle
from triglide_ros.motion.files.gcode.offsets import Coordinates, Offsets
from triglide_ros.motion.files.gcode.spindle import Spindle
from triglide_ros.motion.files.gcode.toolpath import LINE, Toolpath
from triglide_ros.motion.files.gcode.words import Words, sort, split, take
from triglide_ros.motion.program import PATH_TOLERANCE, Program, Tool

DEFAULT_TOLERANCE = 5e-5
"""How far [m] a corner may be cut under a G64 with no P."""

_NEAR_THE_TOP = 0.06  # m
_RETRACTIONS = ([10], [11])  # with other words, G10 sets offsets
_CHANGES_TOOL = re.compile(r"^[^;(\n]*M0?6(?![0-9.])", re.I | re.M)


def parse_gcode(
    text: str,
    start: Array,
    workspace: Workspace,
    tolerance: float = 0.0,
    *,
    origin: Sequence[float] | None = None,
    path_tolerance: float = PATH_TOLERANCE,
    block_delete: bool = False,
) -> Program:
    """Return the program for a tool at `start`, with its zero at `origin` [m].

    Until a G61 or G64, corners are cut by `tolerance` [m], and curves are followed within
    `path_tolerance` [m]. With `block_delete`, lines that begin with a slash are left out.
    """
    machine = _Interpreter(text, start.tolist(), workspace, origin, path_tolerance)
    machine.set_tolerances(tolerance, max(tolerance, path_tolerance))
    for number, line in enumerate(io.StringIO(text), start=1):
        if "/" in line and line.lstrip().startswith("/"):
            line = "" if block_delete else line.lstrip()[1:]
        try:
            if machine.run(line, number):
                break
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    return machine.program()


class _Interpreter:
    """The modal state."""

    def __init__(
        self,
        text: str,
        start: list[float],
        workspace: Workspace,
        origin: Sequence[float] | None,
        path_tolerance: float,
    ) -> None:
        self._path, self._spindle = Toolpath(start, workspace), Spindle()
        self._offsets = Offsets(
            (0.0, 0.0, 0.0) if origin is None else origin, float(workspace.home_position[2])
        )
        self._approach = Approach(
            text, self._path, self._spindle, self._offsets, origin is not None
        )
        self._path_tolerance, self._uses_m6 = path_tolerance, bool(_CHANGES_TOOL.search(text))
        self._is_for_printer = bool(codes.IS_FOR_PRINTER.search(text))
        self._unit, self._plane = 0.001, codes.PLANES[17]
        self._relative = self._absolute_centres = self._returns_to_start = False
        self._motion: float | None = None
        self._cycle: Cycle | None = None
        self._feed = self._rapid_feed = 0.0
        self._first_without_feed = 0
        self._has_moved = self._homes_first = self._has_cut = False
        self._tool: float | None = None
        self._next_tool = -1.0
        self._passed_over: Counter[str] = Counter()

    def set_tolerances(self, corners: float, curves: float) -> None:
        self._path.corner_tolerance, self._path.curve_tolerance = corners, curves

    def program(self) -> Program:
        if self._spindle.mode == 4:
            self._switch(cutting=False)
        if not len(self._path):
            raise InputError("there is no move in this G-code")
        notes = []
        if self._passed_over:
            words = ", ".join(f"{word} ({count}×)" for word, count in self._passed_over.items())
            notes.append(f"passed over what does not move the robot: {words}")
        if self._first_without_feed:
            notes.append(f"line {self._first_without_feed}: no F yet, so it runs at full speed")
        if line := self._spindle.varies_from:
            notes.append(f"line {line}: S varies the power, but the tool output is only on or off")
        return self._path.program(tuple(notes), self._homes_first)

    def run(self, text: str, line: int) -> bool:
        """Carry out one line, and return whether it ends the program."""
        self._path.line = line
        if "_" in text and (command := codes.KLIPPER_ONLY.match(text)):
            self._passed_over[command[1].upper()] += 1
            return False
        g_codes, m_codes, words = sort(split(text))
        if code := _printer_code(g_codes, m_codes, words):
            self._passed_over[code] += 1
            return False
        self._set_modes(g_codes, words)
        if m_codes or "T" in words or "S" in words:
            self._change_tool(g_codes, m_codes, words)
            self._set_spindle(g_codes, m_codes, words)
        if "F" in words:
            self._set_feed(take(words, "F"), g_codes)
        if 4 in g_codes:
            self._dwell(words)
        elif 28 in g_codes:
            self._go_home(words)
        elif 92 in g_codes or 10 in g_codes:
            self._set_offset(g_codes, words)
        elif not words.keys().isdisjoint("XYZIJKR"):
            self._move(words, g_codes)
        self._pass_over(words)
        return bool(m_codes) and self._stop(m_codes)

    def _pass_over(self, words: Words) -> None:
        for letter, value in words.items():
            if letter in "ABCUVW" and value != 0.0:
                raise InputError(f"{letter} has no meaning here: it moves a fourth axis")
            if letter not in "EOABCUVW":
                raise InputError(f"{letter} has no meaning here, and might have been meant to move")
            self._passed_over[letter] += 1

    def _set_modes(self, g_codes: list[float], words: Words) -> None:
        for code in g_codes:
            if code in codes.MOTIONS:
                self._motion = code
            elif code not in codes.KNOWN:
                raise codes.unsupported("G", code)
            elif code == 80 and not any(other in codes.MOTIONS for other in g_codes):
                self._motion = None
            elif code in (20, 21, 70, 71):
                self._unit = 0.0254 if code in (20, 70) else 0.001
            elif code in (90, 91):
                self._relative = code == 91
            elif code in (90.1, 91.1):
                self._absolute_centres = code == 90.1
            elif code in (98, 99):
                self._returns_to_start = code == 98
            elif code in codes.PLANES:
                self._plane = codes.PLANES[int(code)]
            elif code in codes.WORK_SYSTEMS:
                self._offsets.system = code
            elif code in (92.1, 92.2):
                self._offsets.shift = [0.0, 0.0, 0.0]
            elif code in (61, 61.1):
                self.set_tolerances(0.0, 0.0)
                self._path.stop()
            elif code == 43:  # the tool that is fitted is the one that the robot was set up with
                words.pop("H", None)
                self._passed_over["G43"] += 1
        if self._motion not in codes.CYCLES:
            self._cycle = None
        if 64 in g_codes:
            words.pop("Q", None)  # merging near-collinear lines is an option, never a duty
            if "P" not in words or 4 in g_codes:
                self.set_tolerances(DEFAULT_TOLERANCE, self._path_tolerance)
            elif 0.0 <= (tolerance := take(words, "P") * self._unit) <= 1.0:
                self.set_tolerances(tolerance, tolerance)
            else:
                raise InputError("G64's P must not be negative, or over a metre")

    def _change_tool(self, g_codes: list[float], m_codes: list[float], words: Words) -> None:
        """The first tool is the fitted one. Without any M6, as on a printer, T changes it."""
        changes = 6 in m_codes or ("T" in words and not self._uses_m6)
        if "T" in words:
            self._next_tool = take(words, "T")
            self._passed_over["T"] += 1
            if not g_codes:
                words.pop("P", None)  # RepRapFirmware's choice of the macros to run
        if not changes:
            return
        is_other = self._tool not in (None, self._next_tool) and self._next_tool >= 0.0
        is_unnamed = self._tool is None or self._next_tool < 0.0
        if is_other or (6 in m_codes and self._has_cut and is_unnamed):
            self._spindle.mode = 5.0 if 6 in m_codes else self._spindle.mode
            self._switch(cutting=False)
            tool = f"tool {self._next_tool:g}" if self._next_tool >= 0.0 else "the next tool"
            self._path.pause(f"fit {tool}, to the same length as the last")
        elif 6 in m_codes:
            self._passed_over["M6"] += 1
        self._tool = self._next_tool

    def _set_spindle(self, g_codes: list[float], m_codes: list[float], words: Words) -> None:
        if "S" in words and 4 not in g_codes:
            self._spindle.set_power(take(words, "S"), self._path.line)
            if self._spindle.mode == 3 and {3, 4, 5}.isdisjoint(m_codes):
                self._switch(cutting=False)
        for code in m_codes:
            if code in (3, 4, 5):
                self._spindle.mode = code
                if code != 4 or not self._spindle.is_on:
                    self._switch(cutting=False, always=True)
            elif code in codes.COOLANT:
                self._passed_over[f"M{code:g}"] += 1
            elif code not in (2, 6, 30, *codes.PAUSES):
                raise codes.unsupported("M", code)

    def _switch(self, *, cutting: bool, always: bool = False) -> None:
        wanted = self._spindle.wanted(cutting=cutting)
        self._has_cut |= wanted and cutting
        output = (Tool.BEAM if self._spindle.mode == 4 else Tool.ON) if wanted else Tool.OFF
        if always or output is not self._spindle.output:
            self._spindle.output = output
            self._path.switch(output)

    def _stop(self, m_codes: list[float]) -> bool:
        for code in m_codes:
            if code in codes.PAUSES:
                self._switch(cutting=False)
                self._path.pause(codes.PAUSES[int(code)])
        if 2 in m_codes or 30 in m_codes:
            self._spindle.mode = 5.0  # CAM tools leave it to the program's end to stop it
            if self._spindle.is_on:
                self._path.stop()
            self._switch(cutting=False)
            return True
        return False

    def _set_feed(self, per_minute: float, g_codes: list[float]) -> None:
        if per_minute == 0.0 and 0 in g_codes:  # CAM tools write that for a rapid with no feed
            self._rapid_feed = 0.0
            return
        if per_minute <= 0.0:
            raise InputError(f"F must be positive, not {per_minute:g}")
        self._feed = per_minute * self._unit / 60.0
        if 0 in g_codes:
            self._rapid_feed = self._feed  # slicers give their travel speed so

    def _dwell(self, words: Words) -> None:
        if words.keys() >= {"P", "S"} or "X" in words:
            raise InputError("G4 takes its seconds from either P or S")
        is_p = "P" in words
        if not is_p:
            words.setdefault("S", 0.0)  # a slicer's bare G4 only waits for the moves to end
        seconds = take(words, "P" if is_p else "S")
        if seconds < 0.0:
            raise InputError(f"a dwell must not be negative, not {seconds:g}")
        if is_p and self._is_for_printer:
            seconds /= 1000.0
        elif is_p and seconds >= 100.0:
            raise InputError(
                f"G4 P{seconds:g} is seconds to a CNC machine and milliseconds to a printer;"
                f" write G4 S{seconds:g} or G4 S{seconds / 1000:g}"
            )
        self._switch(cutting=False)
        self._path.wait(seconds)

    def _set_offset(self, g_codes: list[float], words: Words) -> None:
        if not words:
            raise InputError("G92 names no axis; controllers differ on what that means")
        kind, number = (take(words, key) if key in words else None for key in "LP")
        given = self._coordinates(words)
        if 10 in g_codes and (kind is None or number is None):
            raise InputError("G10 is not supported without L2 or L20, and P")
        if kind != 2:
            given = self._approach.assume(given)
        if kind is not None and number is not None:
            self._offsets.set_system(kind, number, given, self._path.position)
        elif given:
            self._offsets.set_shift(given, self._path.position)

    def _go_home(self, words: Words) -> None:
        """Axis words are a point on the way to CAM tools. If all are 0, they are mere flags."""
        named = {letter: words.pop(letter) for letter in "XYZW" if letter in words}
        self._switch(cutting=False)
        self._homes_first |= not self._has_moved
        if any(named.values()):
            via = {letter: value for letter, value in named.items() if letter != "W"}
            self._path.move(self._target(self._coordinates(via)), 0.0, has_z="Z" in named)
        self._approach.note_homing(only_z=list(named) == ["Z"])
        if list(named) == ["Z"] and not self._path.is_parked:  # out of the work before all else
            self._path.stop()
            self._path.rise()
        self._path.go_home()

    def _coordinates(self, words: Words) -> Coordinates:
        return [
            (axis, take(words, letter) * self._unit)
            for axis, letter in enumerate("XYZ")
            if letter in words
        ]

    def _target(self, given: Coordinates) -> list[float]:
        target = list(self._path.position)
        base = target if self._relative else self._offsets.zero
        for axis, value in given:
            target[axis] = base[axis] + value
        return target

    def _speed(self, *, cutting: bool) -> float:
        if not cutting:
            return self._rapid_feed
        self._rapid_feed = 0.0
        if not self._feed:
            self._first_without_feed = self._first_without_feed or self._path.line
        return self._feed

    def _move(self, words: Words, g_codes: list[float]) -> None:
        motion, path, in_machine = self._motion, self._path, 53 in g_codes
        if motion is None and not in_machine:
            raise InputError("coordinates come before any G0, G1, G2 or G3")
        self._has_moved = True
        is_whole = not self._relative and motion in (0, 1) and words.keys() >= {"X", "Y"}
        self._approach.return_from_home(is_needed=not is_whole)
        if in_machine:
            given = self._coordinates(words)
            if 1 not in g_codes:
                self._offsets.require_above_work(given)
            self._move_in_machine(given)
            return
        if motion in codes.CYCLES:
            self._drill(words)
            return
        has_z, is_arc, cutting = "Z" in words, motion in (2, 3), motion != 0
        plunges = self._plunges(words, cutting)
        self._approach.before_move(
            words, self._unit, motion, relative=self._relative, plunges=plunges
        )
        has_xy = not words.keys().isdisjoint("XY")
        target, way = self._target(self._coordinates(words)), LINE
        if is_arc:
            zero = self._offsets.zero if self._absolute_centres else None
            sense = 1.0 if motion == 3 else -1.0
            way = arc(words, path.position, target, self._plane, sense, self._unit, zero)
        self._switch(cutting=cutting)
        path.move(target, self._speed(cutting=cutting), way, has_z=has_z, has_xy=has_xy)
        self._approach.after_move(has_z=has_z)

    def _plunges(self, words: Words, cutting: bool) -> bool:
        z = words.get("Z")
        return z is not None and (z < 0.0 or (z == 0.0 and cutting and not self._is_for_printer))

    def _move_in_machine(self, given: Coordinates) -> None:
        if self._motion not in (0, 1, None):
            raise InputError("G53 needs G0 or G1")
        path, place = self._path, {axis: self._offsets.from_machine(axis, v) for axis, v in given}
        self._switch(cutting=False)
        # A rapid to the top goes up first, and only as far as a delta can.
        stays_up = path.is_parked and place.get(2, 0.0) > path.position[2] - _NEAR_THE_TOP
        if 2 in place and self._motion != 1 and (stays_up or place[2] >= path.position[2]):
            path.rise(place.pop(2))
        if place:
            target = [place.get(axis, here) for axis, here in enumerate(path.position)]
            path.move(target, self._speed(cutting=self._motion == 1), has_z=2 in place)

    def _drill(self, words: Words) -> None:
        if self._plane != codes.PLANES[17]:
            raise InputError("a drilling cycle needs G17")
        assert self._motion is not None
        path, cycle = self._path, self._cycle or Cycle(self._motion)
        self._cycle, cycle.code = cycle, self._motion
        depth, r_plane, holes = cycle.read(words, self._unit)
        self._approach.before_drilling(words, self._unit, relative=self._relative)
        across = self._coordinates(words)
        self._switch(cutting=False)
        for _ in range(holes):
            start_z = path.position[2] if cycle.start_z is None else cycle.start_z
            top = (start_z if self._relative else self._offsets.zero[2]) + r_plane
            bottom = (top if self._relative else self._offsets.zero[2]) + depth
            if path.position[2] < top:
                path.move([*path.position[:2], top], 0.0, has_z=True)
            was_parked = path.is_parked
            path.move(self._target(across), 0.0, has_z=False)
            cycle.start_z = start_z = path.position[2] if was_parked else start_z
            clear = max(start_z, top) if self._returns_to_start else top
            path.stop()  # a blend would drag the drill sideways
            for stroke in cycle.strokes(top, bottom, clear):
                self._switch(cutting=stroke.at_feed)
                speed = self._speed(cutting=True) if stroke.at_feed else 0.0
                path.move([*path.position[:2], stroke.z], speed, has_z=True)
                path.stop()
                self._switch(cutting=False)
                if stroke.dwell:
                    path.wait(stroke.dwell)
            path.is_parked = was_parked and clear == start_z


def _printer_code(g_codes: list[float], m_codes: list[float], words: Words) -> str:
    """Return the code of a line that only a printer acts on, or nothing."""
    if not m_codes and g_codes in _RETRACTIONS and words.keys() <= {"S"}:
        return f"G{g_codes[0]:g}"
    if g_codes or len(m_codes) != 1:
        return ""
    is_full_feed = m_codes[0] == 220 and words.get("S", 100.0) == 100.0
    return f"M{m_codes[0]:g}" if is_full_feed or m_codes[0] in codes.PRINTER_CODES else ""
