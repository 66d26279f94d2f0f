"""Reads and writes tables of measurements."""

import difflib
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from triglide_ros.calibration.measurements import Distance, Height, Measurement
from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array, UnreachableError, Workspace
from triglide_ros.tables import Table

MAX_MEASUREMENTS = 5000

_POSITION, _OTHER, _DROPS = ("x", "y", "z"), ("x2", "y2", "z2"), ("drop1", "drop2", "drop3")
_HEADINGS = {
    name + unit: (name, scale)
    for name in (*_POSITION, *_OTHER, *_DROPS, "height", "distance")
    for unit, scale in (("", 1.0), ("_m", 1.0), ("_mm", 1000.0))
}
_REMARKS = {"name", "label", "point", "id", "no", "note", "remark", "comment", "date", "time"}


def parse_measurements(file: str, text: str, workspace: Workspace) -> list[Measurement]:
    """Return a table's measurements. Its positions are those that `workspace`'s robot reported."""
    try:
        table = Table(text, _is_header, "x, y and z (in metres), or x_mm, y_mm and z_mm")
        columns, found = _columns(table), []
        for line, cells in table.rows():
            row = {
                name: table.number(cells[index], line, table.names[index]) / scale
                for name, (index, scale) in columns.items()
                if cells[index]
            }
            try:
                found.append(_measurement(f"{file}:{line}", row, workspace))
            except (InputError, UnreachableError) as error:
                raise InputError(f"line {line}: {error}") from None
            if len(found) > MAX_MEASUREMENTS:
                raise InputError(f"more than the limit of {MAX_MEASUREMENTS} measurements")
        if not found:
            raise InputError("there are no measurements below the header")
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return found


def format_heights(heights: Iterable[Height]) -> str:
    """Return a table that stays true whichever robot file it is later read with."""
    rows = (",".join(f"{1000 * each:.6f}" for each in (*h.drops, h.value)) for h in heights)
    return "\n".join(["drop1_mm,drop2_mm,drop3_mm,height_mm", *rows, ""])


def _is_header(names: list[str]) -> bool:
    stems = {name.partition("_")[0] for name in names}
    return set(_POSITION) <= stems or set(_DROPS) <= stems


def _columns(table: Table) -> dict[str, tuple[int, float]]:
    """Return each column's index, and how many of its unit make a metre."""
    columns: dict[str, tuple[int, float]] = {}
    where = f"line {table.header_line}"
    for index, heading in enumerate(table.names):
        if heading in _HEADINGS:
            name, scale = _HEADINGS[heading]
            if name in columns:
                raise InputError(f"{where}: there are two columns for {name}")
            columns[name] = (index, scale)
        elif heading and heading.removesuffix("s") not in _REMARKS:
            # Not passed over, since a misspelt height would then count as 0.
            near = difflib.get_close_matches(heading, _HEADINGS, 1) or ["height_mm, or note"]
            raise InputError(f"{where}: unknown column {heading}; did you mean {near[0]}?")
    bare = [name for name in columns if name in table.names]
    if bare and any(scale != 1.0 for _, scale in columns.values()):
        raise InputError(
            f"{where}: beside millimetres the unit of {bare[0]} is ambiguous; call it"
            f" {bare[0]}_m or {bare[0]}_mm"
        )
    return columns


def _measurement(label: str, row: Mapping[str, float], workspace: Workspace) -> Measurement:
    def need(names: Sequence[str]) -> Array:
        for name in names:
            if name not in row:
                raise InputError(f"{name} is empty")
            if not abs(row[name]) <= 2.0 * max(workspace.switch_heights):
                raise InputError(
                    f"{name} is {row[name]:g} m, far beyond the machine; is it {name}_mm?"
                )
        return np.array([row[name] for name in names])

    def drops_at(names: Sequence[str]) -> Array:
        return workspace.switch_heights - workspace.geometry.inverse(need(names))

    if row.keys() & set(_DROPS) and row.keys() & set(_POSITION):
        raise InputError("give a position or drops, not both")
    drops = need(_DROPS) if row.keys() & set(_DROPS) else drops_at(_POSITION)
    if not row.keys() & {"distance", *_OTHER}:
        return Height(label, drops, float(need(["height"])[0]) if "height" in row else 0.0)
    other, distance = drops_at(_OTHER), float(need(["distance"])[0])
    if "height" in row:
        raise InputError("a row holds a height or a distance, not both")
    if distance <= 0.0 or np.allclose(drops, other, rtol=0.0, atol=1e-6):
        raise InputError("a distance must be above 0, and between two different positions")
    return Distance(label, drops, other, distance)
