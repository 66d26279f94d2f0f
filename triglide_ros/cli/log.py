"""`triglide log`."""

import argparse
import time

from triglide_ros.cli.common import add_json, add_namespace, show
from triglide_ros.control.recorder import Event, log_folder, read_faults
from triglide_ros.errors import InputError, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "back", nargs="?", type=int, default=1, metavar="N", help="1: the last fault (default)"
    )
    parser.add_argument("--list", action="store_true", help="one line for each recorded fault")
    add_namespace(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    faults = read_faults(args.namespace)[::-1]
    if not faults:
        show(args, {"faults": []}, f"no fault is recorded in {log_folder()}")
    elif args.list:
        causes = [_causes(events)[0] for events in faults]
        lines = (f"{n:2}  {_line(cause, '%F %T')}" for n, cause in enumerate(causes, start=1))
        show(args, {"faults": [cause._asdict() for cause in causes]}, "\n".join(lines))
    elif 1 <= args.back <= len(faults):
        events = faults[args.back - 1]
        causes = _causes(events)
        text = [*(_line(cause, "%F %T") for cause in causes), "", "The minute before:"]
        text += [_line(event, "%T") for event in events]
        parts = {"faults": causes, "events": events}
        found = {name: [event._asdict() for event in part] for name, part in parts.items()}
        show(args, found, "\n".join(text))
    else:
        raise InputError(f"N must be from 1 to {len(faults)}, not {args.back}")
    return 0


def _causes(events: list[Event]) -> list[Event]:
    """Return each node's last fault, with the goal's first: that names the program's line."""
    latest = {event.node: event for event in events if event.is_fault}
    return sorted(latest.values(), key=lambda event: not event.node.endswith("trajectory"))


def _line(event: Event, clock: str) -> str:
    when = time.strftime(clock, time.localtime(event.time))
    return printable(f"{when}  {event.node.rpartition('/')[2]:10}  {event.text}")
