"""Reads a program file of either kind."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.files import read_text
from triglide_ros.kinematics import Workspace
from triglide_ros.motion.files.gcode import parse_gcode
from triglide_ros.motion.files.waypoint_csv import has_header, parse_csv
from triglide_ros.motion.program import (
    MAX_WAYPOINTS,
    PATH_TOLERANCE,
    POSITION,
    Program,
    refuse_too_many,
)
from triglide_ros.tables import HEADER_LINES

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_TABLES = (".csv", ".tsv")
_GCODE = (".gcode", ".gco", ".g", ".nc", ".ngc", ".tap", ".cnc")
_MOVE = re.compile(r"^[^;(MmXYZxyz\n]*[XYZxyz]", re.MULTILINE)
_TABLE_ROW = re.compile(r"^[^#0-9\n]*[0-9]", re.MULTILINE)


def read_program(
    path: str | Path,
    start: ArrayLike,
    workspace: Workspace,
    blend: float = 0.0,
    *,
    origin: Sequence[float] | None = None,
    path_tolerance: float = PATH_TOLERANCE,
    block_delete: bool = False,
) -> Program:
    """Read G-code or CSV waypoints for a tool that stands at `start` [m].

    `blend` [m] applies where the file does not say how to take corners: as `G64 P` in G-code, and
    as the blend column in a table. `origin` [m] is where the program's zero is. Chords that stand
    for a curve are followed within `path_tolerance` [m]. `block_delete` leaves out lines of G-code
    that begin with a slash.
    """
    text, suffix = read_text(path), Path(path).suffix.lower()
    try:
        is_table = suffix in _TABLES or (suffix not in _GCODE and _looks_like_table(text))
        if text.count("\n") > MAX_WAYPOINTS:  # counting takes a tenth of the time of reading
            rows = (_TABLE_ROW if is_table else _MOVE).finditer(text)
            refuse_too_many(sum(1 for _ in rows) - is_table * HEADER_LINES)
        if is_table:
            program = parse_csv(text, blend, path_tolerance)
            program.table[:, POSITION] += np.zeros(3) if origin is None else origin
        else:
            program = parse_gcode(
                text,
                np.asarray(start, dtype=float),
                workspace,
                blend,
                origin=origin,
                path_tolerance=path_tolerance,
                block_delete=block_delete,
            )
        return replace(program, name=str(Path(path).absolute()))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _looks_like_table(text: str) -> bool:
    has_codes = re.search(r"^\s*(n\d+\s*)?[gm]\d", text[:100_000], re.IGNORECASE | re.MULTILINE)
    return not has_codes and has_header(text)
