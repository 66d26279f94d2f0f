"""The criteria that depend on speed: whirl and bearing life."""

from __future__ import annotations

import math
from collections.abc import Sequence

from triglide_ros.shaft.beam import Solution
from triglide_ros.shaft.bearings import rating_life
from triglide_ros.shaft.duty import DRIVE_PULLEY
from triglide_ros.shaft.model import Design
from triglide_ros.shaft.results import Criterion, NotChecked, Term
from triglide_ros.shaft.whirl import Rotor


def critical_speed(design: Design) -> Criterion | NotChecked:
    """Judge the first bending critical speed against a multiple of the running speed."""
    name, shaft, material = "critical_speed", design.shaft, design.material
    ratio = design.limits.critical_speed_ratio
    if ratio is None:
        return NotChecked(name, "needs criteria.critical_speed_ratio")
    if shaft.speed is None:
        return NotChecked(name, "needs shaft.speed_rpm")
    if material.density is None:
        return NotChecked(name, "needs material.density or material.name")
    masses = []
    for load in design.loads:
        if load.mass is None and design.duty and load.name == DRIVE_PULLEY:
            return NotChecked(name, "needs drive.pulley_kg")
        if load.mass is None:
            return NotChecked(name, f"needs {load.group}.{load.name}.mass_kg")
        masses.append((load.position, load.mass))
    rotor = Rotor(shaft, material.youngs_modulus, material.density, masses)
    value, position, limit = rotor.critical_speed(), rotor.antinode, ratio * shaft.speed
    terms = (
        Term("ω", shaft.speed, "rad/s"),
        Term("ratio", ratio),
        Term("carried mass", sum(mass for _, mass in masses), "kg"),
    )
    formula = "ω₁ ≥ ratio × ω, with ω₁² = Σ F y / Σ m y² over the first mode y"
    scale = rotor.scale_for(limit)
    return Criterion(
        name, value, limit, "rad/s", position, "", 1, scale, formula, terms, at_least=True
    )


def bearing_life(design: Design, solutions: Sequence[Solution]) -> Criterion | NotChecked:
    """Judge the shorter L10 life of the two bearings. The shaft's diameter has no say in it."""
    name, limit, speed = "bearing_life", design.limits.bearing_life, design.shaft.speed
    if limit is None:
        return NotChecked(name, "needs criteria.bearing_life_h")
    if speed is None:
        return NotChecked(name, "needs shaft.speed_rpm")
    lives = []
    for index, bearing in enumerate(design.shaft.bearings):
        if bearing.kind is None or bearing.rating is None:
            return NotChecked(name, "needs bearings.types and bearings.dynamic_ratings_n")
        for solution in solutions:
            thrust, y, z = solution.reactions[index]
            load = bearing.equivalent_load(math.hypot(y, z), abs(thrust))
            if load is None:
                return NotChecked(name, "needs bearings.load_factors: bearing A carries a thrust")
            exponent = bearing.kind.life_exponent
            life = rating_life(bearing.rating, load, exponent, speed)
            lives.append((life, index, solution.direction, bearing.rating, load, exponent))
    life, index, direction, rating, load, exponent = min(lives, key=lambda found: found[0])
    return Criterion(
        name,
        life,
        limit,
        "s",
        design.shaft.bearings[index].position,
        f"bearing {'AB'[index]}",
        direction,
        0.0,
        "10⁶ (C / P)^p revolutions at ω ≥ the limit, with P = max(Fr, X Fr + Y Fa)",
        (
            Term("C", rating, "N"),
            Term("P", load, "N"),
            Term("p", exponent),
            Term("ω", speed, "rad/s"),
        ),
        at_least=True,
    )
