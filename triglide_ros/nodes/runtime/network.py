"""Keeps ROS traffic on this computer, and apart from other robots."""

import os
import re
import socket
import sys
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from pathlib import Path

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.paths import shared_path

_RANGE, _HUMBLE_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
_PROFILE, _OLD_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_ZENOH_WARNING = (
    "triglide: warning: rmw_zenoh ignores the discovery range, and its router listens on every"
    " address: other computers can move the robot"
)
# On loopback, Cyclone DDS has room for 9 processes on Humble and 32 on Jazzy.
_MORE_PARTICIPANTS = (
    "<CycloneDDS><Domain><Discovery><MaxAutoParticipantIndex>60</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)
_LAST_DOMAIN = 232  # a higher one's UDP ports would lie beyond 65535


def stay_local(environment: MutableMapping[str, str] = os.environ, *, force: bool = False) -> None:
    """Limit discovery to this computer, unless the environment has chosen a range; hasten it."""
    _domain(environment)  # ROS would answer a bad one with a traceback
    environment.update(middleware_settings(environment))
    humble = environment.get("ROS_DISTRO") == "humble"
    # Sourcing ROS sets these two to "0" and "SUBNET" by itself, so those are nobody's choice.
    # TRIGLIDE_NETWORK=1 is how a user with a sourced ROS asks for them.
    sourced_default = "SUBNET" if "ROS_DISTRO" in environment else ""
    chosen = environment.get(_RANGE, "") not in ("", sourced_default)
    if force or not (chosen or environment.get("TRIGLIDE_NETWORK") == "1"):
        environment[_RANGE] = "LOCALHOST"
    if humble and environment.get(_RANGE) in ("LOCALHOST", "OFF"):  # which Humble does not read
        environment[_HUMBLE_RANGE] = "1"
    if force:
        environment.pop("ROS_STATIC_PEERS", None)
        environment.pop("ROS_DISCOVERY_SERVER", None)
    is_promised = environment.get(_RANGE) in ("LOCALHOST", "OFF")
    if is_promised and "zenoh" in environment.get("RMW_IMPLEMENTATION", ""):
        print(_ZENOH_WARNING, file=sys.stderr)


def middleware_settings(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variables that tune Fast DDS and Cyclone DDS, but for those the user has set."""
    settings = {} if environment.get("CYCLONEDDS_URI") else {"CYCLONEDDS_URI": _MORE_PARTICIPANTS}
    if _PROFILE not in environment and _OLD_PROFILE not in environment:
        variable = _profile_variable(environment)
        name = "fastdds2.xml" if variable == _OLD_PROFILE else "fastdds.xml"
        settings[variable] = str(shared_path("config", name))
    return settings


def _profile_variable(environment: Mapping[str, str]) -> str:
    """Fast DDS 2 reads only the old name. Beside Fast DDS 3, ROS warns whenever that is set."""
    if distribution := environment.get("ROS_DISTRO"):
        is_old = distribution in ("humble", "iron", "jazzy")
    else:  # the wheels
        is_old = any(Path(sys.prefix, "lib").glob("libfastrtps.so*"))
    return _OLD_PROFILE if is_old else _PROFILE


@contextmanager
def private_domain() -> Iterator[int]:
    """Reserve a ROS domain that no node on this computer is using."""
    in_use = _domain(os.environ)
    for domain in range(101, 0, -1):
        first_port = 7400 + 250 * domain
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim:
            try:
                claim.bind(("127.0.0.1", first_port + 5))  # in the domain's range, unused by DDS
                for participant in range(8):
                    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
                        trial.bind(("127.0.0.1", first_port + 10 + 2 * participant))
            except OSError:
                continue
            if domain != in_use:
                yield domain
                return
    raise TriglideError("every ROS domain on this computer is in use")


def checked_namespace(namespace: str) -> str:
    """Return a ROS namespace with its leading slash."""
    absolute = f"/{namespace.strip('/')}"
    if not re.fullmatch(r"/|(/[A-Za-z_][A-Za-z0-9_]*)+", absolute):
        raise InputError(f"namespace {namespace!r} must be names of letters, digits and '_'")
    return absolute


def _domain(environment: Mapping[str, str]) -> int:
    text = environment.get("ROS_DOMAIN_ID") or "0"
    if not re.fullmatch(r" *[0-9]{1,9}", text) or int(text) > _LAST_DOMAIN:
        raise InputError(f"ROS_DOMAIN_ID must be a number from 0 to {_LAST_DOMAIN}, not {text!r}")
    return int(text)
