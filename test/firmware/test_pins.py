"""What only the real binary can show: pulse timing, the UART's two bytes, and the RAM."""

import pytest
from support.controllers import finish, homed, make_board, settings, start_move

from triglide_ros.hardware.native.boards import BOARDS
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench
from triglide_ros.link.setpoints import StreamState


@pytest.mark.parametrize("board", BOARDS)
def test_40000_steps_a_second_on_all_three_carriages(board):
    bench = homed(board, limits__carriage_speed=0.5)
    for by in (-0.25, 0.25):
        start_move(bench, by, speed=0.5)
        assert finish(bench).stream_state is StreamState.DONE
        assert bench.board.steps == list(bench.seen.counts)
    trace = bench.trace()
    assert (trace[100:] - trace[:-100]).min(axis=1).max() == pytest.approx(4000, abs=1)
    timing = bench.board.timing
    assert min(timing.pulse, timing.gap) >= 2e-6
    assert timing.direction_setup >= 650e-9
    assert timing.overruns == 0
    assert bench.seen.details["frames resent"] == 0
    assert bench.board.spare_ram >= 100


@pytest.mark.parametrize("board", BOARDS)
def test_a_flood_of_frames_does_not_starve_the_steps(board):
    bench = homed(board)
    start_move(bench, -0.1)
    bench.run_until(lambda: bench.seen.stream_time > 0.01)
    bench.board.write(b"\x01\x00" * 1000 + b"\xff" * 2000)
    assert finish(bench).stream_state is StreamState.DONE
    assert bench.board.steps == [-8000] * 3


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("active_high", [True, False])
@pytest.mark.parametrize("safe_state", ["inactive", "active"])
def test_the_tool_pin_goes_from_floating_straight_to_its_safe_level(board, active_high, safe_state):
    machine = settings(tool_active_high=active_high, tool_safe_state=safe_state)
    bench, levels = Bench(make_driver(machine), make_board(board, machine)), set()
    bench.observe = lambda: levels.add(bench.board.tool_level)
    bench.run_until(lambda: bench.seen.connected)
    bench.run(0.01)
    assert levels == {-1, int(active_high == (safe_state == "active"))}
