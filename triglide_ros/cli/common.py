"""Options and output that the subcommands share."""

import argparse
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from triglide_ros.errors import InputError, printable


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=named, metavar="FILE", help="a robot file (default: the reference machine)"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_namespace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", help="the robot's ROS namespace")


def named(text: str) -> str:
    """Refuse an empty name, as from an unset shell variable, which would select the default."""
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return text


def length(text: str) -> float:
    """Parse metres, or a number with `mm`, `cm` or `m`; per second for a speed."""
    match = re.fullmatch(r"(.+?)\s*(mm|cm|m)?(/s)?", text.strip().lower())
    try:
        value = float(match[1]) / {"mm": 1000, "cm": 100}.get(match[2], 1) if match else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number such as 0.05 or 50mm")
    return value


def numbers(values: Iterable[float], digits: int = 6) -> str:
    """Format numbers side by side, with no minus before a zero."""
    return " ".join(f"{round(float(value), digits) + 0.0:.{digits}f}" for value in values)


def show(args: argparse.Namespace, result: Mapping[str, Any], text: str) -> None:
    """Print `result` under --json, and else `text`."""
    if args.json:
        import json

        text = json.dumps(result, indent=2, allow_nan=False, default=lambda value: value.tolist())
    print(text)


def warn(message: str) -> None:
    print(f"triglide: warning: {printable(message)}", file=sys.stderr)


def keep_inputs(output: str | None, *inputs: str | None) -> None:
    """Refuse an output file that is one of the command's own inputs."""
    for path in filter(None, inputs):
        if output and all(map(os.path.exists, (output, path))) and os.path.samefile(output, path):
            raise InputError(f"{output} is an input of this command; write to another file")
