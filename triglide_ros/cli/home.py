"""`triglide home`."""

import argparse

from triglide_ros.cli.common import show
from triglide_ros.cli.remote import add_connection, connect
from triglide_ros.client import RobotError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reset", action="store_true", help="first clear a fault or emergency stop"
    )
    add_connection(parser)


def run(args: argparse.Namespace) -> int:
    with connect(args) as robot:
        if args.reset:
            robot.reset()
        try:
            robot.home()
        except KeyboardInterrupt:
            raise RobotError("interrupted by an emergency stop; go on with --reset") from None
    show(args, {"success": True}, "homed")
    return 0
