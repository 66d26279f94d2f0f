"""Simulated controllers on a bench, and carriage plans to stream to them."""

import fcntl
import functools
import itertools
import os
import tempfile
from pathlib import Path

import numpy as np
import pytest

from support import klipper
from support.grbl import ScriptedGrbl
from triglide_ros.config.robot import hardware_settings, load_robot
from triglide_ros.control.hardware import HardwareControl, make_simulated_board
from triglide_ros.errors import MissingDependencyError
from triglide_ros.hardware.native.boards import BOARDS
from triglide_ros.hardware.native.toolchain import build_firmware, build_harness
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.avr import AvrBoard
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.hardware.simulated.embedded import EmbeddedBoard
from triglide_ros.hardware.simulated.klipper.binary import on_simavr
from triglide_ros.hardware.simulated.klipper.board import KlipperBoard
from triglide_ros.link.setpoints import SETPOINT_PERIOD, Chunk, OutputChange, StreamState

NATIVE_KINDS = ("embedded", *BOARDS)
KINDS = ("klipper-elf",) if klipper.ELF else (*NATIVE_KINDS, "klipper", "klipper-uart")
TOP_SPEED = klipper.AVR_SPEED if klipper.ELF else 0.35
START = (-300, -420, -510)

_streams = itertools.count(1)


def missing(reason):
    """Skip for want of a tool; under CI, where the tools are installed, fail."""
    if os.environ.get("CI") == "true":
        pytest.fail(str(reason))
    pytest.skip(str(reason))


@functools.cache
def _folder():
    return tempfile.TemporaryDirectory()


@functools.cache
def binaries(kind):
    """Return the firmware for a board and the simavr harness, built once, with no warning."""
    folder = Path(os.environ.get("TRIGLIDE_TEST_BUILDS") or _folder().name, kind)
    folder.mkdir(exist_ok=True)
    with open(folder / "built", "a+") as record:
        fcntl.flock(record, fcntl.LOCK_EX)  # another worker may be building
        record.seek(0)
        if built := record.read().splitlines():
            return tuple(map(Path, built))
        try:
            built = build_firmware(kind, folder, ["-Werror"]), build_harness(folder, ["-Werror"])
        except MissingDependencyError as error:
            missing(error)
        print(*built, sep="\n", file=record)
    return built


def settings(kind=None, **changes):
    return hardware_settings(robot(kind, **changes))


def robot(kind=None, **changes):
    """Return the reference machine; `limits__floor=0` changes `limits.floor`.

    A `kind` of Klipper board brings its pins with it.
    """
    named = {
        name.replace("__", ".") if "__" in name else f"hardware.{name}": value
        for name, value in changes.items()
    }
    return load_robot(overrides=klipper.parameters(kind) | named)


def make_board(kind, wiring, steps=START, probe=None, drift=0.0):
    """`drift` is that of the clock of Klipper's model. The pins are mostly judged by the time."""
    if kind == "embedded":
        return EmbeddedBoard(wiring, steps, probe)
    if kind == "grbl":
        return ScriptedGrbl(wiring, steps)
    if kind == "klipper-elf":
        return on_simavr(wiring, steps, probe, elf=klipper.ELF, harness=binaries("ramps")[1])
    if kind in klipper.WIRINGS:
        return KlipperBoard(wiring, steps, probe, drift=drift)
    elf, harness = binaries(kind)
    return AvrBoard(wiring, steps, probe, kind=BOARDS[kind], elf=elf, harness=harness)


def connected(kind, steps=START, wiring=None, **changes):
    """Return a bench whose driver has connected. `wiring` is the truth, if the driver is wrong."""
    # A quick touch saves simulated time, which on simavr is real time too.
    believed = settings(kind, **{"homing_touch_speed": 0.02, **changes})
    bench = Bench(make_driver(believed), make_board(kind, wiring or believed, steps))
    bench.run_until(lambda: bench.seen.connected)
    return bench


class Controlled(Bench):
    """A bench with a `control`, whose `reports` it keeps."""

    def __init__(self, machine, board):
        super().__init__(make_driver(hardware_settings(machine)), board)
        self.control = HardwareControl(machine, self.driver, lambda: self.now, board)
        self.reports = []

    @classmethod
    def simulating(cls, machine):
        return cls(machine, make_simulated_board(machine, seed=1))

    @classmethod
    def of(cls, kind, steps=START, **changes):
        if kind == "grbl":
            changes["controller"] = "grbl"
        machine = robot(kind, **{"homing_touch_speed": 0.02, **changes})
        return cls(machine, make_board(kind, hardware_settings(machine), steps))

    def homed(self):
        outcome = self.outcome(self.control.home())
        assert outcome.success, outcome.message
        return self

    def step(self):
        super().step()
        if self.host_runs and (seen := self.control.update()):
            self.reports.append(seen)


