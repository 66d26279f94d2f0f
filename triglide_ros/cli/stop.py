"""`triglide stop`."""

import argparse

from triglide_ros.cli.common import show
from triglide_ros.cli.remote import add_connection, connect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--emergency", action="store_true", help="stop stepping at once; `home --reset` must follow"
    )
    add_connection(parser)


def run(args: argparse.Namespace) -> int:
    with connect(args) as robot:
        if args.emergency:
            robot.emergency_stop()
        else:
            robot.stop()
    show(args, {"success": True}, "stopped")
    return 0
