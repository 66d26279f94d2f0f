"""Random orders for a simulated robot, each of which notes what it allows. `verdict` checks it."""

from contextlib import suppress

import numpy as np

from support import io, judge
from support.judge import Permit, between, hull, tube
from support.robots import FLSUN_SR
from support.supervised import Supervised
from support.verdict import PART_TOP, violations
from triglide_ros.errors import TriglideError
from triglide_ros.motion import Tool, Waypoint

BOXES = {
    "clamp": ((0.03, 0.02, 0.06), (0.06, 0.05, 0.11)),
    "sheet": ((-0.04, -0.06, 0.09), (-0.03999, 0.0, 0.16)),
}
PLACE, LIFT = np.array([0.0, 0.07, 0.02]), 0.025
MACHINES = {"reference": ("embedded", {}), "flsun": ("klipper", FLSUN_SR)}
WEIGHTS = {
    "queue": 5,
    "go": 2,
    "in_flight": 4,
    "again": 1,
    "refused": 1,
    "cut": 3,
    "points": 2,
    "target": 3,
    "stream": 1,
    "jog": 2,
    "pick": 3,
    "belt_fault": 1.5,
    "scale": 3,
    "stop": 1,
    "cancel": 1,
    "pause": 2,
    "resume": 2,
    "hold": 1,
    "stall": 1,
}


def make_rig(machine):
    kind, changes = MACHINES[machine]
    corners = {
        f"keep_out__{name}__{end}": corner
        for name, box in BOXES.items()
        for end, corner in zip(("min", "max"), box, strict=True)
    }
    door = {"inputs__barrier__action": "hold", "pick__output": "valve"}
    return Supervised(kind=kind, **io.wired(kind, **changes, **corners, **door))


