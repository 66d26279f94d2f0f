"""The driver on a real serial port, which may be missing, busy or forbidden."""

import os
from contextlib import contextmanager

import pytest
import serial
from support.controllers import KINDS, make_board, move, settings
from support.rig import Rig
from support.ros import wait_until
from support.schedule import all_but

from triglide_ros.hardware.connection import Connection
from triglide_ros.hardware.registry import make_driver
from triglide_ros.link.setpoints import StreamState

NOBODY = 65534


@contextmanager
def connection_to(path, kind=None):
    seen = []
    connection = Connection(
        make_driver(settings(kind, link_timeout=30.0)), str(path), 0, seen.append
    )
    connection.start()
    try:
        wait_until(lambda: seen)
        yield connection, seen
    finally:
        connection.close()


def rig_for(tmp_path, kind="embedded"):
    return Rig(make_board(kind, settings(kind)), tmp_path / "port")


@pytest.mark.parametrize("kind", all_but(1, KINDS))
def test_a_port_that_comes_and_goes(tmp_path, kind):
    rig = rig_for(tmp_path, kind)
    with connection_to(rig.link, kind) as (connection, seen):
        assert seen[-1].reason.startswith(f"{rig.link} does not exist: plug the board in")
        with rig:
            wait_until(lambda: seen[-1].connected)
            with connection.driver() as driver:
                answer = driver.home()
            assert answer.result(30).success
            wait_until(lambda: seen[-1].ready)
            with connection.driver() as driver:
                driver.submit(move(seen[-1].positions, -0.4, speed=0.1).chunk())
            wait_until(lambda: rig.board.steps[0] < -100)

            rig.unplug(0.6)
            wait_until(lambda: not seen[-1].connected)
            lost = next(each for each in seen if each.stream_state is StreamState.ABORTED)
            assert lost.reason == f"{rig.link} has gone away: check the cable"
            rest = list(rig.board.steps)
            rig.plug()
            wait_until(lambda: seen[-1].ready and rig.still)
            assert list(seen[-1].counts) == rig.board.steps == rest


def test_a_busy_port_is_left_alone_until_it_is_free(tmp_path):
    with rig_for(tmp_path) as rig:
        other = serial.Serial(str(rig.link), exclusive=True)
        with connection_to(rig.link) as (_, seen):
            assert "is busy: close the program that has it" in seen[-1].reason
            other.close()
            wait_until(lambda: seen[-1].connected)


def test_a_forbidden_port_names_the_group(tmp_path):
    with rig_for(tmp_path) as rig:
        path, user = rig.link.resolve(), os.geteuid()
        path.chmod(0)
        os.seteuid(user or NOBODY)  # nothing is forbidden to root
        try:
            with connection_to(path) as (_, seen):
                assert "is forbidden: run `sudo usermod -aG dialout $USER`" in seen[-1].reason
                os.seteuid(user)
                path.chmod(0o600)
                wait_until(lambda: seen[-1].connected)
        finally:
            os.seteuid(user)


def test_a_file_is_not_taken_for_a_port(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text("precious")
    with connection_to(path) as (_, seen):
        assert "cannot be used as a serial port" in seen[-1].reason
    assert path.read_text() == "precious"
