"""The hardware side of the running robot, with no ROS, no thread and no serial port."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Future

from triglide_ros.config.robot import Robot, hardware_settings
from triglide_ros.errors import InputError
from triglide_ros.hardware.driver import Driver, refusal
from triglide_ros.hardware.driver_state import Outcome, Snapshot
from triglide_ros.hardware.simulated.board import Board, bed_probe, unknown_start
from triglide_ros.hardware.simulated.embedded import EmbeddedBoard
from triglide_ros.hardware.workspace_guard import home_within, nudge_within, probe_within
from triglide_ros.link.names import require_name
from triglide_ros.link.report import HELD
from triglide_ros.link.setpoints import Chunk, StreamState
from triglide_ros.link.timeouts import PLANNER_SILENCE

_PERIOD_MOVING = 0.016  # s between reports
_PERIOD_RESTING = 0.18
_PATH_BRAKING = 2.5  # s that the planner is given to brake on the path, at shutdown
_LAST_WORD = 1.0  # s: DDS drops the messages that a listener has not read when their sender goes
_UNREADABLE = 3.0  # s after which an input that cannot be read counts as on
_HOLD_GRACE = 1.0  # s that the planner is given to begin braking for a hold
_SHUTTING_DOWN = "the hardware node is shutting down"
_PLANNER_GONE = "the trajectory node went away"

Order = Callable[[], Future[Outcome]]


class HardwareControl:
    """Its owner polls `driver`, and calls `update` after each poll. No two calls may overlap.

    `board` is the simulated board, if there is one. `latest` is the last snapshot that was due.
    """

    def __init__(
        self, robot: Robot, driver: Driver, clock: Callable[[], float], board: Board | None = None
    ) -> None:
        self.driver = driver
        self.latest = driver.snapshot(clock())
        self.is_planner_lost = False
        self._robot, self._clock, self._board = robot, clock, board
        self._condition: object = None
        self._has_had_contact = False
        self._deferred: list[tuple[Order, Future[Outcome]]] = []
        self._deferred_chunks: list[Chunk] = []
        self._unread_inputs: list[tuple[str, Future[Outcome]]] = []
        self._hold_inputs = [each.name for each in driver.settings.inputs if each.action == "hold"]
        self._inputs_on: list[str] = []
        self._inputs_read_at = clock()
        self._is_hold_set = False
        self._held_since: float | None = None
        self._hold_answers: list[Future[Outcome]] = []
        self._planner_listed_at = math.inf
        self._leaving_since: float | None = None
        self._rested_at: float | None = None
        self._is_retired = self._has_cut_a_move = False

    @property
    def is_busy(self) -> bool:
        """Whether an answer may still be on its way."""
        return self.latest.moving or not self._has_had_contact

    def submit(self, chunk: Chunk) -> None:
        """After a stall, a new stream waits until the inputs have been read again."""
        self.driver.set_time(self._clock())
        is_new = chunk.stream != self.driver.stream_number
        if self._deferred_chunks or (is_new and self.driver.is_catching_up):
            self._deferred_chunks.append(chunk)
        else:
            self._update_hold()
            self.driver.submit(chunk)

    def home(self) -> Future[Outcome]:
        return self._once_in_contact(lambda: home_within(self.driver, self._robot.workspace))

    def emergency_stop(self) -> Future[Outcome]:
        return self.driver.emergency_stop()

    def reset(self) -> Future[Outcome]:
        return self.driver.reset()

    def probe(self, distance: float, speed: float) -> Future[Outcome]:
        limits = self._robot.workspace, self._robot.values["hardware.probe_allowance"]
        return self._once_in_contact(lambda: probe_within(self.driver, *limits, distance, speed))

    def move_carriage(self, tower: int, distance: float) -> Future[Outcome]:
        workspace = self._robot.workspace
        return self._once_in_contact(lambda: nudge_within(self.driver, workspace, tower, distance))

    def set_motors(self, on: bool) -> Future[Outcome]:
        return self._once_in_contact(lambda: self.driver.set_motors(on))

    def set_output(self, name: str, on: bool) -> Future[Outcome]:
        return self._once_in_contact(lambda: self.driver.set_output(name, on))

    def set_hold(self, on: bool) -> Future[Outcome]:
        """Hold the robot, and answer once nothing moves; or release it, which starts nothing."""
        self._is_hold_set = on
        self._update_hold()
        answer: Future[Outcome] = Future()
        if on:
            self._hold_answers.append(answer)
        elif reason := self._hold_reason():
            answer.set_result(Outcome(False, reason))
        else:
            answer.set_result(Outcome(True, "released"))
        return answer

    def simulate_input(self, name: str, on: bool) -> Future[Outcome]:
        """Set an input of the simulated board. The answer comes once the driver has read it."""
        board = self._board
        try:
            require_name("input", name, [each.name for each in self.driver.settings.inputs])
        except InputError as error:
            return refusal(str(error))
        if board is None:
            return refusal("an input can be simulated only while hardware.port is empty")

        def order() -> Future[Outcome]:
            board.inputs[name] = on
            self._unread_inputs.append((name, Future()))
            return self._unread_inputs[-1][1]

        return self._once_in_contact(order)

    def update(self) -> Snapshot | None:
        """Return a snapshot if a report is due: something has changed, or its period is over."""
        if self._hold_inputs or self._is_hold_set:
            self._update_hold()
        if (self._deferred or self._deferred_chunks) and self._is_in_contact:
            self._give_deferred_orders()
        now, condition = self._clock(), self.driver.condition
        period = _PERIOD_MOVING if self.latest.moving else _PERIOD_RESTING
        is_due = condition != self._condition or now - self.latest.clock >= period
        if is_due:
            self._condition, self.latest = condition, self.driver.snapshot(now)
            self._has_had_contact |= self.latest.connected or self.latest.trouble
        if self._unread_inputs:
            self._answer_read_inputs()
        if self._hold_answers and not (self.latest.moving and self.latest.hold):
            self._answer_holds()
        return self.latest if is_due else None

    def watch_planner(self, is_listed: bool, silent_for: float | None, has_restarted: bool) -> bool:
        """Make the outputs safe if the planner has gone. Return False if that has to wait.

        `is_listed` is whether anyone offers setpoints, and `silent_for` [s] the age of the
        planner's last heartbeat, if it has one. Call it several times a second.
        """
        now = self._clock()
        if is_listed:
            self._planner_listed_at = now
        has_left = now > self._planner_listed_at + self.driver.settings.link_timeout
        if silent_for is not None:
            self.driver.on_planner_heard(silent_for)
        is_lost = has_left or has_restarted or (silent_for or 0.0) > PLANNER_SILENCE
        if is_lost != self.is_planner_lost:
            if not is_lost:
                self.driver.find_planner()
            elif not self.driver.lose_planner(_PLANNER_GONE):
                return False
        self.is_planner_lost = is_lost
        return True

    def wind_down(self, has_planner: bool, has_listeners: bool) -> bool:
        """Bring the machine to rest for good. Call it until it returns True.

        A planner is first given time to brake on the path, and listeners time to read why.
        """
        now, is_running = self._clock(), self.latest.stream_state is StreamState.RUNNING
        if self._leaving_since is None:
            self._leaving_since, self._has_cut_a_move = now, is_running
            self.driver.announce_retirement(_SHUTTING_DOWN)
        if not self._is_retired:
            if not (is_running and has_planner and now < self._leaving_since + _PATH_BRAKING):
                self._is_retired = True
                self.driver.retire(_SHUTTING_DOWN)
            return False
        if self.latest.moving:
            return False
        self._rested_at = self._rested_at or now
        return not (self._has_cut_a_move and has_listeners) or now >= self._rested_at + _LAST_WORD

    def _update_hold(self) -> None:
        now, driver = self._clock(), self.driver
        if (active := driver.active_inputs) is not None:
            self._inputs_on = [name for name in self._hold_inputs if name in active]
            self._inputs_read_at = now
        reason = self._hold_reason()
        driver.set_hold(reason)
        if reason is None:
            self._held_since = None
        elif self._held_since is None:
            self._held_since = now
        else:
            # On its path and within its jerk, the planner may take twice a carriage's own time.
            braking = 2 * driver.settings.speed / driver.settings.acceleration
            is_overdue = now > self._held_since + _HOLD_GRACE + driver.replace_lead + braking
            if is_overdue and self.latest.stream_state is StreamState.RUNNING:
                driver.abandon_stream("the planner did not brake for the hold")

    def _hold_reason(self) -> str | None:
        if self._hold_inputs and self._clock() > self._inputs_read_at + _UNREADABLE:
            name = self._hold_inputs[0]
            return f"the robot is held, as the input {name} cannot be read: check the controller"
        if self._inputs_on:
            return f"the robot is held while the input {self._inputs_on[0]} is on"
        return HELD if self._is_hold_set else None

    def _answer_holds(self) -> None:
        held = Outcome(True, "held, and at rest")
        outcome = held if self.latest.hold else Outcome(False, "the hold was released meanwhile")
        answers, self._hold_answers = self._hold_answers, []
        for answer in answers:
            answer.set_result(outcome)

    @property
    def _is_in_contact(self) -> bool:
        return self._has_had_contact and not self.driver.is_catching_up

    def _once_in_contact(self, order: Order) -> Future[Outcome]:
        """An Arduino is silent for 2 s after its port opens, and a launch script homes at once."""
        if self._is_in_contact and not self._deferred:
            return order()
        self._deferred.append((order, Future()))
        return self._deferred[-1][1]

    def _give_deferred_orders(self) -> None:
        chunks, self._deferred_chunks = self._deferred_chunks, []
        for chunk in chunks:
            self.driver.submit(chunk)
        deferred, self._deferred = self._deferred, []
        for order, answer in deferred:
            _relay(order(), answer)

    def _answer_read_inputs(self) -> None:
        assert self._board is not None
        for name, answer in self._unread_inputs[:]:
            on = name in self.latest.active_inputs
            if on == self._board.inputs[name]:
                self._unread_inputs.remove((name, answer))
                answer.set_result(Outcome(True, f"{name} is {'on' if on else 'off'}"))


def status_of(seen: Snapshot) -> dict[str, object]:
    """Return the fields of `HardwareStatus.msg`."""
    return {
        "connected": seen.connected,
        "homed": seen.homed,
        "fault": seen.fault,
        "message": seen.summary,
        "controller": seen.controller,
        "switches": list(seen.switches),
        "probe": seen.probe,
        "motors_on": seen.motors_on,
        "held": bool(seen.hold),
    }


def make_simulated_board(robot: Robot, seed: int | None = None) -> Board:
    """Return a simulated board of the robot's kind. `seed` fixes where the carriages start."""
    settings = hardware_settings(robot)
    machine = (settings, unknown_start(settings, seed), bed_probe(robot.geometry, settings))
    if settings.controller == "triglide":
        return EmbeddedBoard(*machine)
    if settings.controller == "klipper":
        from triglide_ros.hardware.simulated.klipper.board import KlipperBoard  # slow to import

        return KlipperBoard(*machine)
    raise InputError(
        f"hardware.controller {settings.controller} has no simulated board, so it needs a"
        " hardware.port"
    )


def _relay(source: Future[Outcome], target: Future[Outcome]) -> None:
    source.add_done_callback(lambda done: target.set_result(done.result()))