class Sequence:
    """A few orders in quick succession. The rig is at rest before and after."""

    def __init__(self, rig, seed, weights=WEIGHTS, boxes=BOXES):
        self.rig, self.rng, self._weights, self.boxes = (
            rig,
            np.random.default_rng(seed),
            weights,
            boxes,
        )
        self.log, self.permits, self.cuts, self.stills = [], [], [], []
        self._targets, self._jogs, self.steering = [], [], [Permit("steering")]
        self._setpoints, self._chunks = {}, []
        self._last_aim = self._last_name = self._steps = None
        self._still_for = 0  # ms
        self.answers, self.takeovers, self.rises = [], [], []

    @property
    def now(self):
        return self.rig.bench.now

    def run(self, count=7):
        """Return what went wrong, as sentences."""
        rig, rng = self.rig, self.rng
        self._prepare()
        began, names = self.now, list(self._weights)
        chances = np.array(list(self._weights.values())) / sum(self._weights.values())
        rig.simulation.after_step.append(self._watch_link)
        for name in rng.choice(names, count, p=chances):
            self.log.append(f"{self.now:.3f} {name}")
            with suppress(TriglideError):
                getattr(self, f"_{name}")()
            rig.bench.run(rng.choice([0.0, 0.004, 0.02, 0.06, 0.15, 0.3]))
        self._finish()
        rig.simulation.after_step.remove(self._watch_link)
        return list(violations(self, rig.user.pins(began)))

    def _prepare(self):
        rig = self.rig
        rig.simulation.latency = self.rng.choice([0.001, 0.001, 0.012])
        rig.simulation.workers.delay = self.rng.choice([0.0, 0.0, 0.006, 0.02])
        rig.user.run_belt(self.rng.choice([0.0, 0.03, 0.06]), 0.2)
        while rig.position[2] > 0.2 or rig.position[2] < 0.04:
            rig.move(Waypoint((*rig.position[:2], 0.05 if rig.position[2] < 0.04 else 0.18)))
            if rig.position[2] > 0.2:  # a box is in the way
                rig.move(Waypoint(self._somewhere(1.0)))
        rig.bench.run(0.01)
        rig.simulation.chunks.clear()

    def _finish(self):
        rig = self.rig
        rig.simulation.belt.is_read = True
        rig.supervisor.set_speed_scale(1.0)
        with suppress(TriglideError):
            rig.supervisor.resume()
        deadline = self.now + 2.5
        rig.bench.run_until(lambda: rig.is_idle or self.now > deadline)
        rig.supervisor.stop("enough")
        rig.bench.run_until(lambda: rig.is_idle)
        rig.bench.run(0.03)

    def _somewhere(self, reach=None):
        point = self.rng.uniform((-0.08, -0.08, 0.04), (0.08, 0.08, 0.18))
        return self.rig.position + (reach or self.rng.choice([0.1, 0.4, 0.8])) * (
            point - self.rig.position
        )

    def _permit(self, name, goal, end, *, takes_over, **facts):
        """`end` is where the goal leaves the tool, for those that are queued behind it."""
        permit = Permit(name, goal)
        vars(permit).update(
            {"end": end, "sent": self.now, "last_corner": tube(PLACE, end), **facts}
        )
        self.permits.append(permit)
        self.takeovers += [self.now] * takes_over

        def answered(_):
            self.answers.append(goal)
            permit.until = self.now + 0.12  # a goal that is replaced hears of it as that is decided

        goal.outcome.add_done_callback(answered)
        return permit

    def _unfinished(self):
        return [each for each in self.permits if not each.goal.outcome.done()]

    def _program(self, waypoints, **options):
        name, queued = object(), options.get("queued", False)
        after = self._last_name if queued and self.rng.random() < 0.5 else None
        goal = self.rig.submit(*waypoints, name=name, after=after, **options)
        first, self._last_name = np.array(waypoints[0].position), name
        facts = {"first": first, "waypoints": waypoints, "label": name, "after": after}
        last = waypoints[-1]
        facts["last_corner"] = tube(last.position, last.position, last.blend_radius + judge.ON_PATH)
        facts["in_flight"] = options.get("in_flight", False)
        permit = self._permit(
            "program", goal, waypoints[-1].position, takes_over=not queued, **facts
        )
        for before in self._unfinished() * queued:  # it has its result before its last corner
            permit.allow(self.now, tube(before.end, first))
            permit.allow(self.now, before.last_corner)
        for one, two in zip(waypoints, [*waypoints[1:], waypoints[-1]], strict=True):
            permit.allow(self.now, tube(one.position, two.position))
            permit.allow(
                self.now, tube(one.position, one.position, one.blend_radius + judge.ON_PATH)
            )
        return permit

    def _waypoints(self):
        blends = self.rng.choice([0.0, 0.003, 0.01], self.rng.integers(1, 3))
        return [Waypoint(self._somewhere(), self.rng.choice([0.0, 0.0, 0.15]), b) for b in blends]

    def _queue(self):
        self._program(self._waypoints(), queued=True)

    def _go(self):
        self._program(self._waypoints())

    def _in_flight(self):
        self._last_aim = self._waypoints()
        self._program(self._last_aim, in_flight=True)

    def _again(self):
        self._program(self._last_aim or self._waypoints(), in_flight=True)

    def _refused(self):
        self._program([Waypoint(self._somewhere()), Waypoint((0.0, 0.05, 0.34))], queued=True)
        self._queue()

    def _cut(self):
        start = self._somewhere(0.1)
        end = start + self.rng.uniform(-0.025, 0.025, 3) * (1.0, 1.0, 0.0)
        last = Waypoint(end, 0.08, self.rng.choice([0.0, 0.003]), tool=self.rng.choice([0, 2]))
        kind = self.rng.choice(["queued", "in_flight", "paused"], p=[0.5, 0.4, 0.1])
        permit = self._program([Waypoint(start, tool=Tool.BEAM), last], **{kind: True})
        self.cuts.append((permit, start, end, last.blend_radius))

    def _points(self):
        count = self.rng.integers(1, 4)
        ends = [self._somewhere(0.3) for _ in range(count)]
        heights = self.rig.robot.geometry.inverse(np.array(ends))
        goal = self.rig.submit_points(np.cumsum(self.rng.choice([0.25, 0.4, 0.8], count)), heights)
        self._permit(
            "points",
            goal,
            ends[-1],
            takes_over=True,
            heights=heights,
            last_corner=tube(ends[-1], ends[-1]),
        )

    def _follow(self, target):
        self.rig.control.follow(target)
        self._targets.append((self.now, target))

    def _target(self):
        self._follow(self._somewhere() + self.rng.choice([0.0, 0.0, 0.0, -0.15]))

    def _stream(self):
        start, velocity = self.rig.position, self.rng.uniform(-0.1, 0.1, 3)
        for count in range(10):
            self._follow(start + velocity * count / 30)
            self.rig.bench.run(0.033)

    def _jog(self):
        velocity = self.rng.uniform(-0.25, 0.25, 3)
        for _ in range(self.rng.integers(1, 4)):
            self.rig.control.jog(velocity)
            self._jogs.append(velocity)
            self.rig.bench.run(0.05)

    def _pick(self):
        part = np.array([self.rng.uniform(-0.08, -0.02), self.rng.uniform(-0.04, 0.0), PART_TOP])
        origins = [each.end for each in self._unfinished()]
        goal = self.rig.control.pick(lambda: (part, PLACE), self.now)
        on_belt = part - (self.rig.simulation.belt.travel, 0.0, 0.0)
        end = PLACE + np.array([0.0, 0.0, LIFT])
        permit = self._permit("pick", goal, end, takes_over=False, part=part, on_belt=on_belt)
        goal.outcome.add_done_callback(lambda _: self._allow_rise(permit))
        for origin in origins:
            permit.allow(self.now, self._pick_region(part, origin))
        if self.rng.random() < 0.7 and not origins:  # so that the next orders find the tool low
            deadline, low = self.now + 1.2, self.rng.uniform(0.0201, 0.05)
            self.rig.bench.run_until(lambda: self.now > deadline or self.rig.position[2] < low)

    def _allow_rise(self, pick):
        """A pick has its result once the part is down, and then rises from it."""
        self.rises.append(Permit("rise", until=self.now + 0.5))
        self.rises[-1].allow(self.now, pick.last_corner)
        for later in self._unfinished():  # one that was given up ends elsewhere than at its place
            if later.name == "program":
                later.allow(self.now, tube(self.rig.position, later.first, 3 * judge.ON_PATH))

    @staticmethod
    def _pick_region(part, origin):
        """Over the belt and the place, but never below the part's top."""
        lowest = min(PART_TOP, origin[2]) - judge.ON_PATH
        corners = [(x, y) for x, y in (PLACE[:2], origin[:2], (-0.13, part[1]), (0.13, part[1]))]
        heights = (lowest, max(origin[2], PART_TOP + LIFT) + 0.005)
        around = hull(np.array([(*xy, z) for xy in corners for z in heights]), 0.03)
        return lambda points, found: around(points, found) & (points[:, 2] >= lowest)

    def _belt_fault(self):
        belt, kind = self.rig.simulation.belt, self.rng.integers(3)
        if kind == 0:
            belt.offset += 0.05
        elif kind == 1:
            belt.is_read = not belt.is_read
        else:
            belt.change_speed(0.0, 1.5)

    def _scale(self):
        self.rig.supervisor.set_speed_scale(self.rng.choice([0.0, 1.0, 1.0, 0.9, 0.1, 0.5]))

    def _still_after(self, at_rest):
        self.rig.bench.run_until(at_rest.done)
        since = self.now
        self.rig.bench.run(0.1)
        self.stills.append((since, self.now))

    def _stop(self):
        at_rest = self.rig.supervisor.stop("stop")
        if self.rng.random() < 0.5:
            self._still_after(at_rest)

    def _pause(self):
        at_rest = self.rig.supervisor.pause()
        if self.rng.random() < 0.5:
            self._still_after(at_rest)

    def _resume(self):
        self.rig.supervisor.resume()

    def _cancel(self):
        if self.permits:
            self.rig.supervisor.cancel(self.permits[-self.rng.integers(len(self.permits)) - 1].goal)

    def _hold(self):
        """Nothing moves from soon after the door opens until after it has been shut."""
        rig, limits = self.rig, self.rig.robot.limits
        rig.bench.board.inputs["barrier"] = True
        rig.bench.run(0.2 + 1.5 * limits.longest_ramp * (limits.vertical_acceleration < 2.0))
        since = self.now
        for name in self.rng.choice(
            ["queue", "go", "jog", "target", "pick", "points", "resume"], 2
        ):
            with suppress(TriglideError):
                getattr(self, f"_{name}")()
        rig.bench.run(0.3)
        rig.bench.board.inputs["barrier"] = False
        rig.bench.run(0.2)
        self.stills.append((since, self.now))

    def _stall(self):
        self.rig.user.stall(self.rng.choice([0.1, 0.4, 1.0]))

    def _watch_link(self):
        """A new stream or a revision shows from where an order may have taken effect."""
        chunks, robot = self.rig.simulation.chunks, self.rig.robot
        self._watch_standstill()
        for chunk in [
            each for each in chunks[-4:] if not any(each is old for old in self._chunks[-8:])
        ]:
            self._chunks.append(chunk)
            old = self._setpoints.setdefault(chunk.stream, {})
            base = old.get(
                max(
                    (r for r in old if r < chunk.revision and self._took(chunk.stream, r)),
                    default=-1,
                ),
                [],
            )
            if chunk.revision not in old:
                old[chunk.revision] = list(base[: chunk.first])
                ahead = np.array(base[chunk.first :] or chunk.positions[:1])
                self._allow_change(judge.braking_part(ahead, robot.limits), is_start=not base)
            old[chunk.revision][chunk.first :] = list(chunk.positions)

    def _watch_standstill(self):
        """A goal in flight may brake first, and go straight from where the tool then stands."""
        steps = list(self.rig.bench.board.steps)
        self._still_for = self._still_for + 1 if steps == self._steps else 0
        self._steps = steps
        for permit in self._unfinished() if self._still_for == 20 else ():
            if permit.name == "program" and permit.in_flight:
                permit.allow(self.now, tube(self.rig.position, permit.first, 2 * judge.ON_PATH))

    def _took(self, stream, revision):
        return any((c.stream, c.revision) == (stream, revision) for c in self.rig.simulation.chunks)

    def _allow_change(self, heights, *, is_start):
        now, braking = self.now, judge.forward(self.rig.robot, heights)
        braking = braking[np.linspace(0, len(braking) - 1, min(len(braking), 12)).astype(int)]
        for permit in self._unfinished():
            if permit.name == "points":
                permit.allow(now, between(np.vstack([heights, permit.heights])))
            elif permit.name == "pick":
                permit.allow(now, self._pick_region(permit.part, braking[0]))
            elif is_start:
                permit.allow(now, tube(braking[0], permit.first))
            elif permit.in_flight:
                permit.allow(now, hull(np.vstack([braking, permit.first])))
        if is_start:
            self.steering[-1].until = now
            self.steering.append(Permit("steering"))
        if self._targets:
            recent = [target for time, target in self._targets if time > self._targets[-1][0] - 0.2]
            self.steering[-1].allow(now, hull(np.vstack([braking, recent])))
        if self._jogs and is_start:  # every jog of this sequence may add to it
            origin, jogs = braking[0], self._jogs
            self.steering[-1].allow(
                now,
                lambda *found: hull(origin + 1.5 * np.array([(0, 0, 0), *jogs]), judge.ON_PATH)(
                    *found
                ),
            )