def unhomed(kind):
    """Return why a board that has just started cannot move."""
    return "not homed, and the motors are off" if klipper.is_klipper(kind) else "not homed"


def homed(kind, **options):
    bench = connected(kind, **options)
    outcome = bench.outcome(bench.driver.home())
    assert outcome.success, outcome.message
    return bench


class Plan:
    """Carriage heights and velocities at each setpoint, as a stream of its own."""

    def __init__(self, positions, velocities, tool=False):
        self.stream = next(_streams)
        self.positions, self.velocities = np.array(positions), np.array(velocities)
        self.tool = np.broadcast_to(tool, len(self.positions)).copy()
        self.changes = []

    def __len__(self):
        return len(self.positions)

    @property
    def duration(self):
        return (len(self) - 1) * SETPOINT_PERIOD

    def chunk(self, first=0, end=None, revision=0):
        part = slice(first, end)
        arrays = self.positions[part], self.velocities[part], self.tool[part]
        end = len(self) if end is None else end
        changes = [OutputChange(*each) for each in self.changes if first <= each[0] < end]
        return Chunk(self.stream, revision, first, *arrays, end >= len(self), changes=changes)

    def steps(self, machine):
        """Return the unrounded steps of each setpoint."""
        return (self.positions - machine.switch_heights) * np.array(machine.steps_per_meter)

    def final_counts(self, machine):
        return np.rint(self.steps(machine)[-1]).astype(int).tolist()

    def stopped_at(self, first, acceleration=5.0):
        """Return this plan, with every carriage braking from setpoint `first` on."""
        velocity = self.velocities[first]
        duration = max(np.abs(velocity).max() / acceleration, SETPOINT_PERIOD)
        times = np.minimum(_times(duration), duration)[:, None]
        positions = self.positions[first] + velocity * (times - times**2 / (2 * duration))
        other = Plan(
            np.vstack([self.positions[:first], positions]),
            np.vstack([self.velocities[:first], velocity * (1 - times / duration)]),
            np.concatenate([self.tool[:first], np.full(len(times), self.tool[first])]),
        )
        other.stream = self.stream
        other.changes = [each for each in self.changes if each[0] < first]
        return other


def _times(duration):
    return np.arange(int(np.ceil(duration / SETPOINT_PERIOD - 1e-9)) + 1) * SETPOINT_PERIOD


def trapezoid(length, speed, acceleration):
    """Return the duration of a move over `length`, and its share done and rate as f(times)."""
    speed = min(speed, np.sqrt(length * acceleration))
    ramp, duration = speed / acceleration, length / speed + speed / acceleration

    def share(times):
        rising = np.clip(times, 0, ramp)
        falling = np.clip(times - (duration - ramp), 0, ramp)
        cruising = np.clip(times - ramp, 0, duration - ramp)
        done = acceleration * (rising**2 - falling**2) / 2 + speed * cruising
        return done / length, acceleration * (rising - falling) / length

    return duration, share


def move(start, by, speed=TOP_SPEED, acceleration=5.0, tool=False):
    """Return a plan that takes the carriages from `start` on by `by` [m], from rest to rest."""
    by = np.broadcast_to(by, 3)
    duration, share = trapezoid(max(np.abs(by).max(), 1e-12), speed, acceleration)
    done, rate = share(_times(duration))
    return Plan(start + np.outer(done, by), np.outer(rate, by), tool)


def dwell(start, seconds, tool=False):
    count = len(_times(seconds))
    return Plan(np.tile(start, (count, 1)), np.zeros((count, 3)), tool)


def start_move(bench, by, **options):
    """Submit a whole move from where the carriages stand, and return its plan."""
    plan = move(bench.seen.positions, by, **options)
    bench.driver.submit(plan.chunk())
    return plan


def finish(bench):
    """Run until the stream has ended, and return the snapshot."""
    bench.run_until(lambda: bench.seen.stream_state is not StreamState.RUNNING)
    return bench.seen


def run_to(bench, stream_time):
    bench.run_until(lambda: bench.seen.stream_time >= stream_time)


def peak_acceleration(trace, steps_per_meter=80000.0, window=20):
    """Return the highest acceleration [m/s²] in a trace of steps per ms, less its uncertainty.

    A second difference of positions that are each good to one step is good to four.
    """
    second = trace[2 * window :] - 2 * trace[window:-window] + trace[: -2 * window]
    return (np.abs(second).max() - 4) / steps_per_meter / (window / 1000) ** 2
