"""The motion side of the running robot, with no ROS and no thread of its own."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Executor, Future

import numpy as np

from triglide_ros.config.cell import make_belt, make_gripper, make_pick
from triglide_ros.config.robot import Robot
from triglide_ros.control.frames import OwnFrames
from triglide_ros.control.journal import Journal
from triglide_ros.control.recorder import Recorder
from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import Array
from triglide_ros.link.setpoints import Chunk
from triglide_ros.motion.execution.goals import Goal
from triglide_ros.motion.execution.outcome import Code, Outcome
from triglide_ros.motion.execution.source import Source
from triglide_ros.motion.execution.supervisor import Supervisor
from triglide_ros.motion.planning.joints.points import MAX_DURATION, JointPoints
from triglide_ros.motion.planning.planner import plan
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.program import TOOL, Program, Tool
from triglide_ros.motion.sources.jog import JogInput
from triglide_ros.motion.sources.joints import JointSource
from triglide_ros.motion.sources.manual import Lockout
from triglide_ros.motion.sources.planned import PlannedSource
from triglide_ros.motion.sources.program import ProgramSource
from triglide_ros.motion.sources.target import TargetInput
from triglide_ros.picking.source import PickSource

Position = Sequence[float] | Array

_REMEMBERED = 1000  # goals that a later one may name
_STREAM_GAP = 0.25  # s: joint trajectories that come closer together are one stream
_LOCKED_OUT = Outcome(
    Code.NOT_READY, "a stop, a pause or a fault came first; pause, then send again"
)
_UNKNOWN = Outcome(Code.INVALID_GOAL, "the goal that it is to follow is not known")


class ExpiredError(InputError):
    """By its stamp a trajectory is over already."""


class MotionControl:
    """Turns each kind of request into a goal for the `supervisor`. No two calls may overlap.

    Its owner passes reports to the supervisor, and calls `tick` every few milliseconds. What takes
    time to read or to look up is given as a function, which a worker calls.
    """

    def __init__(
        self,
        robot: Robot,
        send: Callable[[Chunk], None],
        workers: Executor,
        clock: Callable[[], float],
        recorder: Recorder | None = None,
    ) -> None:
        self._robot, self._clock = robot, clock
        self._machine = machine = robot.workspace, robot.limits
        self.supervisor = supervisor = Supervisor(
            *machine, robot.steps_per_meter, send=send, workers=workers, clock=clock
        )
        supervisor.set_speed_scale(robot.values["speed_scale"])
        self.belt, self.frames = make_belt(robot), OwnFrames(robot)
        self._jogs = JogInput(supervisor, clock, *machine)
        self._targets = TargetInput(supervisor, clock, *machine)
        self._trajectories = Lockout(supervisor, _STREAM_GAP, least=2)
        self._outcomes: OrderedDict[Hashable, Future[Outcome]] = OrderedDict()
        self.recorder = recorder or Recorder("trajectory", clock)
        self._journal = Journal(supervisor, self.recorder)

    def tick(self) -> None:
        self.supervisor.tick()
        if self.frames.is_due(now := self._clock()) and (state := self.supervisor.tool_state()):
            self.frames.record(now, state[0])
        self._journal.look(now)

    def move(
        self,
        read: Callable[[], Program],
        *,
        queued: bool = False,
        in_flight: bool = False,
        paused: bool = False,
        name: Hashable = None,
        after: Hashable = None,
    ) -> Goal:
        """Run a program. It may be given a `name`, by which a later one comes `after` it."""

        def validate() -> Source:
            if queued and in_flight:
                raise InputError("a goal is either queued or in_flight, not both")
            if after is not None and not queued:
                raise InputError("only a queued goal can name the goal that it follows")
            program = read()
            program.require_names(self._robot.outputs, self._robot.inputs)
            self._require_safe_beam(program)
            return ProgramSource(program, *self._machine, in_flight=in_flight and not paused)

        goal = Goal(validate, paused=paused, queued=queued, after=self._outcomes.get(after))
        if name is not None:
            self._outcomes[name] = goal.outcome
            while len(self._outcomes) > _REMEMBERED:
                self._outcomes.popitem(last=False)
        return self._submit(goal, _UNKNOWN if after is not None and not goal.after else None)

    def pick(self, locate: Callable[[], tuple[Position, Position]], seen_at: float) -> Goal:
        """Pick the part that was seen at the time `seen_at`. `locate` gives it, and its place."""

        def validate() -> Source:
            pick = make_pick(self._robot, *locate())
            pick.check()
            return PickSource(pick, self.belt.since(seen_at, self._clock()))

        return self._submit(Goal(validate, queued=True))

    def grip(self, gap: float) -> Goal:
        """Close or open a pick's gripper where the tool stands, after the goals before it."""
        robot = self._robot
        grips = gap < 0.5 * robot.values["pick.opening"]
        dwell = robot.values["pick.grip_time" if grips else "pick.release_time"]

        def stand(start: Array, keep_going: Callable[[], None]) -> Trajectory:
            waypoints = make_gripper(robot).waypoints(start.tolist(), dwell, grips=grips)
            return plan(Program.of(waypoints), start, *self._machine)

        def validate() -> Source:
            if not math.isfinite(gap):
                raise InputError(f"the gripper's position must be a finite number, not {gap}")
            return PlannedSource(stand, robot.workspace)

        return self._submit(Goal(validate, queued=True))

    def gripper_state(self) -> tuple[float, bool]:
        """Return the gripper's gap [m], and whether the vacuum input shows that it holds a part."""
        report, gripper = self.supervisor.hardware.report, make_gripper(self._robot)
        if not (report and gripper.is_on(report.tool, report.active_outputs)):
            return self._robot.values["pick.opening"], False
        return 0.0, gripper.vacuum_input in report.active_inputs

    def follow_points(self, read: Callable[[], JointPoints], start_time: float | None) -> Goal:
        """Follow a joint trajectory: from the clock's `start_time` on, or else from now."""
        now = self._clock()

        def validate() -> Source:
            points, ahead = read(), 0.0 if start_time is None else start_time - now
            if ahead > MAX_DURATION:
                raise InputError(f"its stamp is {ahead:.0f} s ahead; do the two clocks agree?")
            if (past := -ahead - points.times[-1]) > 0.0:
                raise ExpiredError(f"by its stamp it ended {past:.1f} s ago")
            return JointSource(points, *self._machine, now + ahead)

        self._trajectories.on_message(now)
        return self._submit(Goal(validate), _LOCKED_OUT if self._trajectories.is_locked else None)

    def jog(self, velocity: Position, age: float = 0.0) -> None:
        """Follow a tool velocity [m/s], sent `age` [s] ago, for a moment; or raise why not."""
        self._jogs.receive(np.array(velocity, dtype=float), age)

    def follow(self, position: Position, age: float = 0.0) -> None:
        """Make for a tool position [m], sent `age` [s] ago, without stopping; or raise why not."""
        self._targets.receive(np.array(position, dtype=float), age)

    def note_refusal(self, kind: str, error: TriglideError) -> str:
        """Keep why a command was refused that has nobody to answer to, and return that."""
        self.supervisor.last_error = f"{kind} refused: {error}"
        return self.supervisor.last_error

    def _require_safe_beam(self, program: Program) -> None:
        beams = np.flatnonzero(program.table[:, TOOL] == Tool.BEAM)
        if len(beams) and (state := self._robot.values["hardware.tool_safe_state"]) != "inactive":
            raise InputError(
                f"{program.place(int(beams[0]))}: a beam (M4) would stay on after a fault; set"
                f" hardware.tool_safe_state to inactive, not {state}"
            )

    def _submit(self, goal: Goal, refusal: Outcome | None = None) -> Goal:
        self._journal.watch(goal)
        self.supervisor.submit(goal, refusal)
        return goal
