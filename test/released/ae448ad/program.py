"""A user's program for the robot of cell.yaml: `python program.py NAMESPACE`."""

import sys
import time
from pathlib import Path

from triglide_ros.client import Client, RobotError
from triglide_ros.config import load_robot
from triglide_ros.motion import SetOutput, Tool, WaitFor, Waypoint
from triglide_ros.motion.files import read_program

HERE = Path(__file__).parent


def show(what, arrival):
    millimetres = [round(1000 * value, 1) + 0.0 for value in arrival.position]
    print(what, millimetres, arrival.counts, arrival.counts == arrival.planned_counts)


def until(condition):
    while not condition():
        time.sleep(0.02)


with Client(namespace=sys.argv[1], timeout=60.0) as robot:
    robot.wait_until_up()
    print("port", repr(robot.port()), "radius", robot.configuration().workspace.radius)
    try:
        robot.move_to((0.0, 0.0, 0.1))
    except RobotError as error:
        print("unhomed: code", error.code)
    robot.home()
    until(lambda: robot.status().homed)
    show("taught point", robot.move_to(load_robot(HERE / "cell.yaml").point("first"), speed=0.3))
    show("in a frame", robot.move_to((0.01, 0.02, 0.02), frame="tray"))
    try:
        robot.move_to((0.0, 0.125, 0.1))
    except RobotError as error:
        print("refused: code", error.code, error)

    robot.set_output("belt_motor", True)
    robot.simulate_input("vacuum", True)
    until(lambda: robot.inputs()["vacuum"])
    grip = Waypoint(
        (0.0, 0.03, 0.01),
        tool=Tool.ON,
        outputs=[SetOutput("valve", True, lead=0.05)],
        wait=WaitFor("vacuum", timeout=5.0),
    )
    show("gripped", robot.move([Waypoint((0.0, 0.03, 0.04), blend_radius=0.01), grip]))
    until(lambda: robot.outputs()["valve"])
    print("outputs", sorted(robot.outputs().items()))
    table = read_program(HERE / "signals.csv", robot.position(), robot.configuration().workspace)
    show("table", robot.move(table))

    robot.set_speed_scale(0.8)
    print("scale", robot.speed_scale())
    moves = [robot.queue([Waypoint((x, 0.04, 0.04))]) for x in (0.01, 0.02)]
    moves[0].result(timeout=60.0)
    show("queued", moves[1].result(timeout=60.0))
    print("done", moves[0].done(), "canceled", moves[0].cancel())
    robot.set_speed_scale(1.0)

    show("placed", robot.pick_and_place((0.02, 0.03, 0.02), (0.0, 0.03, 0.02), lift=0.01))
    now = robot.node.get_clock().now().nanoseconds / 1e9
    show("from the belt", robot.pick_from_belt((0.0, 0.02, 0.02), now, (0.02, 0.02, 0.02)))
    robot.stop()
    robot.emergency_stop()
    until(lambda: not robot.status().homed)
    robot.reset()
    print("shaft", robot.shaft_report().passed)
