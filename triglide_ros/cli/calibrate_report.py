"""A fit, for a program and for a reader."""

import math
from typing import Any

import numpy as np

from triglide_ros.calibration.fit import Dimension, Fit
from triglide_ros.calibration.model import SWITCHES
from triglide_ros.errors import printable

_POOR_RMS = 0.1e-3  # m
_LARGE_SHIFT = 5e-3  # m


def result(fit: Fit) -> dict[str, Any]:
    """Return the fit in metres and radians."""
    return {
        "rms_before": fit.rms(fit.before),
        "rms_after": fit.rms(fit.after),
        "distance_rms_before": fit.rms(fit.before, distances=True),
        "distance_rms_after": fit.rms(fit.after, distances=True),
        "degrees_of_freedom": fit.spare,
        "dimensions": [each._asdict() for each in fit.dimensions],
        "held": fit.held,
        "outliers": [fit.measurements[index].label for index in fit.outliers],
        "measurements": [
            {
                "label": each.label,
                "kind": "distance" if fit.is_distance[index] else "height",
                "position": fit.positions[index],
                "before": fit.before[index],
                "after": fit.after[index],
                "outlier": index in fit.outliers,
            }
            for index, each in enumerate(fit.measurements)
        ],
        "home_position": fit.workspace.home_position,
        "warnings": warnings(fit),
    }


def warnings(fit: Fit) -> list[str]:
    found = [
        f"{fit.measurements[index].label} is an outlier: it differs from the others by"
        f" {1000 * abs(fit.after[index]):.3f} mm, and is left out"
        for index in fit.outliers
    ]
    worst = max(fit.rms(fit.after) or 0.0, fit.rms(fit.after, distances=True) or 0.0)
    if worst > _POOR_RMS:
        found.append(
            f"{1000 * worst:.3f} mm RMS remain: a measurement is wrong, the bed is not flat, or a"
            " joint has play"
        )
    shift = float(np.delete(fit.before - fit.after, np.flatnonzero(fit.is_distance)).mean())
    if abs(shift) > _LARGE_SHIFT:
        found.append(
            f"z = 0 moves {'up' if shift > 0 else 'down'} by {1000 * abs(shift):.1f} mm; check the"
            " height at which the probe triggers before going near the bed"
        )
    # The rail ends a fixed way below its switch, but carriage_min is a height above the bed.
    longer = max(each.after - each.before for each in fit.dimensions[SWITCHES])
    if longer > _LARGE_SHIFT:
        found.append(
            f"limits.carriage_min now lets a carriage go {1000 * longer:.1f} mm further below its"
            " switch; raise it if the rail ends before that"
        )
    return found


def text(fit: Fit) -> str:
    width = max(len(each.label) for each in fit.measurements) + 2
    lines = [f"{'residuals, mm':{width + 10}}{'x':>8}{'y':>8}{'before':>10}{'after':>10}"]
    for index, each in enumerate(fit.measurements):
        x, y, _ = np.round(1000 * fit.positions[index], 1) + 0.0
        kind = "distance" if fit.is_distance[index] else "height"
        lines.append(
            f"{each.label:{width}}{kind:10}{x:8.1f}{y:8.1f}{1000 * fit.before[index]:+10.4f}"
            f"{1000 * fit.after[index]:+10.4f}{'  outlier' if index in fit.outliers else ''}"
        )
    for name, distances in (("heights", False), ("distances", True)):
        before, after = fit.rms(fit.before, distances), fit.rms(fit.after, distances)
        if before is not None and after is not None:
            lines.append(
                f"{'RMS of ' + name:{width + 26}}{1000 * before:10.4f}{1000 * after:10.4f}"
            )
    lines += ["", f"{'':16}{'before':>10}{'after':>10}{'':5}standard uncertainty"]
    lines += [*map(_dimension, fit.dimensions), ""]
    if not fit.spare:
        lines.append(
            "there are only as many measurements as parameters: any data would fit, and none are"
            " left to estimate an uncertainty"
        )
    elif fit.spare < 3:
        lines.append(
            f"only {fit.spare} measurement{'s' * (fit.spare > 1)} to spare: the uncertainties are"
            " rough, and no outlier can be named"
        )
    lines += [f"held fixed: {what}: {why}" for what, why in fit.held.items()]
    return "\n".join(map(printable, lines))


def _dimension(each: Dimension) -> str:
    scale, unit = (math.degrees(1.0), "°") if each.is_angle else (1000.0, "mm")
    if each.uncertainty is not None:
        remark = f"± {scale * each.uncertainty:.3f}"
    else:
        remark = "unknown" if each.fitted else "held fixed"
    return f"{each.name:16}{scale * each.before:10.3f}{scale * each.after:10.3f} {unit:4}{remark}"
