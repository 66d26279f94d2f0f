"""The supervisor, the real driver and a simulated controller on one simulated clock."""

import dataclasses
from concurrent.futures import Executor, Future

import numpy as np

from support import controllers, motion
from triglide_ros.config.robot import load_robot
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import SETPOINT_PERIOD
from triglide_ros.motion.execution.goals import Code, Goal
from triglide_ros.motion.execution.states import State
from triglide_ros.motion.execution.supervisor import Supervisor
from triglide_ros.motion.planning.joint_path import JointPlanner, JointPoints
from triglide_ros.motion.planning.online.retarget import ProgramInFlight
from triglide_ros.motion.planning.stages import vet_stages
from triglide_ros.motion.program import Program, Waypoint

STEP = 4e-5  # m: more than one step moves the tool


class AtOnce(Executor):
    def submit(self, job, *arguments):
        future = Future()
        try:
            future.set_result(job(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


class Supervised:
    """Plays the two nodes' parts. Setpoints take `delay` [s] to reach the driver."""

    def __init__(self, *, home=True, kind="embedded", **changes):
        self.robot = robot = load_robot(
            overrides={k.replace("__", "."): v for k, v in changes.items()}
        )
        self.bench = (controllers.homed if home else controllers.connected)(kind, **changes)
        self.delay, self.reports, self.listens = 0.001, True, True
        self._on_the_way, self._chunks, self._heard, self._ticked = [], [], (None, 0.0), 0.0
        self.supervisor = Supervisor(
            robot.workspace,
            robot.limits,
            robot.steps_per_meter,
            send=lambda chunk: self._on_the_way.append((self.bench.now + self.delay, chunk)),
            workers=AtOnce(),
            clock=lambda: self.bench.now,
        )
        self.bench.observe = self._relay
        self.bench.run(0.03)

    def _relay(self):
        bench, now = self.bench, self.bench.now
        while self.listens and self._on_the_way and self._on_the_way[0][0] <= now:
            self._chunks.append(self._on_the_way.pop(0)[1])
            bench.driver.submit(self._chunks[-1])
        seen = bench.seen
        news = (seen.stream, seen.stream_state, seen.revision, seen.rejected_revision, seen.ready)
        news += (seen.active_inputs, seen.active_outputs)
        if self.reports and (news != self._heard[0] or now >= self._heard[1] + 0.02):
            self._heard = (news, now)
            if seen.rejected_revision:
                refused = (seen.stream, seen.rejected_revision)
                self._chunks = [c for c in self._chunks if (c.stream, c.revision) != refused]
            values = {field.name: getattr(seen, field.name) for field in dataclasses.fields(Report)}
            self.supervisor.hear(Report(**{**values, "positions": tuple(seen.positions)}))
        if now >= self._ticked + 0.004 - 1e-9:
            self._ticked = now
            self.supervisor.tick()

    def submit(self, *waypoints, queued=False, in_flight=False):
        machine = self.robot.workspace, self.robot.limits

        def vet():
            program = Program.of(waypoints)
            planner = vet_stages(program, *machine)
            return ProgramInFlight(planner, program, *machine) if in_flight else planner

        goal = Goal(vet, queued=queued)
        self.supervisor.submit(goal)
        return goal

    def queue(self, *waypoints):
        return self.submit(*waypoints, queued=True)

    def submit_points(self, *tables, start_time=None):
        """Send a joint trajectory: times, positions, and perhaps their derivatives."""
        points, robot = JointPoints(*map(np.array, tables)), self.robot
        goal = Goal(
            lambda: JointPlanner(points, robot.workspace, robot.limits),
            start_time=start_time,
            streamed=True,
        )
        self.supervisor.submit(goal)
        return goal

    def outcome(self, goal):
        self.bench.run_until(goal.outcome.done)
        return goal.outcome.result()

    def move(self, *waypoints):
        return self.outcome(self.submit(*waypoints))

    def rest(self):
        self.bench.run(0.01)
        self.bench.run_until(lambda: self.supervisor.state in (State.IDLE, State.PAUSED))

    @property
    def position(self):
        """Where the tool is, by the steps that the controller has really made."""
        steps = np.array(self.bench.board.steps) / self.robot.steps_per_meter
        return self.robot.geometry.forward(steps + self.robot.workspace.switch_heights)

    def commanded(self):
        """Return the tool positions of the setpoints that took effect since the last call."""
        streams = {}
        for chunk in self._chunks:
            streams.setdefault(chunk.stream, [])[chunk.first :] = chunk.positions.tolist()
        self._chunks = []
        rows = [
            row for rows in streams.values() for row in (*[rows[0]] * 3, *rows, *[rows[-1]] * 3)
        ]
        return self.robot.geometry.forward(rows), SETPOINT_PERIOD

    def assert_smooth(self):
        """Return the commanded positions, which keep the limits and end where the steps do."""
        positions, period = self.commanded()
        motion.assert_within_limits(positions, period, self.robot.geometry, self.robot.limits)
        assert self.robot.workspace.contains(positions).all()
        assert np.abs(self.position - positions[-1]).max() <= STEP
        return positions


def at(position, **changes):
    """Return a homed rig whose tool stands at `position`."""
    rig = Supervised(**changes)
    assert rig.move(Waypoint(position)).code is Code.SUCCESSFUL
    rig.commanded()
    return rig


def speeds(positions):
    """Return the tool's speeds between commanded positions, from its first motion to its last."""
    return (
        np.trim_zeros(np.round(np.linalg.norm(np.diff(positions, axis=0), axis=1), 12))
        / SETPOINT_PERIOD
    )
