"""Calibrates 100 simulated machines, and holds the worst of them to the targets."""

import sys
import time

import numpy as np
from measuring import report
from support.machines import bed_error, misbuilt, spans, tool_error, touches

from triglide_ros.calibration.fit import calibrate
from triglide_ros.config.robot import load_robot

MACHINES = 100
# Each figure's name and unit, and the most that any machine may show.
FIGURES = (
    ("bed, uncalibrated", "mm RMS", None),
    ("bed, 37 heights", "mm RMS", 0.02),
    ("tool, uncalibrated", "mm RMS", None),
    ("tool, 37 heights", "mm RMS", None),
    ("tool, and 12 distances", "mm RMS", 0.05),
    ("the slowest fit", "s", 1.0),
    ("1 mm errors not named", "of 2", 0),
    ("sound points named", "of 86", None),
)


def trial(nominal, seed):
    rng, times = np.random.default_rng(seed), []

    def fit(measurements):
        started = time.perf_counter()
        result = calibrate(nominal, measurements)
        times.append(time.perf_counter() - started)
        return result

    true = misbuilt(nominal, rng)
    heights, distances = touches(true, rng), spans(true, nominal, rng)
    flat, full, missed = fit(heights), fit(heights + distances), 0
    for data, wrong in ((heights, seed % 37), (heights + distances, 37 + seed % 12)):
        spoilt = list(data)
        spoilt[wrong] = data[wrong]._replace(value=data[wrong].value + rng.choice([-1e-3, 1e-3]))
        missed += fit(spoilt).outliers != [wrong]
    beds = [bed_error(true, believed, rng) for believed in (nominal, flat.workspace)]
    tools = [tool_error(true, each, rng) for each in (nominal, flat.workspace, full.workspace)]
    return *(1000 * np.array(beds + tools)), max(times), missed, len(flat.outliers + full.outliers)


def main():
    nominal = load_robot().workspace
    columns = np.array([trial(nominal, seed) for seed in range(MACHINES)]).T
    results = []
    for (name, unit, target), values in zip(FIGURES, columns, strict=True):
        label, median = f"{name}, {unit}, worst of {MACHINES}", f"median {np.median(values):.4g}"
        if target is None:
            print(f"{label:52}{values.max():10.4g}{'':22}{median}")
        else:
            results.append(report(label, values.max(), at_most=target, detail=median))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
