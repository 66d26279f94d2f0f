"""The goals that have no outcome yet, in the order in which they came."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass

from triglide_ros.kinematics import Array
from triglide_ros.motion.execution.goals import TRANSITIONS, Goal, GoalState
from triglide_ros.motion.execution.outcome import PREEMPTED, REFUSALS, Code, Outcome
from triglide_ros.motion.execution.source import Source, Wait
from triglide_ros.motion.execution.timeline import Timeline

MAX_GOALS = 100
"""How many goals the queue holds, the running one included."""

_DROPPED = "a goal before it was refused: "


@dataclass(eq=False)
class _Entry:
    """What only the queue needs to know of a goal."""

    number: int
    arrived: float
    validation: Future[Source] | None
    ending: Outcome | None = None
    wait: Wait | None = None
    waited: float = 0.0


class GoalQueue:
    """The only one to change a goal's state. `answer` is called to give a goal its outcome."""

    def __init__(self, workers: Executor, answer: Callable[[Goal, Outcome], None]) -> None:
        self.is_paused = False
        self._entries: dict[Goal, _Entry] = {}
        self._workers, self._answer = workers, answer
        self._numbers = itertools.count()
        self._paused_at = self._resumed_at = -1  # numbers in the same series as the goals'

    @property
    def goals(self) -> list[Goal]:
        return list(self._entries)

    @property
    def live(self) -> list[Goal]:
        """The goals that have not been told to end."""
        return [goal for goal in self._entries if goal.state is not GoalState.ENDING]

    @property
    def admitted(self) -> list[tuple[Goal, Source]]:
        """The live goals that have been validated, with their sources."""
        goals = (goal for goal in self.live if goal.state is not GoalState.VALIDATING)
        return [(goal, goal.source) for goal in goals if goal.source]

    def playing(self, timeline: Timeline) -> list[tuple[Goal, Source]]:
        return [(g, g.source) for g in self._entries if g.source and g.source in timeline.ends]

    def ending_of(self, goal: Goal) -> Outcome | None:
        return self._entries[goal].ending

    def awaits_resume(self, goal: Goal) -> bool:
        """Return whether it was asked to start paused, and no `resume` has come since."""
        return goal.paused and self._entries[goal].number > self._resumed_at

    def add(self, goal: Goal, now: float, refusal: Outcome | None = None) -> None:
        if goal.queued and len(self._entries) >= MAX_GOALS:
            refusal = Outcome(Code.NOT_READY, f"the queue is full, with {MAX_GOALS} goals")
        refusal = refusal or _inherited_refusal(goal)
        validation = None if goal.source or refusal else self._workers.submit(goal.validate)
        self._entries[goal] = _Entry(next(self._numbers), now, validation)
        if refusal:
            self.finish(goal, refusal)

    def admit(self, arrived_by: float, refusal: str, *, is_moving: bool, is_held: bool) -> None:
        """Let validated goals queue up or take over, in order; or refuse them.

        A hold does not wait for a validation, or its release would start the goal.
        """
        for goal in self.live:
            if goal.state is not GoalState.VALIDATING:
                continue
            entry = self._entries[goal]
            is_pending = entry.validation and not entry.validation.done()
            if entry.arrived > arrived_by or (is_pending and not is_held):
                return
            if entry.validation and not is_pending and (error := entry.validation.exception()):
                self.finish(goal, Outcome.of_error(error))
            elif refusal:
                self.finish(goal, Outcome(Code.NOT_READY, refusal))
            else:
                goal.source = entry.validation.result() if entry.validation else goal.source
                if goal.source and goal.source.takes_over and is_moving and not self.is_paused:
                    self._enter(goal, GoalState.TAKING_OVER)
                else:
                    self.line_up(goal)

    def line_up(self, goal: Goal) -> None:
        """Have a goal wait for its turn, and tell those to end that have to make way for it."""
        self._enter(goal, GoalState.QUEUED)
        for earlier in self._before(goal):
            if not goal.queued or (earlier.source and earlier.source.is_manual):
                self.end(earlier, PREEMPTED)
        if not goal.queued and self._entries[goal].number > self._paused_at:
            self.is_paused = False

    def pause(self) -> None:
        self.is_paused, self._paused_at = True, next(self._numbers)

    def resume(self) -> None:
        self.is_paused, self._resumed_at = False, next(self._numbers)

    def start_waiting(self, goal: Goal, wait: Wait) -> None:
        self._enter(goal, GoalState.WAITING)
        self._entries[goal].wait, self._entries[goal].waited = wait, 0.0
        if wait.input is None:
            goal.pauses_reached += 1
            self.pause()

    def wait_of(self, goal: Goal) -> Wait | None:
        return self._entries[goal].wait if goal.state is GoalState.WAITING else None

    def keep_waiting(self, goal: Goal, active_inputs: Iterable[str], seconds: float) -> None:
        """Let `seconds` pass for a goal that waits, and is not paused."""
        entry = self._entries[goal]
        assert entry.wait is not None
        entry.waited, awaited = entry.waited + seconds, entry.wait.input
        if awaited is None or (awaited.name in active_inputs) == awaited.value:
            self._enter(goal, GoalState.QUEUED)
        elif entry.waited > awaited.timeout:
            missing = f"the input {awaited.name} was not {'on' if awaited.value else 'off'}"
            message = f"{entry.wait.place}: {missing} within {awaited.timeout:g} s"
            dropped = Outcome(Code.CANCELED, "a goal before it timed out")
            self.end_with_followers(goal, Outcome(Code.TIMED_OUT, message), dropped)

    def end(self, goal: Goal, outcome: Outcome, *, overrules: bool = False) -> None:
        """Note what a goal will be told, once the robot no longer moves for it."""
        if goal.state is not GoalState.ENDING:
            self._enter(goal, GoalState.ENDING)
        elif not overrules:
            return
        self._entries[goal].ending = outcome

    def end_with_followers(self, goal: Goal, outcome: Outcome, for_followers: Outcome) -> None:
        self.end(goal, outcome)
        later = self.goals[len(self._before(goal)) + 1 :]
        for follower in itertools.takewhile(lambda each: each.queued, later):
            self.end(follower, for_followers)

    def finish(self, goal: Goal, outcome: Outcome) -> None:
        """Answer a goal now. One that has been told to end gets that outcome instead."""
        self.end(goal, outcome)
        self._enter(goal, GoalState.ENDED)
        if goal.source:
            goal.source.has_ended = True
        self._answer(goal, self._entries.pop(goal).ending or outcome)
        for other in self.live:
            if other.after is goal.outcome and (refusal := _inherited_refusal(other)):
                self.end(other, refusal)
                if other.source is None:  # so nothing moves for it, or for those that name it
                    self.finish(other, refusal)

    def finish_ended(self, is_in_use: Callable[[Goal], bool]) -> None:
        """Answer the goals that have been told to end, and for which the robot does not move."""
        while goal := next(
            (g for g in self._entries if g.state is GoalState.ENDING and not is_in_use(g)), None
        ):
            self.finish(goal, PREEMPTED)

    def plan_ahead(self) -> None:
        """Plan each queued goal from the end of the one before, and refuse it if that fails."""
        end: Array | None = None
        for goal, source in self.admitted:
            if goal.state is GoalState.ENDING:  # along with one that has just been refused
                continue
            is_ahead = goal.queued and goal.trajectory is None
            try:
                end = source.prepare(end if is_ahead else None, self._workers)
            except Exception as error:
                self.finish(goal, Outcome.of_error(error))
                continue
            if end is None and goal.trajectory:
                end = goal.trajectory.end

    def follow(self, timeline: Timeline, tau: float, *, at_rest: bool) -> None:
        """Note each goal's progress at the plan's time `tau`, and answer those that lie behind."""
        playing = dict(self.playing(timeline))
        replaced = self._before(next(reversed(playing))) if playing else []
        for goal in self.live:
            if goal in playing:
                self._enter(goal, GoalState.RUNNING)
            elif goal in replaced:  # it was to come later, but another has taken over
                self.end(goal, PREEMPTED)
            elif goal.state is GoalState.RUNNING:  # a brake has left it out
                self.line_up(goal)
        for goal, source in playing.items():
            end, has_arrived = timeline.ends[source]
            self._note_progress(goal, source, timeline, end - min(tau, end))
            is_last = source is next(reversed(timeline.ends))
            if math.isinf(end) or end > tau or (is_last and not at_rest):
                continue
            if not has_arrived or (source.has_more and not is_last):
                self.finish(goal, PREEMPTED)
            elif source.has_more and goal.state is GoalState.RUNNING:
                source.on_arrival()
                self._enter(goal, GoalState.QUEUED)
            else:
                self.finish(goal, source.result)

    def _note_progress(self, goal: Goal, source: Source, timeline: Timeline, left: float) -> None:
        pieces = [piece for piece in timeline.pieces if source in piece.owners]
        if goal.trajectory is None:
            goal.duration = source.duration or pieces[-1].end - pieces[0].start + source.time_after
        own = [piece for piece in pieces if not piece.halt and list(piece.owners)[-1] is source]
        goal.trajectory = own[-1].trajectory if own else goal.trajectory
        if not (math.isnan(left) or math.isinf(left)):  # unless a brake comes first
            goal.remaining = left + source.time_after

    def _before(self, goal: Goal) -> list[Goal]:
        return list(itertools.takewhile(lambda other: other is not goal, self._entries))

    @staticmethod
    def _enter(goal: Goal, state: GoalState) -> None:
        assert state is goal.state or state in TRANSITIONS[goal.state], (goal.state, state)
        goal.state = state


def _inherited_refusal(goal: Goal) -> Outcome | None:
    """A goal that was to start where a refused one ends is refused for the same reason."""
    before = goal.after.result() if goal.after and goal.after.done() else None
    if before is None or before.code not in REFUSALS:
        return None
    return Outcome(before.code, _DROPPED + before.message.removeprefix(_DROPPED))
