"""`triglide urdf`."""

import argparse

from triglide_ros.cli.common import add_config
from triglide_ros.config.robot import load_robot
from triglide_ros.description import robot_description


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--tf-prefix", help="put before the name of every link and joint")


def run(args: argparse.Namespace) -> int:
    overrides = {} if args.tf_prefix is None else {"tf_prefix": args.tf_prefix}
    print(robot_description(load_robot(args.config, overrides)), end="")
    return 0
