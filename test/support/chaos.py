"""Random moves and mishaps between a driver and a simulated board, on a simulated clock."""

import random
from collections import Counter

import numpy as np

from support.controllers import finish, homed, move, peak_acceleration
from support.klipper import noisy_wire
from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState

MISHAPS = ("nothing", "stop", "late stop", "stall", "held bytes", "cut", "withdrawal", "replug")


class Chaos:
    """Each round ends with the count checked against the pins, and the motion against the limit."""

    def __init__(self, kind, seed, noise=0.01, **changes):
        self.bench = bench = homed(kind, **changes)
        self.chance, self.endings = random.Random(seed), Counter()
        self.wires = noisy_wire(kind, noise, seed), noisy_wire(kind, noise, seed + 1)
        bench.to_board, bench.to_host = self.wires

    def round(self, mishap=None):
        bench, chance, machine = self.bench, self.chance, self.bench.driver.settings
        mishap = mishap or chance.choice(MISHAPS)
        del bench.history[:-1]
        start = np.array(bench.seen.positions)
        goal = [chance.uniform(0.44, 0.54) for _ in range(3)]
        plan = move(start, goal - start, speed=chance.uniform(0.3, 1.0) * machine.speed)
        plan.tool[:], turn = chance.random() < 0.5, chance.randrange(len(plan))
        plan.tool[turn:] = chance.random() < 0.5
        names = [each.name for each in machine.outputs]
        places = sorted(chance.sample(range(len(plan)), min(4, len(plan)))) if names else []
        plan.changes = [(at, chance.choice(names), chance.random() < 0.5) for at in places]
        bench.driver.submit(plan.chunk())
        bench.run(chance.uniform(0.0, plan.duration))
        answers = [bench.driver.set_output(name, chance.random() < 0.5) for name in names[:2]]
        bench.run(chance.uniform(0.0, 0.06) if names else 0.0)
        plan = getattr(self, "_" + mishap.replace(" ", "_"))(plan) or plan
        seen = finish(bench)
        if seen.stream_state is StreamState.STALLED:
            setpoint = round(seen.stream_time / SETPOINT_PERIOD)
            assert bench.board.steps == np.rint(plan.steps(machine)[setpoint]).tolist(), mishap
            assert bench.board.tool == plan.tool[setpoint], mishap
            self._withdrawal(plan)
            bench.run(0.01)
            seen = bench.seen
        bench.run_until(lambda: bench.seen.connected and not bench.seen.moving)
        self.endings[mishap, seen.reason.split(":")[0] or "arrived"] += 1
        assert bench.seen.ready, (mishap, bench.seen.reason)
        assert bench.board.steps == list(bench.seen.counts), mishap
        if seen.stream_state is StreamState.DONE:
            assert bench.board.steps == plan.final_counts(machine), mishap
        assert bench.board.tool == bench.seen.tool, mishap
        assert seen.stream_state is StreamState.DONE or not bench.board.tool, mishap
        bench.run_until(lambda: all(answer.done() for answer in answers), timeout=1.0)
        on = [name for name in names if bench.board.outputs[name]]
        assert on == list(bench.seen.active_outputs), mishap
        bench.run(0.045)
        assert peak_acceleration(bench.trace(), machine.steps_per_meter[0]) <= 5.0, mishap

    def _nothing(self, plan):
        pass

    def _stop(self, plan, lead=None):
        bench, seen = self.bench, self.bench.seen
        first = int((seen.stream_time + (lead or seen.replace_lead + 0.008)) / SETPOINT_PERIOD) + 1
        if first < len(plan) - 1 and seen.stream_state is StreamState.RUNNING:
            stopped = plan.stopped_at(first)
            bench.driver.submit(stopped.chunk(first, revision=1))
            bench.run_until(lambda: bench.seen.revision or bench.seen.rejected_revision)
            return stopped if bench.seen.revision else plan
        return plan

    def _late_stop(self, plan):
        return self._stop(plan, self.chance.uniform(0.001, self.bench.seen.replace_lead))

    def _stall(self, plan):
        self.bench.host_runs = False
        self.bench.run(self.chance.uniform(0.05, 0.8))
        self.bench.host_runs = True

    def _held_bytes(self, plan):
        """The host stalls after it has looked at its clock, so that what it wrote comes late."""
        bench, deadline = self.bench, self.bench.now + 0.15
        while len(bench.driver.output) < 60 and bench.now < deadline:
            bench.board.write(bench.to_board(bytes(bench.driver.output)))
            bench.driver.output.clear()
            bench.host_runs = False
            bench.step()
            bench.driver.poll(bench.to_host(bench.board.read()), bench.now)
        bench.run(self.chance.choice([0.15, 0.8]))
        bench.board.write(bench.to_board(bytes(bench.driver.output)))
        bench.driver.output.clear()
        bench.host_runs = True

    def _cut(self, plan):
        bench = self.bench
        setattr(bench, self.chance.choice(["to_board", "to_host"]), lambda _: b"")
        bench.run(self.chance.uniform(0.01, 1.3))
        bench.to_board, bench.to_host = self.wires

    def _withdrawal(self, plan):
        self.bench.driver.submit(plan.chunk(len(plan), len(plan)))

    def _replug(self, plan):
        bench = self.bench
        bench.driver.closed("unplugged")
        self._stall(plan)
        bench.board.read()
        bench.driver.opened(bench.now)
