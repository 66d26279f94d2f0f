"""A Mega's boot loader, and a board that carries the firmware of commit edbbdc2."""

import os
import termios

import numpy as np
from support.controllers import connected, homed, make_board, settings
from support.ros import wait_until

from triglide_ros.hardware.boot_loader import LEAVE
from triglide_ros.hardware.connection import Connection
from triglide_ros.hardware.native.framing import FrameReader
from triglide_ros.hardware.native.protocol import Message, Status
from triglide_ros.hardware.registry import make_driver
from triglide_ros.hardware.simulated.bench import Bench


def test_a_mega_is_left_alone_until_its_boot_loader_has_ended():
    bench = Bench(make_driver(settings()), make_board("ramps", settings()))
    bench.run(0.8)
    assert not bench.board.holding
    bench.run_until(lambda: bench.seen.connected, timeout=0.3)


def test_a_mega_that_is_reset_gets_its_motors_back_at_once():
    bench = connected("ramps")
    bench.board.reset()
    bench.run_until(lambda: bench.board.holding, timeout=0.4)
    bench.run(0.3)
    assert bench.seen.connected and "was reset" in bench.seen.reason


def test_a_boot_loader_that_does_not_understand_is_left_to_time_out():
    bench = connected("ramps")
    bench.to_board = lambda data: data.replace(LEAVE, b"?")
    bench.board.reset()
    bench.run(9.0)
    assert not bench.board.holding
    bench.run_until(lambda: bench.seen.connected, timeout=4.0)


def test_the_boot_loader_is_called_at_its_own_baud_rate():
    near, far = os.openpty()
    rates = []

    def note(_):
        rates.append(termios.tcgetattr(far)[5] == termios.B115200)

    connection = Connection(make_driver(settings()), os.ttyname(far), 0, note)
    connection.start()
    try:
        wait_until(lambda: any(rates) and not rates[-1], "the rate to change, and change back")
        assert os.read(near, 2 * len(LEAVE)) == 2 * LEAVE
    finally:
        connection.close()
        os.close(near)
        os.close(far)


def as_released(bench):
    """That firmware differs on the line in two flags, and aborts on the commands behind them."""
    from_board, from_host = FrameReader(), FrameReader()

    def to_host(data):
        frames = from_board.feed(data)
        for number, frame in enumerate(frames):
            if frame.kind == Message.STATUS:
                status = Status.unpack(frame.payload)
                payload = status._replace(flags=status.flags & 7).pack()
                frames[number] = frame._replace(payload=payload)
        return b"".join(frame.encode() for frame in frames)

    def to_board(data):
        assert all(frame.kind <= Message.RESET for frame in from_host.feed(data))
        return data

    bench.to_host, bench.to_board = to_host, to_board
    bench.run(0.1)


def test_the_released_firmware_homes_and_is_told_to_flash_for_what_is_new():
    bench = homed("embedded")
    as_released(bench)
    since = len(bench.history)
    for answer in (bench.driver.move_carriage(1, -0.001), bench.driver.set_motors(False)):
        assert not answer.result(0).success and "`triglide flash`" in answer.result().message
    bench.run(0.1)
    assert bench.seen.ready and not np.ptp(bench.trace(since), axis=0).any()
    assert bench.outcome(bench.driver.home()).success


def test_the_released_firmware_is_told_to_flash_for_inputs_and_outputs():
    machine = settings(outputs__valve__pin="A0")
    bench = Bench(make_driver(machine), make_board("embedded", machine))
    as_released(bench)
    bench.run(4.0)
    assert not bench.seen.connected and bench.seen.trouble
    assert "too old for the robot file's inputs and outputs" in bench.seen.reason
    assert "`triglide flash`" in bench.seen.reason
