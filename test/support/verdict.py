"""What a random sequence did wrong: its pins and its results, against its orders."""

import numpy as np

from support import judge

PART_TOP = 0.02
REFUSED = ("INVALID_GOAL", "OUTSIDE_WORKSPACE", "NOT_READY")


def violations(run, pins):
    """Yield what is wrong, as sentences."""
    robot, times = run.rig.robot, pins.times
    heights = pins.steps / np.array(robot.steps_per_meter) + robot.workspace.switch_heights
    positions = judge.forward(robot, heights)
    ran = [p for p in run.permits if p.name == "pick" or _code(p) not in REFUSED]
    everything = ran + run.rises + run.steering
    if (time := judge.first_stray(times, positions, heights, everything)) is not None:
        yield f"at {time:.3f} s it strays to {positions[times.searchsorted(time)].round(4)}"
    for name, (low, high) in run.boxes.items():
        if _passes_through(positions, np.array(low), np.array(high)):
            yield f"the tool enters the box {name}"
    speed, acceleration = judge.limit_shares(heights, robot)
    if speed > 1.001 or acceleration > 1.01:
        yield f"the carriages take {speed:.3f} and {acceleration:.3f} of their limits"
    for since, until in run.stills:
        rows = (times > since + 0.004) & (times <= until)
        if np.ptp(pins.steps[rows], axis=0).any() or pins.tool[rows].any():
            yield f"the tool moves or burns between {since:.3f} and {until:.3f} s"
    yield from _beam_violations(run, times, positions, pins.tool)
    yield from _result_violations(run, times, positions, pins.outputs["valve"])
    yield from _grip_violations(run, pins, positions)


def _beam_violations(run, times, positions, is_on):
    stray = is_on.copy()
    for permit, start, end, blend in run.cuts:
        on_cut = judge.to_segment(positions, start, end) <= 2 * judge.ON_PATH
        on_cut &= (times >= permit.sent) & (times <= permit.until)
        stray &= ~on_cut
        burnt = np.sort(np.linalg.norm(positions[on_cut & is_on] - start, axis=1))
        gaps = np.diff(burnt, prepend=0.0, append=np.linalg.norm(end - start))
        if _code(permit) == "SUCCESSFUL" and gaps.max() > 5e-4 + blend:
            yield f"the cut of {permit.sent:.3f} s has a gap of {1000 * gaps.max():.1f} mm"
    for permit, _, end, blend in run.cuts:  # an M5 in a blend comes at the blend's middle
        stray &= np.linalg.norm(positions - end, axis=1) > blend * (permit.waypoints[1].tool > 0)
    if stray.any() or is_on[-1]:
        yield f"at {times[stray.argmax()]:.3f} s the beam is on, away from any cut"
    is_idling = is_on[1:] & (positions[1:] == positions[:-1]).all(axis=1)
    if (np.convolve(is_idling, np.ones(300)) == 300).any():
        yield "the beam is on while the tool stands"


def _result_violations(run, times, positions, valve):
    if sorted(map(id, run.answers)) != sorted(id(each.goal) for each in run.permits):
        yield "not every goal has exactly one result"
        return
    by_label = {getattr(each, "label", each): each for each in run.permits}
    for permit in run.permits:
        code, outcome = _code(permit), permit.goal.outcome.result()
        what = f"the {permit.name} of {permit.sent:.3f} s"
        lost_grip = "safe state" in outcome.message and valve[times <= permit.until].any()
        if (code == "HARDWARE_FAULT" and not lost_grip) or any(
            w in outcome.message for w in ("failed", "no way")
        ):
            yield f"{what} ends as {code}: {outcome.message}"
        if code == "PREEMPTED" and not any(time >= permit.sent for time in run.takeovers):
            yield f"{what} is preempted by nothing"
        before = by_label.get(getattr(permit, "after", None))
        if before and _code(before) in REFUSED and code == "SUCCESSFUL":
            yield f"{what} runs, though the goal before it was refused"
        for waypoint in getattr(permit, "waypoints", ()) if code == "SUCCESSFUL" else ():
            rows = (times >= permit.sent) & (times <= permit.until)
            nearest = np.linalg.norm(positions[rows] - waypoint.position, axis=1).min()
            if nearest > waypoint.blend_radius + 3e-4:
                yield f"{what} succeeds, {1000 * nearest:.1f} mm from a waypoint"


def _grip_violations(run, pins, positions):
    """A pick that succeeds has stayed on its part until it had lifted that by 5 mm."""
    on_belt = positions - np.outer(pins.belt, (1.0, 0.0, 0.0))
    for permit in run.permits:
        if permit.name == "pick" and _code(permit) == "SUCCESSFUL":
            rows = pins.outputs["valve"] & (positions[:, 2] < PART_TOP + 0.005)
            rows &= np.abs(positions[:, 1] - permit.part[1]) < 1e-4
            rows &= (pins.times >= permit.sent) & (pins.times <= permit.until)
            slip = np.abs(on_belt[rows, 0] - permit.on_belt[0]).max(initial=0.0)
            is_excused = any("hold" in each or "belt_fault" in each for each in run.log)
            if not rows.any() or (slip > 0.004 and not is_excused):
                yield f"the pick of {permit.sent:.3f} s succeeds, {1000 * slip:.1f} mm off"


def _code(permit):
    outcome = permit.goal.outcome
    return outcome.result().code.name if outcome.done() else None


def _passes_through(positions, low, high):
    """Whether the tool is in a box, or crosses a thin one, by more than a step."""
    margin = np.minimum(judge.ON_PATH, (high - low) / 4)
    is_thin = high - low < 4 * judge.ON_PATH
    if not is_thin.any():
        return ((positions > low + margin) & (positions < high - margin)).all(axis=1).any()
    beside = ((positions > low + margin) & (positions < high - margin))[:, ~is_thin].all(axis=1)
    side = np.where(beside, (positions - (low + high) / 2)[:, is_thin][:, 0], np.nan)
    sides = np.sign(side[~(np.abs(side) < judge.ON_PATH)])
    return (sides[1:] * sides[:-1] < 0).any()
