"""`triglide home`."""

import argparse

from triglide_ros.cli.common import show
from triglide_ros.cli.remote import add_connection, connect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reset", action="store_true", help="first clear a fault or emergency stop"
    )
    add_connection(parser)


def run(args: argparse.Namespace) -> int:
    with connect(args) as robot:
        if args.reset:
            robot.reset()
        robot.home()
    show(args, {"success": True}, "homed")
    return 0
