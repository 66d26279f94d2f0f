"""`triglide service`: a systemd unit that runs the robot from boot on."""

import argparse
import getpass
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from triglide_ros.cli.common import add_json, add_namespace, named, show
from triglide_ros.errors import InputError
from triglide_ros.files import read_text, write_text
from triglide_ros.nodes.bringup.processes import Bringup
from triglide_ros.nodes.runtime.network import checked_namespace

_FOLDER = "/etc/systemd/system"
_MARK = "# Written by `triglide service`."
_KEPT_VARIABLES = re.compile(
    r"(ROS|RMW|AMENT|TRIGLIDE|CYCLONEDDS|FASTDDS|FASTRTPS)_\w+|PYTHONPATH|LD_LIBRARY_PATH", re.ASCII
)
_UNIT = """{mark}
[Unit]
Description=Tri-Glide robot
# Both want the board's port, so starting either one stops the other.
Conflicts=klipper.service
After=klipper.service
{needs}StartLimitIntervalSec=0

[Service]
# The robot waits for its port for as long as that takes. It never homes or moves by itself.
{how}
Restart=on-failure
RestartSec=5
# Status 2 is a mistake in a file, which a restart would not mend.
RestartPreventExitStatus=2
# The nodes are ended in order, so that a move brakes on its path.
KillMode=mixed
TimeoutStopSec=45

[Install]
WantedBy=multi-user.target
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--config", type=named, metavar="FILE", help="the robot file")
    what.add_argument(
        "--compose", type=named, metavar="FILE", help="run this compose file, by its full path"
    )
    parser.add_argument("--port", type=named, help="in place of the robot file's")
    parser.add_argument("--picker", action="store_true", help="also start the picker, halted")
    add_namespace(parser)
    parser.add_argument("--user", type=named, help="who runs the robot (default: you)")
    parser.add_argument(
        "--install",
        nargs="?",
        const=_FOLDER,
        type=named,
        metavar="FOLDER",
        help=f"write the unit there ({_FOLDER}), and do not print it",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    unit = _compose_unit(args) if args.compose else _up_unit(args)
    name = f"triglide{checked_namespace(args.namespace).rstrip('/').replace('/', '-')}.service"
    if not args.install:
        show(args, {"name": name, "unit": unit}, unit.rstrip("\n"))
        return 0
    path = Path(args.install, name)
    if path.is_symlink() or (path.exists() and not read_text(path).startswith(_MARK)):
        raise InputError(f"{path} was not written by this command; remove it first")
    write_text(path, unit)
    next_step = f"sudo systemctl daemon-reload && sudo systemctl enable --now {name}"
    text = f"wrote {path}; to start it now and at every boot, run:\n{next_step}"
    show(args, {"name": name, "unit": unit, "path": str(path)}, text)
    return 0


def _up_unit(args: argparse.Namespace) -> str:
    robot = Bringup(args.config, port=args.port or "", picker=args.picker).robot()
    port = robot.values["hardware.port"]
    if not port:
        raise InputError(f"{args.config} has no hardware.port; add it, or give --port")
    user = args.user or os.environ.get("SUDO_USER") or getpass.getuser()
    if not re.fullmatch(r"\w[\w.-]*", user, re.ASCII):
        raise InputError(f"{user!r} is not a user's name")
    if re.search(r"""["'\\$]""", sys.executable):
        raise InputError(f"systemd cannot run {sys.executable}: install under a plainer path")
    words = [sys.executable, "-m", "triglide_ros", "up", "--exit-on-failure"]
    words.append(f"--config={Path(args.config).absolute()}")
    if args.port or not Path(port).is_absolute():
        words.append(f"--port={Path(port).absolute()}")
    if args.picker:
        words.append("--picker")
    if args.namespace:
        words.append(f"--namespace={checked_namespace(args.namespace)}")
    variables = sorted(filter(_KEPT_VARIABLES.fullmatch, os.environ))
    lines = [
        f"User={user}",
        *(f"Environment={_quoted(f'{name}={os.environ[name]}')}" for name in variables),
        f"ExecStart={_command(words)}",
    ]
    return _UNIT.format(mark=_MARK, needs="", how="\n".join(lines))


def _compose_unit(args: argparse.Namespace) -> str:
    """This command may be running in the container, so it cannot look at the file."""
    if args.port or args.picker or args.user or args.namespace:
        raise InputError("with --compose, give the robot's options in the compose file")
    if not Path(args.compose).is_absolute():
        raise InputError('--compose needs a full path, such as "$PWD/compose.yaml"')
    compose = ["/usr/bin/env", "docker", "compose", f"--file={args.compose}"]
    start, stop = _command([*compose, "up", "--exit-code-from=robot"]), _command([*compose, "stop"])
    needs = "Wants=docker.service\nAfter=docker.service\n"
    return _UNIT.format(mark=_MARK, needs=needs, how=f"ExecStart={start}\nExecStop={stop}")


def _command(words: Sequence[str]) -> str:
    return " ".join(_quoted(word.replace("$", "$$")) for word in words)


def _quoted(text: str) -> str:
    """Return one word of a unit file, in which systemd finds no escape and no specifier."""
    if not text.isprintable():
        raise InputError(f"a unit file cannot hold {text!a}")
    if re.fullmatch(r"[\w/.:=+-]+", text, re.ASCII):
        return text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'
