"""Times the shaft check against PyNiteFEA, and against itself with ten times the loads."""

import sys

from measuring import against, best_times, report
from support.shafts import random_design, solve_frame

from triglide_ros.config.shaft import load_design
from triglide_ros.paths import shared_path
from triglide_ros.shaft import check


def against_pynite(name, designs):
    ours, theirs = best_times(
        lambda: [check(design) for design in designs],
        lambda: [solve_frame(design) for design in designs],
    )
    each = 1e3 / len(designs)
    detail = f"{ours * each:.3g} ms against {theirs * each:.3g} ms"
    return report(f"{name}: times as fast as PyNiteFEA", theirs / ours, at_least=5, detail=detail)


def with_more_loads(count):
    few, many = ([random_design(seed, n) for seed in range(4)] for n in (count, 10 * count))
    base, ours = best_times(lambda: list(map(check, few)), lambda: list(map(check, many)))
    return against(f"{10 * count} loads: times as long as {count}", ours / 4, base / 4, at_most=15)


def main():
    drive = load_design(shared_path("config", "drive_shaft.yaml"))
    results = [
        against_pynite("worked example", [load_design()]),
        against_pynite("drive shaft", [drive]),
        against_pynite("20 random shafts", [random_design(seed) for seed in range(20)]),
        with_more_loads(10),
        with_more_loads(100),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
