"""Measures the driver for Klipper's firmware, by the pins of its model.

With KLIPPER_ELF set to a build for the ATmega2560, the steps are timed on that as well.
"""

import multiprocessing
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from measuring import report
from nodes import TRIGLIDE, cpu_share, started
from scipy.optimize import minimize_scalar
from steppers import TOP, circle, shuttle
from support import klipper
from support.controllers import Plan, finish, homed, make_board, settings, start_move
from support.ros import wait_until
from support.scenarios import User

from triglide_ros.config.writer import format_parameters
from triglide_ros.hardware.simulated.klipper.steppers import Stepper
from triglide_ros.hardware.simulated.terminal import Terminal
from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState
from triglide_ros.nodes.runtime.network import private_domain, stay_local

FINE, TOP_SPEED = 640_000.0, 0.3125  # steps/m and m/s: 200,000 steps a second
FAST = {"hardware.steps_per_meter": FINE, "limits.carriage_speed": TOP_SPEED}
TRIALS = 40
SPEED = 0.2  # m/s


def record_model(board, rows):
    """Add a row for each step that the model makes: time [s], tower, and the count after it."""
    take, counts, mechanics = Stepper._take, list(board.steps), board.mechanics

    def recording(stepper, edges):
        if (tower := mechanics.towers.get(stepper._pin)) is not None:
            ordinals = np.arange(1, edges + 1)
            clocks = stepper._last + ordinals * (
                stepper._interval + stepper._add * (ordinals - 1) / 2
            )
            if stepper._toggles and not mechanics.chips[tower]:  # only a rising edge is a step
                clocks = clocks[(made[tower] + ordinals) % 2 == 1]
            made[tower] += edges
            way = 1 if mechanics.is_on(mechanics.wiring.direction[tower]) else -1
            after = counts[tower] + way * np.arange(1, len(clocks) + 1)
            counts[tower] += way * len(clocks)
            times = clocks / board.chip.frequency
            rows.append(np.column_stack([times, np.full(len(clocks), tower), after]))
        take(stepper, edges)

    made = [int(mechanics.is_on(pin)) for pin in mechanics.wiring.step]
    Stepper._take = recording
    return take


def distance_from_plan(kind, scale, speed, duration, heights):
    """Return the worst error, as a share of one step or 25 µs, or infinity if the end is wrong."""
    bench, rows = homed(kind, steps_per_meter=scale, limits__carriage_speed=speed), []
    times = np.arange(int(duration / SETPOINT_PERIOD) + 2) * SETPOINT_PERIOD
    plan = Plan(heights(times), (heights(times + 1e-6) - heights(times - 1e-6)) / 2e-6)
    start_move(bench, plan.positions[0] - bench.seen.positions, speed=speed)
    start, take = finish(bench).counts, Stepper._take
    if kind == "klipper-elf":
        bench.observe = lambda: rows.append(bench.board.edges())
    else:
        record_model(bench.board, rows)
    bench.driver.submit(plan.chunk())
    arrived = finish(bench).stream_state is StreamState.DONE
    Stepper._take = take
    if not arrived or bench.board.steps != plan.final_counts(bench.driver.settings):
        return np.inf
    when, towers, after = np.vstack(rows).T
    when, towers, before = when - when.min(), towers.astype(int), after.copy()
    for tower in range(3):
        before[towers == tower] = np.append(start[tower], after[towers == tower][:-1])

    def planned(at):
        return (heights(at)[np.arange(len(at)), towers] - TOP) * scale

    def error(shift):
        exact = planned(when + shift)
        allowed = np.maximum(np.abs(planned(when + shift + 25e-6) - exact), 1.0)
        return max((np.abs(exact - pins) / allowed).max() for pins in (before, after))

    return minimize_scalar(error, bounds=(0, 0.03), method="bounded", options={"xatol": 1e-7}).fun


def pins():
    cases = [("klipper", FINE, TOP_SPEED), ("klipper", 80e3, 0.35), ("klipper-uart", 80e3, 0.35)]
    cases += [("klipper-elf", 80e3, speed) for speed in (0.1, 0.25) if klipper.ELF]
    met = []
    for kind, scale, speed in cases:
        paths = [shuttle(speed, 2), *([circle()] if speed >= 0.35 else [])]
        worst = max(distance_from_plan(kind, scale, speed, *path) for path in paths)
        name = f"pins from plan, {kind} at {scale * speed:.0f} steps/s"
        met.append(report(name, worst, at_most=1, detail="of one step or 25 µs"))
    return met


