"""What share of a core each node takes, on an FLSUN SR with the model of its Klipper board."""

import argparse
import math
import os
import signal
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

import numpy as np
from measuring import report
from nodes import BARE, TRIGLIDE, started
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool
from support import klipper
from support.commands import EXAMPLES
from support.robots import FLSUN_SR
from support.ros import Peer, Process, start_node, wait_until

from triglide_interfaces.msg import PickCounts
from triglide_ros.cli.demo_belt import with_belt
from triglide_ros.client import Client, RobotError
from triglide_ros.config.robot import load_robot
from triglide_ros.config.writer import format_parameters
from triglide_ros.motion.files import read_program
from triglide_ros.nodes.bringup.processes import Bringup
from triglide_ros.nodes.runtime.network import private_domain, stay_local
from triglide_ros.nodes.runtime.node import LATCHED

NODES = ("trajectory", "hardware", "picker", "kinematics", "design_check")
PART_PERIOD = 3.0  # s: about 70% of what this robot can pick
QUOTA, PERIOD = 0.025, 0.1  # s of CPU in each period, as `docker run --cpus 0.25` allows


def cpu_seconds(pid):
    return time.clock_gettime(~pid << 3 | 2)  # the process's CPU clock, as Linux numbers it


def shares(pids, job):
    before, began = [cpu_seconds(pid) for pid in pids], time.monotonic()
    job()
    return (np.array([cpu_seconds(pid) for pid in pids]) - before) / (time.monotonic() - began)


@contextmanager
def throttled(pids):
    """Stop each process for the rest of a period once it has used its quota."""
    ended = threading.Event()

    def hold():
        allowed = {pid: cpu_seconds(pid) for pid in pids}
        while not ended.is_set():
            running, end = set(), time.monotonic() + PERIOD
            for pid in pids:
                allowed[pid] = min(allowed[pid], cpu_seconds(pid)) + QUOTA
                running.add(pid)
                os.kill(pid, signal.SIGCONT)
            while time.monotonic() < end:
                time.sleep(0.003)
                for pid in [pid for pid in running if cpu_seconds(pid) > allowed[pid]]:
                    os.kill(pid, signal.SIGSTOP)
                    running.remove(pid)

    thread = threading.Thread(target=hold)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


class Cell(ExitStack):
    """The board and the nodes. Each job runs for `seconds`, and counts what has arrived."""

    def __init__(self, seconds):
        super().__init__()
        self.seconds, self.arrived, self.failed = seconds, 0, []

    def start(self):
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.file, port, self.trace = folder / "robot.yaml", folder / "port", folder / "steps.csv"
        values = {key.replace("__", "."): value for key, value in FLSUN_SR.items()}
        values |= klipper.parameters("klipper") | {"hardware.steps_per_meter": 640000.0}
        self.file.write_text(format_parameters(values))
        values |= with_belt(Bringup(str(self.file))).overrides
        values |= {"simulated_belt.parts": 10_000, "picker.tray_counts": [1, 1]}
        values["simulated_belt.spacing"] = PART_PERIOD * values["simulated_belt.speed"]
        self.file.write_text(format_parameters(values | {"hardware.port": str(port)}))
        board = ("--board", "klipper", "--config", self.file, "--link", port, "--trace", self.trace)
        self.board = self.enter_context(Process(*TRIGLIDE, "sim-controller", *board))
        wait_until(port.exists, "the board")
        self.pids = [self._node(name).process.pid for name in NODES]
        self.robot = self.enter_context(Client("", 60.0))
        self.robot.wait_until_up()
        self.robot.home()
        self.robot.move_to((0.0, 0.0, 0.1))

    def _node(self, name):
        return self.enter_context(start_node(name, "/", {"config_file": self.file}))

    def _repeat(self, move):
        end = time.monotonic() + self.seconds
        while time.monotonic() < end:
            try:
                move()
                self.arrived += 1
            except RobotError as error:
                self.failed.append(str(error))
                time.sleep(0.5)

    def rest(self):
        time.sleep(self.seconds)

    def flower(self):
        workspace = load_robot(self.file).workspace
        program = read_program(EXAMPLES / "flower.gcode", (0.0, 0.0, 0.1), workspace)
        self._repeat(lambda: (self.robot.move_to((0.0, 0.0, 0.1)), self.robot.move(program)))

    def pick_and_place(self):
        self.robot.move_to((0.0, 0.0, 0.1))
        self._repeat(lambda: self.robot.pick_and_place((0.06, 0.03, 0.03), (-0.06, -0.03, 0.03)))

    def follow(self):
        self.robot.move_to((0.05, 0.0, 0.1))
        began = time.monotonic()
        while (since := time.monotonic() - began) < self.seconds:
            self.robot.follow((0.05 * math.cos(2 * since), 0.05 * math.sin(2 * since), 0.1))
            time.sleep(1 / 30 - since % (1 / 30))
        time.sleep(0.5)

    @contextmanager
    def belt(self):
        """Enter once the first part has been picked."""
        heard = [PickCounts()]
        self.robot.node.create_subscription(PickCounts, "pick_counts", heard.append, LATCHED)
        self.robot.call(*enable_picker(True))
        with start_node("belt_simulator", "/", {"config_file": self.file}):
            wait_until(lambda: heard[-1].picked, "a pick", 60.0)
            first = heard[-1]
            yield
            self.arrived += heard[-1].picked - first.picked
            lost = heard[-1].missed + heard[-1].dropped - first.missed - first.dropped
            self.failed += ["a part was not picked"] * lost
            self.robot.call(*enable_picker(False))
            wait_until(lambda: self.robot.state().activity == "idle", "the last pick")

    def steps_lost(self):
        planned = self.robot.move_to((0.0, 0.0, 0.1)).planned_counts
        time.sleep(0.5)
        self.board.stop()
        true = self.trace.read_text().rsplit("\n", 2)[-2].split(",")[1:]
        return sum(abs(int(a) - b) for a, b in zip(true, planned, strict=True))


