"""Saves matplotlib figures, and draws what several of them show."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from triglide_ros.errors import InputError
from triglide_ros.files import atomic_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BOX_COLOUR = (0.9, 0.1, 0.45)
"""Red, green and blue of a keep-out box, in every viewer."""

_FORMATS = ("png", "svg", "pdf")


def draw_box(
    axes: Any, name: str, low: Sequence[float], high: Sequence[float], *, is_cut: bool = True
) -> None:
    """Draw a keep-out box between two corners [m] on axes in mm. One not cut is dashed."""
    (left, bottom), (right, top) = ([1000.0 * value for value in corner] for corner in (low, high))
    look = {"facecolor": (*BOX_COLOUR, 0.55 if is_cut else 0.0), "edgecolor": BOX_COLOUR}
    outline = [left, right, right, left], [bottom, bottom, top, top]
    axes.fill(*outline, linestyle="-" if is_cut else "--", zorder=1.5, **look)
    above = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center", "va": "bottom"}
    axes.annotate(name.replace("$", r"\$"), (0.5 * (left + right), top), fontsize=8, **above)


def picture_format(path: str | Path) -> str:
    """Return the format that a file's name asks for."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    return kind


def save_picture(figure: Figure, path: str | Path) -> None:
    with atomic_file(path, binary=True) as file:
        figure.savefig(file, format=picture_format(path), dpi=110)
