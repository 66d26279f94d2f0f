"""The commands that send goals, as `Client` and `SimulatedRobot` share them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from triglide_ros.errors import InputError, RobotError
from triglide_ros.kinematics import Triple
from triglide_ros.motion.execution.outcome import REFUSALS
from triglide_ros.motion.program import Program, Waypoint, pick_and_place

_POLL = 0.05  # s


@dataclass(frozen=True)
class Arrival:
    """The end of a move: the tool's position [m] and the steps from each switch."""

    position: Triple
    counts: tuple[int, ...]
    planned_counts: tuple[int, ...]
    duration: float


class Result(NamedTuple):
    code: int
    message: str
    arrival: Arrival


class SentGoal(Protocol):
    """A goal on its way to the robot, or running there."""

    @property
    def pauses_reached(self) -> int: ...

    @property
    def waypoints_passed(self) -> int: ...

    @property
    def name(self) -> bytes:
        """What a later goal calls it."""

    @property
    def has_ended(self) -> bool: ...

    @property
    def can_be_reached(self) -> bool: ...

    def result(self, timeout: float | None = None) -> Result:
        """Raise RobotError if no result can come, and TimeoutError after `timeout` [s]."""

    def cancel(self) -> object: ...


@dataclass(frozen=True)
class MoveRequest:
    program: Program
    on_progress: Callable[[float], None] | None
    frame: str
    queued: bool = False
    in_flight: bool = False
    after: bytes | None = None


@dataclass
class _Chain:
    """Goals of which each is meant to start where the one before it ends."""

    last: QueuedMove | None = None


class QueuedMove:
    """The future end of a move."""

    def __init__(self, goal: SentGoal, program: Program, brake: Callable[[], None]) -> None:
        self._goal, self._program, self._brake = goal, program, brake
        self._chain = _Chain()

    def result(self, timeout: float | None = None) -> Arrival:
        """Wait for the end, or raise RobotError. After `timeout` [s] it raises TimeoutError.

        If the wait is interrupted, as by Ctrl-C, all of the client's moves are braked.
        """
        try:
            code, message, arrival = self._goal.result(timeout)
        except BaseException as reason:
            if not (isinstance(reason, RobotError | TimeoutError) and self._goal.can_be_reached):
                self._brake()
            if isinstance(reason, RobotError):
                self._chain.last = None
            raise
        if code in REFUSALS:
            self._chain.last = None  # its caller knows now, and decides what comes next
        if code:
            raise RobotError(self._program.in_own_terms(message), code)
        return arrival

    @property
    def waypoints_passed(self) -> int:
        """How many of its waypoints the robot is known to be done with."""
        return self._goal.waypoints_passed

    def done(self) -> bool:
        with suppress(RobotError, TimeoutError):
            self._goal.result(0.0)
        return self._goal.has_ended

    def cancel(self) -> bool:
        """Drop this move and those queued after it. Returns False if it has ended already."""
        if self._goal.has_ended:
            return False
        self._goal.cancel()
        return True

    def _may_be_refused(self) -> bool:
        try:
            return not self._goal.has_ended or self._goal.result(0.0).code in REFUSALS
        except RobotError:
            return False


class Commands(ABC):
    last_move: QueuedMove | None = None
    """What `move` or `queue` has sent last."""
    _chain: _Chain | None = None

    def move_to(self, position: Sequence[float], speed: float = 0.0, *, frame: str = "") -> Arrival:
        """Move in a straight line to `position` [m], at most at `speed` [m/s] unless that is 0."""
        return self.move([Waypoint(position, speed)], frame=frame)

    def pick_and_place(
        self,
        pick: Sequence[float],
        place: Sequence[float],
        *,
        lift: float = 0.03,
        dwell: float = 0.1,
        speed: float = 0.0,
        frame: str = "",
    ) -> Arrival:
        """Descend on `pick`, switch the tool on, arch over to `place`, switch it off and rise."""
        return self.move(
            pick_and_place(pick, place, lift=lift, dwell=dwell, speed=speed), frame=frame
        )

    def pick_from_belt(
        self,
        position: Sequence[float],
        seen_at: float,
        place: Sequence[float],
        *,
        frame: str = "",
        place_frame: str = "",
    ) -> Arrival:
        """Pick the part that was at `position` [m] at the time `seen_at` [s], and place it.

        That time is ROS's, as `now` gives it.
        """
        if not 0.0 < seen_at < 2**31:
            raise InputError(f"seen_at must be a time in ROS seconds, not {seen_at:g}")
        program = Program.of([Waypoint(place)])
        sent = self._send_pick(position, seen_at, place, frame, place_frame)
        return QueuedMove(sent, program, self._cancel_goals).result()

    def move(
        self,
        path: Program | Iterable[Waypoint],
        on_progress: Callable[[float], None] | None = None,
        *,
        in_flight: bool = False,
        on_pause: Callable[[str], None] | None = None,
        frame: str = "",
    ) -> Arrival:
        """Run a path, given in `frame`, to its end. On Ctrl-C or SIGTERM the robot brakes on it.

        It takes over from whatever is running: after braking that, or else `in_flight`.
        At each of a program's pauses, `on_pause` is told the reason, and it waits for `resume`.
        """
        program = _program_of(path)
        move = self._start(MoveRequest(program, on_progress, frame, in_flight=in_flight), _Chain())
        for count, pause in enumerate(program.pauses if on_pause else (), start=1):
            try:
                while move._goal.pauses_reached < count:
                    with suppress(TimeoutError):
                        return move.result(_POLL)
                on_pause(pause.reason)  # type: ignore[misc]
            except BaseException:
                if not move._goal.has_ended:
                    self._cancel_goals()
                raise
        return move.result()

    def queue(
        self,
        path: Program | Iterable[Waypoint],
        on_progress: Callable[[float], None] | None = None,
        *,
        frame: str = "",
    ) -> QueuedMove:
        """Have a path run after those before it, and return at once.

        If the one before it is refused, so is this, unless its `result` has already said so.
        """
        last = self._chain.last if self._chain else None
        after = last._goal.name if last and last._may_be_refused() else None
        request = MoveRequest(_program_of(path), on_progress, frame, queued=True, after=after)
        return self._start(request, last._chain if last and after else _Chain())

    def _start(self, request: MoveRequest, chain: _Chain) -> QueuedMove:
        move = QueuedMove(self._send_move(request), request.program, self._cancel_goals)
        move._chain = self._chain = chain
        chain.last = self.last_move = move
        return move

    @abstractmethod
    def _send_move(self, request: MoveRequest) -> SentGoal: ...

    @abstractmethod
    def _send_pick(
        self,
        position: Sequence[float],
        seen_at: float,
        place: Sequence[float],
        frame: str,
        place_frame: str,
    ) -> SentGoal: ...

    @abstractmethod
    def _cancel_goals(self) -> None:
        """Cancel all that this has sent, and return at rest."""


def _program_of(path: Program | Iterable[Waypoint]) -> Program:
    return path if isinstance(path, Program) else Program.of(path)
