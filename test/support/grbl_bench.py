"""The GRBL driver on a bench with the scripted peer."""

from support.controllers import START, finish, settings
from support.grbl import ScriptedGrbl
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.link.setpoints import StreamState


def opened(found=None, **changes):
    machine = settings(controller="grbl", **changes)
    return Bench(make_driver(machine), ScriptedGrbl(machine, START, found))


def homed(**changes):
    bench = opened(**changes)
    bench.run_until(lambda: bench.seen.connected)
    assert bench.outcome(bench.driver.home()).success
    return bench


def aborted(bench):
    """Return the reason, once a stream has been aborted with the motors on and the tool off."""
    seen = finish(bench)
    assert seen.stream_state is StreamState.ABORTED
    assert (bench.board.holding, bench.board.tool) == (True, False)
    bench.run(0.3)
    assert bench.board.steps == list(seen.counts)
    return seen.reason
