"""Reads a shaft file, in the units that people draw in, into a `Design` in SI."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from triglide_ros.config.dump import is_dump, shaft_part
from triglide_ros.config.parameters import Parameter, Values, find, group
from triglide_ros.config.reader import parse_parameters, read_parameters
from triglide_ros.config.robot import PARAMETERS as ROBOT_PARAMETERS
from triglide_ros.config.robot import Robot, load_robot
from triglide_ros.config.shaft.drive import Motion, drive_pulley, find_duty
from triglide_ros.config.shaft.entries import Entry
from triglide_ros.config.shaft.loads import build_loads, build_notches
from triglide_ros.config.shaft.motor import build_motor
from triglide_ros.config.shaft.parameters import PARAMETERS
from triglide_ros.config.shaft.plausibility import likely_slips, odd_combinations, odd_motor
from triglide_ros.errors import InputError
from triglide_ros.paths import shared_path
from triglide_ros.shaft import (
    BEARING_TYPES,
    MATERIALS,
    Bearing,
    Design,
    FatigueModel,
    Limits,
    Material,
    Section,
    Shaft,
    Strength,
)
from triglide_ros.shaft.duty import Duty
from triglide_ros.shaft.loads import Load

__all__ = [
    "PARAMETERS",
    "build_design",
    "checked",
    "example_file",
    "load_design",
    "parse_changes",
    "parse_shaft",
    "read_shaft",
]

_NODES = ("design_check",)
_ENDURANCE_FACTORS = ("surface", "reliability", "other_factor", "cycles")


def example_file(*, from_robot: bool = False) -> Path:
    """Return the shipped worked example, or the shipped drive shaft."""
    return shared_path("config", "drive_shaft.yaml" if from_robot else "shaft.yaml")


def read_shaft(path: str | Path) -> Values:
    """Return what a shaft file gives, unchecked."""
    return shaft_part(read_parameters(path, _NODES), ROBOT_PARAMETERS)


def robot_of(path: str | Path) -> Robot:
    """Return the robot in a dump of the design check, and for any other shaft file the default."""
    return load_robot(path if is_dump(read_parameters(path, _NODES)) else None)


def parse_shaft(text: str) -> Values:
    """Return what the text of a shaft file gives, unchecked."""
    return shaft_part(parse_parameters(text.lstrip("\ufeff"), _NODES), ROBOT_PARAMETERS)


def parse_changes(changes: Iterable[str]) -> Values:
    """Parse `name=value` texts. Nothing after the `=` gives None, which removes the parameter."""
    values = {}
    for change in changes:
        name, equals, text = change.partition("=")
        name = name.strip().removesuffix(":")
        if not equals or len(change.splitlines()) != 1:
            raise InputError(f"{change!r} is not of the form gears.pinion.power_w=4000")
        find(PARAMETERS, name)
        try:
            values[name] = parse_shaft(f"ros__parameters:\n the.value: {text}")["the.value"]
        except (InputError, KeyError):
            raise InputError(f"{name}: cannot read {text[:40]!r}; write 1.5 or [1.5, 20]") from None
    return values


def checked(given: Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Values:
    """Return `given` after `changes`, each value within its declaration. A None change removes."""
    changes = changes or {}
    for name, value in changes.items():
        item = name.rpartition(".")[0]
        if value is None and "." in item and not group(given, item):
            raise InputError(f"{name} cannot be removed: there is no {item}")
    return {
        name: find(PARAMETERS, name).convert(value, name)
        for name, value in {**given, **changes}.items()
        if name != "use_sim_time" and not (name in changes and value is None)
    }


def default_in_effect(values: Values, parameter: Parameter) -> Any:
    """Return the default, or None where giving it beside `values` would not be the same shaft."""
    unused = ["shaft.reversing" if group(values, "drive") else "drive."]
    if not group(values, "motor"):
        unused.append("motor.")
    if parameter.name == "material.poisson_ratio" and "material.name" in values:
        return MATERIALS[values["material.name"]].poisson_ratio
    if "fatigue.endurance_limit_mpa" in values:
        unused += [f"fatigue.{key}" for key in _ENDURANCE_FACTORS]
    return None if parameter.name.startswith(tuple(unused)) else parameter.default


def load_design(
    path: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    robot: Robot | None = None,
    motion: Motion | None = None,
) -> Design:
    """Return the design in the file at `path` (default: the worked example), after `changes`."""
    path = path or example_file()
    # First alone, so that their own mistakes are not blamed on the file.
    checked({name: value for name, value in (changes or {}).items() if value is not None})
    given, robot = read_shaft(path), robot or robot_of(path)
    try:
        return build_design(checked(given, changes), robot, motion)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def build_design(
    values: Values, robot: Robot | None = None, motion: Motion | None = None
) -> Design:
    """Return the design that `checked` values describe.

    A `drive` group takes its loads from `robot` (default: the reference machine), over `motion` or
    else the whole workspace.
    """
    if not group(values, "drive"):
        return design_with(values, None)
    if "shaft.speed_rpm" in values or values.get("shaft.reversing") is False:
        name = "speed_rpm" if "shaft.speed_rpm" in values else "reversing"
        raise InputError(f"shaft.{name} comes from the robot when drive is given: remove it")
    return design_with(values, find_duty(Entry(values, "drive"), robot or load_robot(), motion))


def design_with(values: Values, duty: Duty | None) -> Design:
    """Return the design that `checked` values describe, under the `duty` of its drive."""
    shaft = _shaft(Entry(values, "shaft"), Entry(values, "bearings"))
    warnings = list(likely_slips(values))
    from_robot: list[Load] = []
    if duty:
        drive = Entry(values, "drive")
        shaft = replace(shaft, speed=duty.shaft_speed, reversing=True)
        from_robot.append(drive_pulley(drive, duty))
        shaft.require_on_shaft("drive.pulley_position_mm", from_robot[0].position)
        if duty.carriage_force > duty.belt_tension:
            warnings.append(
                f"drive.belt_tension_n is {duty.belt_tension:g}, below the carriage force of "
                f"{duty.carriage_force:.4g} N: a strand can go slack and skip teeth"
            )
    loads = build_loads(values, shaft.speed, from_robot)
    for load in loads:  # before their keyways, which the file does not name
        shaft.require_on_shaft(f"{load.group}.{load.name}.position_mm", load.position)
    shaft = replace(shaft, notches=build_notches(values))
    material, limits = _material(Entry(values, "material")), _limits(values)
    fatigue = _fatigue(Entry(values, "fatigue"), material.strength(shaft.thickest))
    motor = build_motor(values)
    warnings += [*odd_combinations(shaft, loads), *odd_motor(motor)]
    return Design(shaft, material, loads, limits, fatigue, tuple(warnings), duty, motor)


def _metres(entry: Entry, key: str, count: int, what: str) -> tuple[float, ...]:
    """Return a list of millimetres in metres; there must be `count`, if it is given at all."""
    sizes = entry.get(key) or ()
    if key in entry and len(sizes) != count:
        hint = "; write decimals with a point" if len(sizes) > count else ""
        raise InputError(
            f"shaft.{key} has {len(sizes)} value(s) for the {count} {what} "
            f"of shaft.step_ends_mm{hint}"
        )
    return tuple(size / 1000 for size in sizes)


def _shaft(entry: Entry, bearings: Entry) -> Shaft:
    for key in ("step_ends_mm", "diameters_mm"):
        if not entry[key]:
            raise InputError(f"shaft.{key} is empty")
    ends = [end / 1000 for end in entry["step_ends_mm"]]
    diameters = _metres(entry, "diameters_mm", len(ends), "step(s)")
    bores = _metres(entry, "bores_mm", len(ends), "step(s)") or (0.0,) * len(ends)
    return Shaft(
        tuple(map(Section, ends, diameters, bores)),
        _bearings(bearings, entry["bearings_mm"]),
        coupling=entry["coupling_mm"] / 1000 if "coupling_mm" in entry else None,
        speed=entry.times("speed_rpm", math.tau / 60),
        reversing=entry["reversing"],
        fillets=_metres(entry, "fillets_mm", len(ends) - 1, "shoulder(s)"),
        gravity=entry.get("gravity"),
    )


def _bearings(entry: Entry, positions: tuple[float, float]) -> tuple[Bearing, Bearing]:
    kinds, ratings = _pair(entry, "types"), _pair(entry, "dynamic_ratings_n")
    factors = entry.get("load_factors") or ()
    if "load_factors" in entry and len(factors) not in (2, 4):
        raise InputError(
            f"bearings.load_factors must be X and Y, once or for each bearing, not {len(factors)} "
            "value(s)"
        )
    # Bearing A's hold for B too, unless that is of another type.
    pairs = factors[:2], factors[2:] or (factors if kinds[0] == kinds[1] else ())
    along_y = along_z = _pair(entry, "stiffness_n_per_m")
    if "stiffness_z_n_per_m" in entry:
        if "stiffness_n_per_m" not in entry:
            raise InputError(
                "bearings.stiffness_n_per_m is missing, and bearings.stiffness_z_n_per_m needs it"
            )
        along_z = _pair(entry, "stiffness_z_n_per_m")
    first, second = (
        Bearing(x / 1000, BEARING_TYPES.get(kind), rating, pair or None, (y, z) if y else None)
        for x, kind, rating, pair, y, z in zip(
            positions, kinds, ratings, pairs, along_y, along_z, strict=True
        )
    )
    return first, second


def _pair(entry: Entry, key: str) -> tuple[Any, Any]:
    given = entry.get(key) if key in entry else (None,)
    if len(given) not in (1, 2):
        raise InputError(f"{entry.path}.{key} must have one value or two, not {len(given)}")
    return given[0], given[-1]


def _material(entry: Entry) -> Material:
    if "name" not in entry and "youngs_modulus_mpa" not in entry:
        raise InputError("give material.name or material.youngs_modulus_mpa")
    modulus = entry.times("youngs_modulus_mpa", 1e6)
    named = MATERIALS.get(entry.get("name")) or Material(modulus or 0.0, entry["poisson_ratio"])
    given_ratio = "poisson_ratio" in entry  # else its default would hide the table's
    material = replace(
        named,
        youngs_modulus=modulus or named.youngs_modulus,
        poisson_ratio=(entry["poisson_ratio"] if given_ratio else named.poisson_ratio),
        family=entry.get("family") or named.family,
        fatigue_strength=None,
        density=named.density if entry.get("density") is None else entry["density"],
    )
    yields, breaks = (entry.times(f"{key}_strength_mpa", 1e6) for key in ("yield", "tensile"))
    listed = named.fatigue_strength
    if listed and breaks:  # a weaker temper than the table's tires sooner
        listed *= min(breaks / (named.strengths[0].tensile_strength or breaks), 1.0)
    fatigue_strength = entry.times("fatigue_strength_mpa", 1e6) or listed
    return replace(material.with_strengths(yields, breaks), fatigue_strength=fatigue_strength)


def _limits(values: Values) -> Limits:
    entry = Entry(values, "criteria")
    return Limits(
        safety_factor=entry.get("safety_factor"),
        twist=entry.times("twist_deg_per_m", math.pi / 180),
        span_to_deflection=entry.get("span_to_deflection"),
        gear_slope=entry.get("gear_slope_rad"),
        bearing_slope=entry.get("bearing_slope_rad"),
        fatigue_safety_factor=entry.get("fatigue_safety_factor"),
        critical_speed_ratio=entry.get("critical_speed_ratio"),
        bearing_life=entry.times("bearing_life_h", 3600),
        motor_safety_factor=Entry(values, "motor")["safety_factor"],
        total_deflection=entry["total_deflection"],
    )


def _fatigue(entry: Entry, strength: Strength) -> FatigueModel:
    entry.refuse_beside("endurance_limit_mpa", *_ENDURANCE_FACTORS)
    endurance, breaks = entry.times("endurance_limit_mpa", 1e6), strength.tensile_strength
    if endurance and breaks and endurance > breaks:
        raise InputError(
            f"fatigue.endurance_limit_mpa: {endurance / 1e6:g} is above the tensile strength, "
            f"{breaks / 1e6:g} MPa"
        )
    return FatigueModel(
        method=entry["method"],
        surface=entry["surface"],
        reliability=entry["reliability"],
        other_factor=entry["other_factor"],
        endurance_limit=endurance,
        cycles=entry.get("cycles"),
    )
