"""Measures the firmware by its pins, on simavr and in simulated time.

With `--grbl ELF`, a build of GRBL 1.1 for the Uno is measured on the same paths, as a baseline.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "test"))

from support import controllers
from support.controllers import Plan, finish, homed, run_to, start_move, trapezoid
from support.grbl import fitting_settings

from triglide_ros.config.robot import load_robot
from triglide_ros.hardware.native.boards import BOARDS
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.avr import AvrBoard
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState

STEPS_PER_METER = 80000.0
TOP = 0.54


def shuttle(speed, legs):
    """All three carriages go down and up by up to 0.3 m, at `speed` and full acceleration."""
    duration, share = trapezoid(0.3, speed, 5.0)
    way = np.array([0.3, 0.3, 0.3]) if speed > 0.35 else np.array([0.3, 0.2171, 0.0533])

    def heights(times):
        down = sum((-1) ** leg * share(times - leg * duration)[0] for leg in range(legs))
        return TOP - 0.01 - np.outer(down, way)

    return legs * duration, heights


def circle():
    """The tool goes round a circle of 0.1 m radius in 2 s."""
    geometry = load_robot().geometry
    duration, share = trapezoid(0.2 * np.pi, 0.35, 1.7)

    def heights(times):
        angle = 2 * np.pi * share(times)[0]
        points = [0.1 * np.cos(angle), 0.1 * np.sin(angle), np.full(len(times), 0.2)]
        return geometry.inverse(np.column_stack(points))

    return duration, heights


class Run:
    """A motion, played from its own start, and every step that it made."""

    def __init__(self, bench, duration, heights):
        self.duration, self.heights = duration, heights
        times = np.arange(int(duration / SETPOINT_PERIOD) + 2) * SETPOINT_PERIOD
        plan = Plan(heights(times), (heights(times + 1e-6) - heights(times - 1e-6)) / 2e-6)
        start_move(bench, plan.positions[0] - bench.seen.positions)
        finish(bench)
        edges, sent_at, start = [], bench.now, list(bench.board.steps)
        since = len(bench.history)
        bench.observe = lambda: edges.append(bench.board.edges())
        bench.driver.submit(plan.chunk())
        seen = finish(bench)
        bench.observe = None
        self.trace = bench.trace(since)
        self.exact = seen.stream_state is StreamState.DONE
        self.exact &= bench.board.steps == plan.final_counts(bench.driver.settings)
        self.times, towers, self.after = np.vstack(edges).T
        self.times -= bench.board.now - (bench.now - sent_at)
        self.towers, self.before = towers.astype(int), self.after.copy()
        for tower in range(3):
            mine = self.towers == tower
            self.before[mine] = np.append(start[tower], self.after[mine][:-1])

    def fit(self, start=0.0, end=np.inf):
        """Return the delay [s] that best fits the steps to the plan, and the worst error left.

        The error [steps] peaks where the pins change, so it is taken on both sides of each step.
        """
        part = (start <= self.times - self.times[0]) & (self.times - self.times[0] <= end)

        def error(delay):
            heights = self.heights(self.times[part] - delay)
            planned = (heights[np.arange(part.sum()), self.towers[part]] - TOP) * STEPS_PER_METER
            return max(np.abs(planned - pins[part]).max() for pins in (self.before, self.after))

        best = minimize_scalar(error, bounds=(0, 0.3), method="bounded", options={"xatol": 1e-8})
        return best.x, best.fun

    def drift(self):
        """Return how much later [s] than planned the end is, compared with the beginning."""
        return self.fit(start=self.duration - 0.4)[0] - self.fit(end=0.4)[0]

    def step_rate(self):
        """Return the steps per second of the slowest carriage, over the fastest 0.1 s."""
        starts = np.arange(0, self.duration, 0.01)
        by_tower = [self.times[self.towers == tower] for tower in range(3)]
        counts = [np.searchsorted(t, starts + 0.1) - np.searchsorted(t, starts) for t in by_tower]
        return np.min(counts, axis=0).max() / 0.1


def off_circle(run):
    """Return how far [m] the tool strayed from the circle, whatever the time."""
    x, y, z = load_robot().geometry.forward(TOP + run.trace / STEPS_PER_METER).T
    return np.hypot(np.hypot(x, y) - 0.1, z - 0.2).max()


def stop_latency(board):
    """Return the longest time [s] from an emergency stop to the last step, over a busy line."""
    bench, longest = homed(board), 0.0
    for delay in np.arange(0.0, 0.03, 0.003):
        start_move(bench, -0.3)
        run_to(bench, 0.001)
        bench.run(delay)
        asked_at, edges = bench.board.now, []
        bench.observe = lambda edges=edges: edges.append(bench.board.edges())
        bench.driver.emergency_stop()
        bench.run(0.1)
        bench.observe = None
        longest = max(longest, np.vstack(edges)[:, 0].max(initial=0.0) - asked_at)
        bench.outcome(bench.driver.reset())
        bench.outcome(bench.driver.home())
    return longest


def line(board, name, figure, unit, target="", met=True):
    verdict = ("met" if met else "MISSED") if target else ""
    print(f"{board:7}{name:46}{figure:12.3f} {unit:9}{target:38}{verdict}", flush=True)
    return met


def measure(board):
    bench = homed(board, limits__carriage_speed=0.5)
    fast, long, curved = (
        Run(bench, *way) for way in (shuttle(0.5, 4), shuttle(0.35, 11), circle())
    )
    timing, rate, stop = bench.board.timing, fast.step_rate(), stop_latency(board)
    drift, first = abs(long.drift()) * 10 / long.duration, long.times[0]
    wrong = sum(not run.exact for run in (fast, long, curved))
    rate_target = ">= 40000 (GRBL 30000, Klipper 33000)"
    rows = [
        ("all three carriages, while streaming", rate, "steps/s", rate_target, rate >= 40000),
        ("shortest pulse", timing.pulse * 1e6, "us", ">= 2", timing.pulse >= 2e-6),
        ("streams that missed their counts", wrong, "", "0", not wrong),
        ("bytes that a real UART would lose", timing.overruns, "", "0", not timing.overruns),
        ("drift of the duration", drift * 1e3, "ms/10 s", "<= 1", drift <= 1e-3),
        ("emergency stop to last step", stop * 1e3, "ms", "<= 20", stop <= 0.02),
        ("setpoints to first step", first * 1e3, "ms"),
        ("tool off the circle", off_circle(curved) * 1e3, "mm"),
        ("RAM never touched", bench.board.spare_ram, "bytes"),
    ]
    for name, run in (("shuttle, 0.5 m/s", fast), ("shuttle, 0.35 m/s", long), ("circle", curved)):
        error = run.fit()[1]
        rows.append((f"worst error, {name}", error, "steps", "<= 1", error <= 1))
    return all([line(board, *row) for row in rows])  # noqa: C419 (every row is printed)


def measure_grbl(elf, acceleration):
    machine = controllers.settings(controller="grbl")
    harness = controllers.binaries("uno")[1]
    board = AvrBoard(machine, controllers.START, kind=BOARDS["uno"], elf=elf, harness=harness)
    wanted = fitting_settings(machine, acceleration)
    for number in (1, *sorted(wanted, reverse=True)):  # homing must be on before soft limits are
        for _ in range(100):
            board.advance()
        board.write(f"${number}={wanted[number]:g}\n".encode())
    for _ in range(100):
        board.advance()
    board.read()
    bench = Bench(make_driver(machine), board)
    bench.run_until(lambda: bench.seen.connected)
    bench.outcome(bench.driver.home())
    for name, way in (("shuttle", shuttle(0.35, 2)), ("circle", circle())):
        run, label = Run(bench, *way), f"{name}, $120 at {acceleration:g} x the limit"
        line("GRBL", f"worst error, {label}", run.fit()[1], "steps")
        line("GRBL", f"late by, {label}", run.drift() * 1e3, "ms")
    line("GRBL", f"tool off the {label}", off_circle(run) * 1e3, "mm")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grbl", type=Path, metavar="ELF")
    args = parser.parse_args()
    met = [measure(board) for board in BOARDS]
    for acceleration in (1, 2, 5) if args.grbl else ():
        measure_grbl(args.grbl, acceleration)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
