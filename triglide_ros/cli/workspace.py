"""`triglide workspace`."""

import argparse

from triglide_ros.cli.common import add_config, add_json, keep_inputs, length, show
from triglide_ros.cli.reach import reach
from triglide_ros.config.robot import load_robot
from triglide_ros.errors import InputError
from triglide_ros.pictures import picture_format, save_picture


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "-o", "--output", "--plot", metavar="OUT", help="the picture to write: .png, .svg or .pdf"
    )
    parser.add_argument(
        "--z", type=length, help="the slices' height (default: the largest cylinder's bottom)"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    keep_inputs(args.output, args.config)
    robot = load_robot(args.config)
    figures, text = reach(robot)
    if args.output is None:
        if args.z is not None:
            raise InputError("--z is the height of the picture's slices; name the picture with -o")
        text += "\nno picture drawn; name one with -o, such as -o workspace.png"
    else:
        picture_format(args.output)
        from triglide_ros.cli.workspace_plot import workspace_figure  # matplotlib is slow to import

        z = figures["largest_cylinder"]["bottom"] if args.z is None else args.z
        save_picture(workspace_figure(robot, z), args.output)
        text += f"\nwrote {args.output}"
    show(args, {**figures, "output": args.output}, text)
    return 0
