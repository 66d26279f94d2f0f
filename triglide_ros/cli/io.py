"""`triglide io`."""

import argparse

from triglide_ros.cli.common import show
from triglide_ros.cli.remote import add_connection, connect
from triglide_ros.client import Client
from triglide_ros.errors import InputError, printable
from triglide_ros.link.names import require_name

_VALUES = {"on": True, "off": False}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="one of them (default: all)")
    parser.add_argument(
        "value", nargs="?", type=str.lower, choices=_VALUES, help="switch that output"
    )
    parser.add_argument(
        "--simulate", action="store_true", help="switch an input of the simulated robot instead"
    )
    add_connection(parser)


def run(args: argparse.Namespace) -> int:
    if args.simulate and not args.value:
        raise InputError("--simulate needs the name of an input, and on or off")
    with connect(args) as robot:
        if not args.value:
            return _list(args, robot)
        switch = robot.simulate_input if args.simulate else robot.set_output
        switch(args.name, _VALUES[args.value])
    result = {"success": True, "name": args.name, "value": _VALUES[args.value]}
    show(args, result, f"{args.name} {args.value}")
    return 0


def _list(args: argparse.Namespace, robot: Client) -> int:
    found = {"inputs": robot.inputs(), "outputs": robot.outputs()}
    if args.name is not None:
        require_name("input or output", args.name, [*found["inputs"], *found["outputs"]])
        found = {
            kind: {name: on for name, on in states.items() if name == args.name}
            for kind, states in found.items()
        }
    rows = [(kind[:-1], printable(name), on) for kind in found for name, on in found[kind].items()]
    width = max((len(name) for _, name, _ in rows), default=0)
    lines = [f"{kind:8}{name:{width}}  {'on' if on else 'off'}" for kind, name, on in rows]
    text = "\n".join(lines) or "the robot file has no inputs or outputs"
    show(args, {"success": True, **found}, text)
    return 0
