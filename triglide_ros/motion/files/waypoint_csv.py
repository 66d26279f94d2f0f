"""Turns a table of waypoints into a program."""

import difflib
from array import array

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.motion.files.signal_columns import (
    SignalColumns,
    meant_heading,
    on_or_off,
    refuse_if_signal,
)
from triglide_ros.motion.program import (
    BLEND,
    COLUMNS,
    DWELL,
    SPEED,
    TOOL,
    Program,
    Tool,
    refuse_too_many,
)
from triglide_ros.tables import Table

_LENGTHS = {"": 1.0, "_m": 1.0, "_mm": 1000.0}
_SPEEDS = {
    **dict.fromkeys(("", "_m_s", "_m_per_s", "_mps"), 1.0),
    **dict.fromkeys(("_mm_s", "_mm_per_s", "_mmps", "_mm"), 1000.0),
    **dict.fromkeys(("_mm_min", "_mm_per_min"), 60_000.0),
}
_QUANTITIES = {
    "x": (0, _LENGTHS),
    "y": (1, _LENGTHS),
    "z": (2, _LENGTHS),
    "speed": (SPEED, _SPEEDS),
    "blend": (BLEND, _LENGTHS),
    "blend_radius": (BLEND, _LENGTHS),
    "dwell": (DWELL, {"": 1.0, "_s": 1.0, "_ms": 1000.0}),
    "tool": (TOOL, {"": 1.0}),
}
# By heading: the program's column, and how many of the heading's unit make the SI one.
_HEADINGS = {
    name + unit: (column, scale)
    for name, (column, units) in _QUANTITIES.items()
    for unit, scale in units.items()
}
_MAY_MEAN_SPEED = {"speed", "feed", "feedrate", "vel", "velocity", "vmax"}
_MAY_MEAN_MOTION = {*_QUANTITIES, "f", "v", "radius", "wait", "pause", "gripper"}
_ENOUGH_LABELS = 20  # different cells, to tell labels from on and off


def has_header(text: str) -> bool:
    try:
        _open(text)
    except InputError:
        return False
    return True


def parse_csv(text: str, blend: float = 0.0, path_tolerance: float = 0.0) -> Program:
    """Return the program in a table.

    Rows with no blend radius get `blend` [m], and may be on a curve within `path_tolerance` [m].
    """
    table = _open(text)
    signals = SignalColumns(table)
    columns, unused = _columns(table, signals.taken)
    rows, lines, tolerances = array("d"), array("l"), array("d")
    labels: dict[int, set[str]] = {index: set() for index in unused}
    for line, cells in table.rows(labelled=table.names[0] not in _HEADINGS):
        row = [0.0] * COLUMNS
        row[BLEND] = blend
        for column, (index, name, scale) in columns.items():
            cell = cells[index]
            if cell and column == TOOL:
                row[TOOL] = Tool.ON if on_or_off(cell, line, "tool") else Tool.OFF
            elif cell or column < 3:
                large = name.endswith(("_min", "_ms"))
                row[column] = table.number(cell, line, name, large=large) / scale
        if signals.taken:
            signals.read(len(lines), line, cells)
        for index, seen in labels.items():
            if len(seen) < _ENOUGH_LABELS:
                seen.add(cells[index])
        rows.extend(row)
        lines.append(line)
        tolerances.append(0.0 if BLEND in columns and cells[columns[BLEND][0]] else path_tolerance)
        refuse_too_many(len(lines))
    for index, seen in labels.items():
        refuse_if_signal(unused[index], seen, table.header_line)
    warnings = (f"passed over the columns {', '.join(unused.values())}",) if unused else ()
    program = Program(
        np.array(rows).reshape(-1, COLUMNS),
        lines,
        warnings,
        outputs=tuple(signals.outputs),
        waits=tuple(signals.waits),
    )
    return program.with_tolerance(np.array(tolerances)) if path_tolerance else program


def _open(text: str) -> Table:
    def is_header(names: list[str]) -> bool:
        return {"x", "y", "z"} <= {name.partition("_")[0] for name in names}

    return Table(text, is_header, "x, y and z (in metres), or x_mm, y_mm and z_mm")


def _columns(
    table: Table, taken: set[int]
) -> tuple[dict[int, tuple[int, str, float]], dict[int, str]]:
    """Return each known column's index, name and scale by its place in a program, and the rest."""
    columns: dict[int, tuple[int, str, float]] = {}
    unused, where = {}, f"line {table.header_line}"
    for index, name in enumerate(table.names):
        if name in _HEADINGS:
            column, scale = _HEADINGS[name]
            if column in columns:
                raise InputError(f"{where}: {columns[column][1]} and {name} say the same thing")
            columns[column] = (index, name, scale)
        elif name and index not in taken:
            # A column of labels does no harm, but a misspelt speed would run at full speed, and a
            # misspelt wait would not wait.
            if (meant := meant_heading(name)) and name not in (meant, meant.removesuffix("_s")):
                raise InputError(f"{where}: unknown column {name}; did you mean {meant}?")
            parts, near = name.split("_"), difflib.get_close_matches(name, _HEADINGS, 1, 0.75)
            if near or parts[0] in _MAY_MEAN_MOTION or _MAY_MEAN_SPEED.intersection(parts):
                known = near[0] if near else "x_mm, speed_mm_s, blend_mm, dwell_s or tool"
                raise InputError(f"{where}: unknown column {name}; did you mean {known}?")
            unused[index] = name
    in_millimetres = [name for _, name, scale in columns.values() if "_mm" in name and scale != 1.0]
    for _, name, _ in columns.values():
        if in_millimetres and name in ("x", "y", "z", "speed", "blend", "blend_radius"):
            unit = "m_s" if name == "speed" else "m"
            raise InputError(
                f"{where}: beside {in_millimetres[0]} the unit of {name} is ambiguous; call it"
                f" {name}_{unit} or {name}_m{unit}"
            )
    return columns, unused
