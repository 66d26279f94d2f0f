"""`triglide hold`."""

import argparse

from triglide_ros.cli.common import show
from triglide_ros.cli.remote import add_connection, connect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("state", choices=("on", "off"), help="off starts nothing: resume does")
    add_connection(parser)


def run(args: argparse.Namespace) -> int:
    is_held = args.state == "on"
    with connect(args) as robot:
        robot.set_hold(is_held)
    show(args, {"success": True, "held": is_held}, "held" if is_held else "released")
    return 0
