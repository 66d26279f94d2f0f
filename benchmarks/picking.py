"""Picks from a simulated belt on a simulated clock, by the pins against the belt's true place."""

import sys

import numpy as np
from measuring import against, report
from support import motion
from support.conveyor import PLACE, Conveyor

from triglide_ros.motion import Program, pick_and_place
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.planning import plan

FAST = {"limits__carriage_speed": 0.48, "limits__carriage_acceleration": 8.0}
SLOW_BELT = 0.024  # m/s: a part is in reach for six cycles


def error(cell, across, change=None):
    """Return the tool's greatest distance [mm] from a part while it grips."""
    goal = cell.pick((-0.1 - 0.3 * cell.belt.speed, across, 0.02))
    if change:
        cell.rig.bench.run(change[0])
        cell.change_speed(change[1])
    is_picked = cell.rig.outcome(goal).code is Code.SUCCESSFUL
    return 1000 * cell.grip_error(goal) if is_picked else np.inf


def accuracy():
    def steady(speed, **machine):
        cell = Conveyor(speed, **machine)
        return max(error(cell, across) for across in (-0.05, -0.02, 0.01))

    changes = [
        error(Conveyor(speed), -0.02, (after, to))
        for speed, to in ((0.05, 0.15), (0.15, 0.05), (0.1, 0.0))
        for after in np.arange(0.0, 1.0, 0.15)
    ]
    return [
        report("0.05 to 0.15 m/s, mm", max(map(steady, (0.05, 0.1, 0.15))), at_most=0.2),
        report("0.2 m/s on a faster machine, mm", steady(0.2, **FAST), at_most=0.3),
        report("the belt changes speed at 0.2 m/s², mm", max(changes), at_most=1.5),
    ]


def grip_times(cell):
    times, on_belt, is_on = cell.tool()
    starts = np.flatnonzero(is_on[1:] & ~is_on[:-1]) + 1
    return times[starts], on_belt[starts] + np.outer(cell.pins.belt[starts], (1, 0, 0))


def cycle_time(speed):
    """Return the mean cycle [s] with parts always waiting, and that of one program."""
    cell = Conveyor(speed)
    cell.run_picker(spacing=0.5 * speed, count=40)
    times, places = (each[2:14] for each in grip_times(cell))
    arches = [point for part in places[1:] for point in pick_and_place(part, PLACE, lift=0.025)]
    machine, start = (cell.rig.robot.workspace, cell.rig.robot.limits), arches[-1].position
    whole = plan(Program.of(arches), start, *machine).duration
    return np.diff(times).mean(), whole / (len(times) - 1)


def picked(cycle, load, count, **changes):
    cell = Conveyor(SLOW_BELT, **changes)
    picker, parts = cell.run_picker(spacing=SLOW_BELT * cycle / load, count=count)
    return cell, picker.parts.counts, parts


def throughput():
    met = []
    for speed in (0.1, SLOW_BELT):
        cycle, standing = cycle_time(speed)
        name = f"picks a minute at {speed:g} m/s / one program"
        met.append(against(name, 60 / cycle, 60 / standing, "", at_least=0.9))
    count = round(600 * 0.7 / cycle)
    cell, counts, parts = picked(cycle, 0.7, count)
    robot, (positions, period) = cell.rig.robot, cell.rig.commanded()
    used = motion.shares(positions, period, robot.geometry, robot.limits)
    taken = [np.linalg.norm(parts - grip[0], axis=1).argmin() for grip in cell.grips()]
    miscounted = abs(counts.seen - count) + abs(counts.picked - len(set(taken))) + counts.waiting
    lost = np.abs(robot.geometry.inverse(cell.rig.position) - robot.geometry.inverse(positions[-1]))
    ahead, oldest = (picked(cycle, 1.5, 120, picker__look_ahead=n)[1].picked for n in (6, 0))
    return [
        *met,
        report("ten minutes at 70%: share picked", counts.picked / count, at_least=0.98),
        *(
            report(f"ten minutes: {name} / limit", share, at_most=most)
            for name, share, most in zip(used._fields, used, (1.001, 1.01, 1.05), strict=True)
        ),
        report("ten minutes: steps lost", round((lost * robot.steps_per_meter).max()), at_most=0),
        report("ten minutes: parts miscounted", miscounted, at_most=0),
        against("picks at 150% / first in, first out", ahead, oldest, "", at_least=1.1),
    ]


if __name__ == "__main__":
    sys.exit(0 if all([*accuracy(), *throughput()]) else 1)
