"""`triglide up`."""

import argparse
import time
from contextlib import ExitStack, suppress

from triglide_ros.cli.bringup import add_files, running
from triglide_ros.cli.common import add_namespace, warn
from triglide_ros.cli.view import add_control, viewing
from triglide_ros.config.reader import NODES
from triglide_ros.nodes.bringup.processes import RESTARTABLE, Bringup
from triglide_ros.nodes.runtime.network import checked_namespace, stay_local


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the controller's serial port (default: simulate one)")
    parser.add_argument("--picker", action="store_true", help="also start the picker node")
    parser.add_argument(
        "--exit-on-failure",
        action="store_true",
        help="end with status 1 when a node dies, and start the picker halted",
    )
    add_files(parser)
    add_control(parser)
    add_namespace(parser)
    parser.add_argument("--tf-prefix", default="", help="put before every link's and joint's name")


def run(args: argparse.Namespace) -> int:
    bringup = Bringup(
        args.config or "",
        args.shaft or "",
        args.port or "",
        args.tf_prefix,
        picker=args.picker,
        overrides=RESTARTABLE if args.exit_on_failure else {},
    )
    port, namespace = bringup.robot().values["hardware.port"], checked_namespace(args.namespace)
    stay_local()
    lost: set[str] = set()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        nodes = stack.enter_context(running(bringup, namespace))
        if args.view:
            stack.enter_context(viewing(namespace, args))
        print(f"ready, with {port or 'a simulated controller'}; Ctrl-C ends it", flush=True)
        # By default the others stay up when a node dies: they hold the motors and report the loss.
        while not (lost if args.exit_on_failure else lost >= set(NODES)):
            for node, status in nodes.ended().items():
                if node not in lost:
                    lost.add(node)
                    warn(f"the {node} node has ended with status {status}")
            time.sleep(0.2)
    return 1 if lost else 0
