"""Carries two parts from a feeder to a tray, with one call each."""

from triglide_ros.client import Client

FEEDER = (-0.07, 0.0, 0.01)
TRAY = [(0.06, -0.02, 0.01), (0.06, 0.02, 0.01)]

with Client() as robot:
    if not robot.status().homed:
        robot.home()
    for number, pocket in enumerate(TRAY, start=1):
        arrival = robot.pick_and_place(FEEDER, pocket, lift=0.03, dwell=0.05)
        print(f"placed part {number} in {arrival.duration:.2f} s")
