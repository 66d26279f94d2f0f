"""Saves matplotlib figures."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from triglide_ros.errors import InputError
from triglide_ros.files import atomic_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


def picture_format(path: str | Path) -> str:
    """Return the format that a file's name asks for."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    return kind


def save_picture(figure: Figure, path: str | Path) -> None:
    with atomic_file(path, binary=True) as file:
        figure.savefig(file, format=picture_format(path), dpi=110)
