"""`triglide status`."""

import argparse
from dataclasses import asdict

from triglide_interfaces.msg import HardwareStatus
from triglide_ros.cli.common import numbers, show
from triglide_ros.cli.remote import add_connection, connect
from triglide_ros.errors import printable

add_arguments = add_connection


def run(args: argparse.Namespace) -> int:
    with connect(args) as robot:
        state = robot.state()
        status = HardwareStatus() if "hardware" in state.silent_nodes else robot.status()
        position = robot.position() if status.homed and not state.silent_nodes else None
    message = state.message if state.silent_nodes else status.message
    flags = {name: getattr(status, name) for name in ("connected", "homed", "fault")}
    switches = [bool(pressed) for pressed in status.switches]
    result = {
        **flags,
        "message": message,
        "controller": status.controller,
        "switches": switches,
        "probe": status.probe,
        "motors_on": status.motors_on,
        "position": position,
        "held": state.held,
        "robot_state": asdict(state),
    }
    rows = {
        "state": message,
        "activity": state.activity,
        "ready": "yes" if state.ready else "no",
        **({} if state.message in ("ready", message) else {"note": state.message}),
        "held": "yes" if state.held else "no",
        "speed": f"{100 * state.speed_scale:g}%",
        "controller": status.controller or "none",
        **{name: "yes" if flag else "no" for name, flag in flags.items()},
        "motors": "on" if status.motors_on else "off",
        "switches": " ".join("pressed" if pressed else "open" for pressed in switches),
        "probe": "triggered" if status.probe else "open",
        "position": f"{numbers(position)} m" if position else "unknown until homed",
    }
    if "hardware" in state.silent_nodes:
        rows |= dict.fromkeys(("held", "homed", "fault", "motors", "switches", "probe"), "unknown")
    if state.silent_nodes:
        rows |= dict.fromkeys(("speed", "position"), "unknown")
    show(args, result, "\n".join(f"{name:12}{printable(text)}" for name, text in rows.items()))
    return 1 if state.silent_nodes else 0
