"""Shaft materials, and the steels that can be asked for by name."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from triglide_ros.errors import InputError


class Strength(NamedTuple):
    """The guaranteed strengths [Pa] of bars no thicker than `up_to` [m]."""

    up_to: float
    yield_strength: float | None
    tensile_strength: float | None = None


@dataclass(frozen=True)
class Material:
    """An isotropic material, in SI. `strengths` runs from the thinnest bars to the thickest."""

    youngs_modulus: float
    poisson_ratio: float
    strengths: tuple[Strength, ...] = (Strength(math.inf, None),)
    density: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        for _, yields, breaks in self.strengths:
            if yields is not None and breaks is not None and yields > breaks:
                raise InputError(
                    f"material.yield_strength_mpa: {yields / 1e6:g} is above "
                    f"material.tensile_strength_mpa, {breaks / 1e6:g}"
                )

    @property
    def shear_modulus(self) -> float:
        """G [Pa]."""
        return self.youngs_modulus / (2 * (1 + self.poisson_ratio))

    def strength(self, thickness: float) -> Strength:
        """Return the strengths of a bar `thickness` [m] across; past the table, its last row."""
        for row in self.strengths:
            if thickness <= row.up_to:
                return row
        return self.strengths[-1]

    def with_strengths(
        self, yield_strength: float | None, tensile_strength: float | None
    ) -> Material:
        """Return this material with the given strengths [Pa] at every thickness.

        One given alone wins over the table's other too: no steel breaks before it yields.
        """
        if yield_strength is not None and tensile_strength is not None:
            return replace(self, strengths=(Strength(math.inf, yield_strength, tensile_strength),))
        rows = (
            Strength(
                up_to,
                yield_strength or (yields and min(yields, tensile_strength or math.inf)),
                tensile_strength or (breaks and max(breaks, yield_strength or 0.0)),
            )
            for up_to, yields, breaks in self.strengths
        )
        return replace(self, strengths=tuple(rows))


def _steel(name: str, *rows: tuple[float, float, float]) -> tuple[str, Material]:
    """Make a steel from rows of (thickness [mm], yield [MPa], tensile strength [MPa])."""
    strengths = tuple(
        Strength(mm / 1000, yields * 1e6, breaks * 1e6) for mm, yields, breaks in rows
    )
    return name, Material(210e9, 0.3, strengths, 7850.0, name)


# Minimum values of EN 10025-2 (the first four) and EN 10083, as steel catalogues quote them.
MATERIALS: dict[str, Material] = dict(
    [
        _steel("S235", (16, 235, 360), (40, 225, 360), (100, 215, 360)),
        _steel("S275", (16, 275, 410), (40, 265, 410), (63, 255, 410), (80, 245, 410)),
        _steel("S355", (16, 355, 470), (40, 345, 470), (63, 335, 470), (80, 325, 470)),
        _steel("E295", (16, 295, 470), (40, 285, 470), (63, 275, 470), (80, 265, 470)),
        _steel("C45+N", (16, 340, 620), (100, 305, 580), (250, 275, 560)),
        _steel("C45+QT", (16, 490, 700), (40, 430, 650), (100, 370, 630)),
        _steel("42CrMo4+QT", (16, 900, 1100), (40, 750, 1000), (100, 650, 900), (160, 550, 800)),
    ]
)
