"""The rules for frames that others publish, on a simulated clock."""

import subprocess
import sys

import pytest

from triglide_ros.control.frames import PATIENCE, OtherFrames
from triglide_ros.errors import InputError
from triglide_ros.kinematics.frames import Frame


class Cart:
    """A frame whose x is the time. Its transforms come `lag` late, and none after `until`."""

    def __init__(self, lag=0.0, until=1e9):
        self.now, self.lag, self.until = 100.0, lag, until
        self.frames = OtherFrames(self.look_up, lambda: self.now, self.sleep)

    def sleep(self, seconds):
        self.now += seconds

    def look_up(self, name, stamp):
        if name == "fixed":
            return Frame.placed((1.0, 0.0, 0.0)), 0.0
        latest = min(self.now - self.lag, self.until)
        if 1e-9 * stamp > latest:
            raise InputError("that is in the future")
        time = 1e-9 * stamp or latest
        return Frame.placed((time, 0.0, 0.0)), time


def test_a_stamped_message_waits_for_its_own_instant():
    cart = Cart(lag=0.1)
    assert cart.frames.at("cart", 99 * 10**9).origin[0] == pytest.approx(99.0) and cart.now == 100
    assert cart.frames.at("cart", 100 * 10**9).origin[0] == pytest.approx(100.0)
    assert cart.now == pytest.approx(100.1, abs=0.01)


def test_a_lost_frame_is_waited_for_once_and_not_for_every_message():
    cart = Cart(until=99.0)
    for _ in range(10):
        with pytest.raises(InputError, match="future"):
            cart.frames.at("cart", 100 * 10**9)
    assert cart.now == pytest.approx(100.0 + PATIENCE)
    cart.until, cart.lag, cart.now = 1e9, 0.1, 103.0
    assert cart.frames.at("cart", 103 * 10**9).origin[0] == pytest.approx(103.0)


def test_a_goal_takes_the_next_transform_or_else_a_recent_one():
    assert Cart(lag=0.1).frames.now("cart").origin[0] == pytest.approx(100.0, abs=0.01)
    assert Cart(until=99.6).frames.now("cart").origin[0] == 99.6


@pytest.mark.parametrize("find", [OtherFrames.now, lambda frames, name: frames.at(name, 0)])
def test_with_no_stamp_a_stale_frame_is_refused_but_a_static_one_never(find):
    cart = Cart(until=99.4)
    assert find(cart.frames, "fixed").origin[0] == 1.0 and cart.now == 100.0
    with pytest.raises(InputError, match=r"cart is stale: its latest transform is 0\.8 s old"):
        find(cart.frames, "cart")


def test_an_old_transforms3d_gets_one_line_that_says_what_to_install(tmp_path):
    (tmp_path / "transforms3d.py").write_text("import numpy\nnumpy.float\n")  # as 0.3.1 does
    (tmp_path / "robot.yaml").write_text(
        "/**: {ros__parameters: {frames: {tray: {origin: [0, 0, 0], rpy_deg: [0, 0, 90]}}}}"
    )
    (tmp_path / "part.gcode").write_text("G0 X10 Z100\n")
    words = ["plan", "part.gcode", "--config", "robot.yaml"]
    command = [sys.executable, "-m", "triglide_ros", *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "pip install 'transforms3d>=0.4.2'" in done.stderr