def enable_picker(on):
    return SetBool, "picker/enable", SetBool.Request(data=on)


def cost(seconds):
    with started(*BARE, "publish") as (bare, _), Peer() as peer:
        peer.listen(JointState, "bare_states")
        (baseline,) = shares([bare.pid], lambda: time.sleep(seconds))
    print(f"The bare publisher takes {baseline:.3f} of a core. In brackets: the ratio to it.")
    print(f"{'':16}" + "".join(f"{name:>15}" for name in NODES))
    rows = {}
    with Cell(seconds) as cell:
        cell.start()
        # Something always listens, such as robot_state_publisher.
        cell.robot.node.create_subscription(
            JointState, "joint_states", lambda _: None, 50, raw=True
        )
        for job in (cell.rest, cell.flower, cell.pick_and_place, cell.follow, cell.belt):
            with job() if job == cell.belt else nullcontext():
                used = shares(cell.pids, cell.rest if job == cell.belt else job)
            rows[job.__name__] = used
            figures = "".join(f"{share:9.3f} ({share / baseline:.1f})" for share in used)
            print(f"{job.__name__:16}{figures}", flush=True)
    busiest, resting = np.max(list(rows.values())), rows["rest"].sum()
    return [
        report(name, share, at_most=target, detail=f"{share / baseline:.1f} × the bare publisher")
        for name, share, target in (
            ("the busiest node, cores", busiest, 0.2),
            ("all nodes at rest, cores", resting, 0.1),
        )
    ]


def on_a_quarter_core(seconds):
    met = []
    with Cell(seconds) as cell:
        cell.start()
        cell.robot.node.create_subscription(
            JointState, "joint_states", lambda _: None, 50, raw=True
        )
        for name in ("programs", "picks"):
            cell.arrived, cell.failed = 0, []
            with throttled(cell.pids):
                if name == "programs":
                    cell.flower()
                    cell.pick_and_place()
                else:
                    with cell.belt():
                        time.sleep(2 * seconds)
            total = cell.arrived + len(cell.failed)
            detail = "; ".join([f"{cell.arrived} of {total}", *sorted(set(cell.failed))])
            share = 100 * cell.arrived / max(total, 1)
            met.append(report(f"quarter core: {name} done, %", share, at_least=99, detail=detail))
        met.append(report("quarter core: steps lost", cell.steps_lost(), at_most=0))
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10.0, help="of each job")
    parser.add_argument("--throttled-seconds", type=float, default=100.0, help="0: leave it out")
    args = parser.parse_args()
    stay_local(force=True)
    with private_domain() as domain:
        os.environ["ROS_DOMAIN_ID"] = str(domain)
        met = cost(args.seconds) if args.seconds else []
        met += on_a_quarter_core(args.throttled_seconds) if args.throttled_seconds else []
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
