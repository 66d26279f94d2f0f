"""Queued goals, streamed targets and the speed override, through the real nodes, by the pins."""

import os
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from measuring import against, best_times, report
from support import controllers, klipper, motion
from support.commands import robot_up
from support.rig import Rig
from support.ros import TIMEOUT, wait_until
from support.supervised import at

from triglide_ros.client import Client
from triglide_ros.config import load_robot
from triglide_ros.config.writer import format_parameters
from triglide_ros.errors import TriglideError
from triglide_ros.motion import Program, Waypoint, pick_and_place
from triglide_ros.motion.planning import plan
from triglide_ros.motion.planning.braking import brake
from triglide_ros.motion.planning.online.retarget import Aim, retarget
from triglide_ros.nodes.runtime.network import private_domain, stay_local

ROBOT = load_robot()
MACHINE = ROBOT.workspace, ROBOT.limits
TRIALS = 40


def against_braking_first():
    rng, ratios, strays = np.random.default_rng(0), [], []
    while len(ratios) < 200:
        start, end, target = (motion.random_point(rng, ROBOT.workspace) for _ in range(3))
        try:
            running = plan(Program.of([Waypoint(end)]), start, *MACHINE)
            time = rng.uniform(0.0, running.duration)
            braking = brake(running, time, ROBOT.limits).motion
            straight = plan(Program.of([Waypoint(target)]), braking.end, *MACHINE)
        except TriglideError:
            continue
        motions = retarget(running, time, Aim(tuple(target)), *MACHINE)
        ratios.append(sum(m.duration for m in motions) / (braking.duration + straight.duration))
        points = np.vstack([m.sample(np.linspace(0.0, m.duration, 100)).position for m in motions])
        corners = np.array([braking.sample([0.0]).position[0], braking.end, target])
        strays.append(1000 * motion.distance_to_hull(points, corners))
    name, median = "change of target / braking first, worst of 200", np.median(ratios)
    return [
        report(name, max(ratios), at_most=1.0, detail=f"median {median:.3f}"),
        report("change of target: off the hull, mm", max(strays), at_most=0.5),
    ]