def run_board(pipe, kind, changes):
    """Be the board, and answer each request with (time, steps) for each ms since the last."""
    named = {name.replace(".", "__"): value for name, value in changes.items()}
    board, trace = make_board(kind, settings(kind, **named), drift=klipper.DRIFT), []
    terminal = Terminal(board, lambda _: trace.append((time.monotonic(), *board.steps)))
    terminal.start()
    pipe.send(terminal.path)
    with suppress(EOFError):
        while pipe.recv():
            count = len(trace)
            pipe.send(np.array(trace[:count]))
            del trace[:count]


def fetched(pipe):
    pipe.send(True)
    return pipe.recv()


def load(up, port, user, pipe):
    """Shuttle over the whole height, with all three carriages at their limit."""
    pids = Path(f"/proc/{up.pid}/task/{up.pid}/children").read_text().split()
    (node,) = [
        pid for pid in pids if Path(port) in map(Path.resolve, Path(f"/proc/{pid}/fd").iterdir())
    ]
    goal = user.send(*[(0.0, 0.0, z) for z in (0.01, 0.29) * 8])
    wait_until(lambda: goal.feedback and goal.feedback[-1].progress > 0.01, "motion")
    began = fetched(pipe)[-1, 0]
    share = cpu_share([node], 10.0)
    trace = fetched(pipe)
    pace = len(trace) / 1000 / (trace[-1, 0] - began)  # below 1 if the model could not keep up
    wait_until(goal.answer.done, "the move's end", 60.0)
    result = goal.answer.result().result
    rate = np.abs(trace[500:, 1:] - trace[:-500, 1:]).min(axis=1).max() / 0.5
    return [
        report("moves that ran dry at that rate", not result.success, at_most=0),
        report("steps/s on all three carriages", round(rate, -2), at_least=200_000),
        report("hardware node, % of a core", share / pace, at_most=60, detail=f"pace {pace:.2f}"),
    ]


def latencies(kind, user, pipe, scale):
    """Time each order until the pins leave their course, or make their last step."""
    rng, delays = np.random.default_rng(0), {"stop": [], "emergency_stop": []}
    for order in [*delays] * TRIALS:
        user.go((0.0, 0.0, 0.29))
        goal = user.send((0.0, 0.0, 0.05), speed=SPEED)
        wait_until(lambda goal=goal: goal.feedback and goal.feedback[-1].progress > 0.05, "motion")
        time.sleep(rng.uniform(0.0, 0.1))
        asked = time.monotonic()
        user.trigger(order)
        wait_until(goal.answer.done, "the move's end")
        time.sleep(0.03)
        times, steps = fetched(pipe).T[:2]
        now = np.searchsorted(times, asked) - 1
        if order == "stop":
            course = steps[now] - SPEED * scale / 1000 * np.arange(len(steps) - now)
            late = np.flatnonzero(steps[now:] - course > 37.5e-6 * scale)[0]
        else:
            late = np.flatnonzero(steps[now:] == steps[-1])[0]
            user.trigger("reset")
            user.trigger("home")
        delays[order].append(1e3 * (times[now + late] - asked))
    return [
        report(name, np.percentile(ms, 95), at_most=target, detail=f"median {np.median(ms):.0f} ms")
        for name, ms, target in (
            (f"stop to braking, {kind}, p95 ms", delays["stop"], 80),
            (f"emergency stop to last step, {kind}, p95 ms", delays["emergency_stop"], 20),
        )
    ]


def nodes(kind, changes):
    spawn = multiprocessing.get_context("spawn")
    pipe, far_end = spawn.Pipe()
    spawn.Process(target=run_board, args=(far_end, kind, changes), daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        robot = Path(folder, "robot.yaml")
        robot.write_text(format_parameters(klipper.parameters(kind) | changes))
        command = (*TRIGLIDE, "up", "--config", robot, "--port", pipe.recv())
        with started(*command) as (up, _), User("") as user:
            user.trigger("home")
            met = load(up, command[-1], user, pipe) if changes else []
            return met + latencies(kind, user, pipe, FINE if changes else 80e3)


if __name__ == "__main__":
    stay_local(force=True)
    with private_domain() as domain:
        os.environ["ROS_DOMAIN_ID"] = str(domain)
        sys.exit(0 if all(pins() + nodes("klipper", FAST) + nodes("klipper-uart", {})) else 1)
