"""Picks the subcommand, and turns its errors into one line and an exit status."""

import argparse
import importlib
import io
import keyword
import os
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

from triglide_ros import __version__
from triglide_ros.dependencies import explained_imports, use_one_blas_thread
from triglide_ros.errors import InputError, TriglideError, printable

COMMANDS = {
    "up": "run the four nodes",
    "service": "print or install a systemd unit that runs the robot from boot on",
    "demo": "bring up a simulated robot, home it, pick and place, and check the shaft",
    "commission": "check a new machine's wiring and scale, and correct its robot file",
    "nudge": "move one of the running robot's carriages a little, homed or not",
    "motors": "switch the running robot's motors on or off",
    "io": "show the running robot's inputs and outputs, or switch one",
    "home": "home the running robot",
    "move": "move the running robot's tool in a straight line",
    "run": "run a G-code or CSV program on the running robot",
    "teach": "save the tool's position, or a frame, in the robot file",
    "stop": "brake the running robot on its path",
    "pause": "brake the running robot on its path, and keep its goal",
    "resume": "carry on after a pause, or after a program's M0",
    "hold": "brake the running robot and let nothing move it, or release it",
    "speed": "show or set the running robot's speed override",
    "status": "show the running robot's state",
    "log": "say what happened before the last fault",
    "view": "show the running robot in a browser",
    "ik": "carriage heights for a tool position",
    "fk": "tool position for carriage heights",
    "plan": "time a G-code or CSV program without a robot",
    "shaft": "check a shaft's design",
    "urdf": "print the robot's description",
    "info": "print the robot's headline numbers",
    "workspace": "plot the reachable volume",
    "import": "make a robot file from a Klipper, RepRapFirmware or Marlin configuration",
    "calibrate": "fit the geometry to measurements",
    "flash": "build the firmware and upload it to a board",
    "sim-controller": "run a simulated controller on a pseudo-terminal",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str) -> None:
        super().__init__(prog=prog, description=description, allow_abbrev=False)
        # Otherwise argparse takes -50mm and -1e-3 for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run `triglide`. Returns 0 when done, 1 when the answer is no, and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII locale has no ° or µ
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except TriglideError as error:
        print(f"triglide: {printable(' '.join(str(error).splitlines()))}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _dispatch(words: list[str]) -> int:
    if not words or words[0] in ("-h", "--help"):
        listing = "\n".join(f"  {name:16}{summary}" for name, summary in COMMANDS.items())
        print(f"usage: triglide COMMAND [--help] ... | --version\n\n{listing}")
        return 0 if words else 2
    command, *rest = words
    if command == "--version":
        print(f"triglide {__version__}")
        return 0
    if command not in COMMANDS:
        raise InputError(f"unknown command {command!r}; choose from {', '.join(COMMANDS)}")
    # Only the chosen command is imported, so that `ik` does not wait for ROS or scipy.
    name = command.replace("-", "_") + "_" * keyword.iskeyword(command)
    use_one_blas_thread()
    with explained_imports():
        module = importlib.import_module(f"triglide_ros.cli.{name}")
        parser = _Parser(f"triglide {command}", COMMANDS[command])
        module.add_arguments(parser)
        return module.run(parser.parse_args(rest))
