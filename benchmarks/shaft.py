"""Times the shaft check against PyNiteFEA, and against itself with ten times the loads."""

import sys
import timeit
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "test"))

from support.shafts import random_design, solve_frame

from triglide_ros.config.shaft import load_design
from triglide_ros.paths import shared_path
from triglide_ros.shaft import check

ROUNDS = 15


def best_times(*jobs):
    """Return each job's best time [s]. They take turns, so that a busy machine slows them alike."""
    repeats = [max(1, round(0.01 / min(timeit.repeat(job, number=1, repeat=2)))) for job in jobs]
    rounds = [
        [timeit.timeit(job, number=count) / count for job, count in zip(jobs, repeats, strict=True)]
        for _ in range(ROUNDS)
    ]
    return [min(times) for times in zip(*rounds, strict=True)]


def line(name, figure, baseline, ratio, target, met):
    verdict = "met" if met else "MISSED"
    times = f"{figure * 1e3:9.3f} ms{baseline * 1e3:10.3f} ms"
    print(f"{name:34}{times}{ratio:7.1f}  {target:16}{verdict}")
    return met


def against_pynite(name, designs):
    ours, theirs = best_times(
        lambda: [check(design) for design in designs],
        lambda: [solve_frame(design) for design in designs],
    )
    ratio, count = theirs / ours, len(designs)
    return line(name, ours / count, theirs / count, ratio, ">= 5 x as fast", ratio >= 5)


def with_more_loads(count):
    few, many = ([random_design(seed, n) for seed in range(4)] for n in (count, 10 * count))
    base, ours = best_times(lambda: list(map(check, few)), lambda: list(map(check, many)))
    name, ratio = f"{10 * count} loads against {count}", ours / base
    return line(name, ours / 4, base / 4, ratio, "<= 15 x as long", ratio <= 15)


def main():
    print(f"{'':34}{'check':>12}{'baseline':>13}{'ratio':>7}  {'target':16}verdict")
    drive = load_design(shared_path("config", "drive_shaft.yaml"))
    results = [
        against_pynite("worked example, PyNiteFEA", [load_design()]),
        against_pynite("drive shaft, PyNiteFEA", [drive]),
        against_pynite("20 random shafts, PyNiteFEA", [random_design(seed) for seed in range(20)]),
        with_more_loads(10),
        with_more_loads(100),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
