"""A `SimulatedRobot` that takes goals without waiting, and keeps the setpoints that it was sent."""

import numpy as np

from support import controllers, motion
from triglide_ros.config.robot import hardware_settings
from triglide_ros.link.setpoints import SETPOINT_PERIOD
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.execution.source import State
from triglide_ros.motion.planning.joints.points import JointPoints
from triglide_ros.motion.program import Program, Waypoint
from triglide_ros.testing import SimulatedRobot

STEP = 4e-5  # m: more than one step moves the tool


class Supervised:
    """`user` is the simulated robot. `changes` are those of `controllers.robot`."""

    def __init__(self, *, home=True, kind="embedded", robot=None, **changes):
        self.robot = robot or controllers.robot(kind, **{"homing_touch_speed": 0.02, **changes})
        board = controllers.make_board(kind, hardware_settings(self.robot))
        self.user = SimulatedRobot(self.robot, board=board)
        self.simulation = simulation = self.user.simulation
        self.bench, self.control = simulation.bench, simulation.motion
        self.supervisor, simulation.chunks = self.control.supervisor, []
        simulation.after_step.append(self._forget_rejected)
        if home:
            self.user.home()
        self.bench.run(0.03)

    def _forget_rejected(self):
        seen, chunks = self.simulation.hardware.latest, self.simulation.chunks
        refused = (seen.stream, seen.rejected_revision or None)
        while chunks and (chunks[-1].stream, chunks[-1].revision) == refused:
            del chunks[-1]

    def submit(self, *waypoints, **options):
        return self.control.move(lambda: Program.of(waypoints), **options)

    def queue(self, *waypoints):
        return self.submit(*waypoints, queued=True)

    def submit_points(self, *tables, start_time=None):
        """Send a joint trajectory: times, positions, and perhaps their derivatives."""
        return self.control.follow_points(lambda: JointPoints(*map(np.array, tables)), start_time)

    def outcome(self, goal):
        self.bench.run_until(goal.outcome.done)
        return goal.outcome.result()

    def move(self, *waypoints):
        return self.outcome(self.submit(*waypoints))

    def rest(self):
        self.bench.run(0.01)
        self.bench.run_until(lambda: self.supervisor.state in (State.IDLE, State.PAUSED))

    @property
    def is_idle(self):
        return self.supervisor.state is State.IDLE

    @property
    def position(self):
        """Where the tool is, by the steps that the controller has really made."""
        steps = np.array(self.bench.board.steps) / self.robot.steps_per_meter
        return self.robot.geometry.forward(steps + self.robot.workspace.switch_heights)

    def commanded(self):
        """Return the tool positions of the setpoints that took effect since the last call."""
        streams = {}
        for chunk in self.simulation.chunks:
            streams.setdefault(chunk.stream, [])[chunk.first :] = chunk.positions.tolist()
        self.simulation.chunks = []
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
