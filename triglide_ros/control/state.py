"""What the robot is doing; and if it would refuse a move, why, and what to do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from triglide_ros.link.report import HELD, Report
from triglide_ros.motion.execution.source import State, Wait
from triglide_ros.motion.execution.supervisor import Supervisor

_SHOWN_JOBS = ("homing", "probing", "nudging")


@dataclass(frozen=True)
class RobotState:
    """The fields are those of `RobotState.msg`, which describes them."""

    activity: str
    ready: bool
    message: str
    remedy: str = ""
    waiting_at: str = ""
    held: bool = False
    speed_scale: float = 0.0
    silent_nodes: tuple[str, ...] = ()


def offline(nodes: Sequence[str], speed_scale: float = 0.0) -> RobotState:
    """Return the state of a robot whose `nodes` are not heard from."""
    subject = f"the {' and '.join(nodes)} {'nodes are' if len(nodes) > 1 else 'node is'}"
    message = f"{subject} not running: start the robot again"
    return RobotState("offline", False, message, "restart", "", False, speed_scale, tuple(nodes))


def state_of(supervisor: Supervisor) -> RobotState:
    report, scale, wait = supervisor.hardware.report, supervisor.speed_scale, supervisor.wait
    if report is None or supervisor.is_cut_off:
        return offline(["hardware"], scale)
    is_ready = report.ready and not report.hold
    activity, message, remedy = _progress(supervisor, wait) if is_ready else _refusal(report)
    if activity == "held" and supervisor.state is State.BRAKING:
        activity = State.BRAKING.value
    place = wait.place if wait else ""
    return RobotState(activity, is_ready, message, remedy, place, bool(report.hold), scale)


def _refusal(report: Report) -> tuple[str, str, str]:
    """Return the activity, the message and the remedy. What has to be mended first comes first."""
    if report.leaving:
        return "offline", report.reason, "restart"
    if not report.connected:
        return "offline", report.reason, ""
    if report.fault:
        return "fault", report.reason, "reset"
    if report.job:
        activity = report.job if report.job in _SHOWN_JOBS else "busy"
        return activity, f"{report.job}: wait until that has ended", ""
    if report.hold:
        return "held", report.hold, "release" if report.hold == HELD else ""
    if report.homed:
        return State.IDLE.value, report.reason, ""
    return State.IDLE.value, f"{report.reason}: run `triglide home`", "home"


def _progress(supervisor: Supervisor, wait: Wait | None) -> tuple[str, str, str]:
    state = supervisor.state
    if state is State.PAUSED and supervisor.awaits_resume:
        place = f" at {wait.place}" if wait else ""
        return state.value, f"paused{place}; run `triglide resume`", "resume"
    if not supervisor.speed_scale:
        return state.value, "the speed scale is 0: raise it with `triglide speed`", "speed"
    if wait and wait.input:
        level = "on" if wait.input.value else "off"
        return state.value, f"waiting for the input {wait.input.name} to be {level}", ""
    return state.value, "ready", ""
