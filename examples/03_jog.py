"""Jogs along x until the tool has gone 2 cm. A joystick node would do the same."""

import time

from triglide_ros.client import Client

with Client() as robot:
    if not robot.status().homed:
        robot.home()
    robot.move_to((0.0, 0.0, 0.1))
    deadline = time.monotonic() + 10.0
    while robot.position()[0] < 0.02 and time.monotonic() < deadline:
        robot.jog((0.04, 0.0, 0.0))  # each command holds for 0.2 s
        time.sleep(0.05)
    robot.stop()
    print("jogged 2 cm" if robot.position()[0] >= 0.02 else "the robot did not follow")