def with_boxes():
    """Twenty boxes stand among the arches, a millimetre below their lowest points."""
    corners = {}
    for n in range(20):
        x, y = -0.1 + 0.04 * (n % 5), -0.06 + 0.03 * (n // 5)
        corners[f"keep_out.box_{n}.min"] = (x, y, 0.0)
        corners[f"keep_out.box_{n}.max"] = (x + 0.035, y + 0.025, 0.009)
    boxed = load_robot(overrides=corners).workspace
    met, arch = [], pick_and_place((-0.07, 0.0, 0.01), (0.07, 0.02, 0.01))
    start, spiral = motion.spiral(2000)
    for name, job in (("an arch", (Program.of(arch), (0, 0, 0.1))), ("chords", (spiral, start))):
        jobs = [partial(plan, *job, each, ROBOT.limits) for each in (boxed, ROBOT.workspace)]
        met.append(against(f"{name}, with 20 boxes / with none", *best_times(*jobs), at_most=1.5))
    return met


def limits_in_flight():
    """Joins, replacements and changes of scale at random, on a simulated clock."""
    rng, rig = np.random.default_rng(0), at((0.0, 0.0, 0.1))
    for _ in range(400):
        waypoint = Waypoint(motion.random_point(rng, ROBOT.workspace), blend_radius=0.02)
        kind = rng.integers(4)
        if kind == 3:
            rig.supervisor.set_speed_scale(rng.choice([1.0, 1.0, rng.random()]))
        else:
            rig.submit(waypoint, queued=kind < 2, in_flight=kind == 2)
        rig.bench.run(rng.uniform(0.0, 0.4))
    rig.supervisor.stop("done")
    rig.rest()
    used = motion.shares(*rig.commanded(), ROBOT.geometry, ROBOT.limits)
    return [
        report(f"400 random changes: {name} / limit", share, at_most=most, detail=f"{share:.5f}")
        for name, share, most in zip(used._fields, used, (1.001, 1.01, 1.05), strict=True)
    ]


@contextmanager
def robot_on(kind):
    with tempfile.TemporaryDirectory() as folder:
        wiring, file = controllers.settings(kind), Path(folder, "robot.yaml")
        file.write_text(format_parameters({"path_tolerance": 2e-5, **klipper.parameters(kind)}))
        with Rig(controllers.make_board(kind, wiring), Path(folder, "port")) as rig:
            rig.waits_for_host = False
            with robot_up("--port", rig.link, "--config", file), Client(timeout=TIMEOUT) as robot:
                robot.home()
                yield rig, robot


def tool_positions(rig, since):
    heights = np.array(rig.history[since:]) / ROBOT.steps_per_meter + ROBOT.workspace.switch_heights
    return ROBOT.geometry.forward(heights)


def arches(rig, robot):
    paths = [
        pick_and_place((-0.07, 0.01 * (n % 4), 0.01), (0.07, -0.01 * (n % 3), 0.01))
        for n in range(12)
    ]

    def seconds_moving(run):
        robot.move_to((0.0, 0.0, 0.05))
        since = len(rig.history)
        run()
        return np.ptp(np.flatnonzero(np.diff(rig.history[since:], axis=0).any(axis=1))) / 1000

    queued = seconds_moving(lambda: [move.result() for move in [robot.queue(p) for p in paths]])
    whole = seconds_moving(lambda: robot.move([waypoint for path in paths for waypoint in path]))
    return [against("twelve queued arches / one program", queued, whole, "s", at_most=1.02)]


def following(rig, robot):
    start, way, speed = np.array([-0.07, -0.03, 0.1]), np.array([0.8, 0.6, 0.0]), 0.05
    robot.move_to(start)
    time.sleep(0.3)
    since, began, lags = len(rig.history), time.monotonic(), []
    for count in range(1, 91):
        now = time.monotonic() - began
        robot.follow(start + way * speed * now)
        lags.append(speed * now - (tool_positions(rig, -1)[0] - start) @ way)
        time.sleep(max(began + count / 30 - time.monotonic(), 0.0))
    along = ((tool_positions(rig, since) - start) @ way)[500:]
    aside = np.linalg.norm(np.cross(tool_positions(rig, since) - start, way), axis=1).max()
    speeds = (along[20:] - along[:-20]) / 0.02  # a step is 1% of this
    return [
        report("following: least speed / the target's", speeds.min() / speed, at_least=0.9),
        report("following: greatest speed / the target's", speeds.max() / speed, at_most=1.1),
        report("following: off the target's path, mm", 1000 * aside, at_most=0.5),
        report("following: greatest lag, mm", 1000 * max(lags[15:]), at_most=5),
    ]


def reactions(rig, robot):
    """Time each order until a carriage is three steps off the course that it was on."""
    rng = np.random.default_rng(0)

    def reaction(order):
        time.sleep(rng.uniform(0.25, 0.27))
        now = len(rig.history) - 1
        order()
        wait_until(lambda: len(rig.history) > now + 160)
        steps = np.array(rig.history[now - 100 : now + 160])[:, 0]
        course = steps[100] + (steps[100] - steps[0]) / 100 * np.arange(160)
        return np.argmax(np.append(np.abs(steps[100:] - course) > 2.5, True))

    rows = []
    for _ in range(TRIALS):
        robot.move_to((0.0, 0.0, 0.02))
        from_rest = reaction(lambda: robot.follow((0.0, 0.0, 0.29)))
        in_motion = reaction(lambda: robot.follow((0.0, 0.0, 0.02)))
        robot.stop()
        robot.queue([Waypoint((0.0, 0.0, 0.02), 0.2)])
        rows.append((from_rest, in_motion, reaction(lambda: robot.set_speed_scale(0.5))))
        robot.set_speed_scale(1.0)
    names = ("a target to the first steps", "a target to a change", "speed_scale to a change")
    return [
        report(
            f"{name}, p95 ms",
            np.percentile(ms, 95),
            at_most=most,
            detail=f"median {np.median(ms):.0f} ms",
        )
        for name, ms, most in zip(names, np.array(rows).T, (60, 60, 100), strict=True)
    ]


def main():
    met = []
    for kind in sys.argv[1:] or ("planning", "uno", "klipper"):
        print(f"-- {kind}")
        if kind == "planning":
            met += against_braking_first() + with_boxes() + limits_in_flight()
            continue
        with robot_on(kind) as (rig, robot):
            met += arches(rig, robot) + following(rig, robot) + reactions(rig, robot)
    return 0 if all(met) else 1


if __name__ == "__main__":
    stay_local(force=True)
    with private_domain() as domain:
        os.environ["ROS_DOMAIN_ID"] = str(domain)
        sys.exit(main())
