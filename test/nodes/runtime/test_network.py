import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from triglide_ros.errors import InputError
from triglide_ros.nodes.runtime.network import private_domain, stay_local

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
PROFILE, OLD_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, "LOCALHOST"),
        ({RANGE: "SUBNET"}, "SUBNET"),
        ({RANGE: "OFF", "ROS_DISTRO": "jazzy"}, "OFF"),
        ({RANGE: "SUBNET", "ROS_DISTRO": "jazzy"}, "LOCALHOST"),
        ({RANGE: "SUBNET", "ROS_DISTRO": "jazzy", "TRIGLIDE_NETWORK": "1"}, "SUBNET"),
    ],
)
def test_discovery_stays_local_unless_the_user_chose_otherwise(environment, expected):
    stay_local(environment)
    assert environment[RANGE] == expected
    stay_local(environment, force=True)
    assert environment[RANGE] == "LOCALHOST"


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ({}, "1"),
        ({RANGE: "LOCALHOST"}, "1"),
        ({RANGE: "OFF"}, "1"),
        ({"TRIGLIDE_NETWORK": "1"}, "0"),
    ],
)
def test_humble_gets_its_own_variable(choice, expected):
    environment = {"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0", **choice}
    stay_local(environment)
    assert environment["ROS_LOCALHOST_ONLY"] == expected


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({"ROS_DISTRO": "humble"}, OLD_PROFILE),
        ({"ROS_DISTRO": "jazzy"}, OLD_PROFILE),
        ({"ROS_DISTRO": "kilted"}, PROFILE),
        ({"ROS_DISTRO": "kilted", OLD_PROFILE: "mine.xml"}, OLD_PROFILE),
        ({"ROS_DISTRO": "jazzy", PROFILE: "mine.xml"}, PROFILE),
    ],
)
def test_the_profile_is_named_once_and_never_over_the_users(environment, expected):
    before = dict(environment)
    stay_local(environment)
    assert environment.keys() & {PROFILE, OLD_PROFILE} == {expected}
    assert before.items() <= environment.items()


def test_this_fast_dds_loads_the_profile_and_says_nothing(tmp_path):
    rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    if "fastrtps" not in rclpy.get_rmw_implementation_identifier():
        pytest.skip("the middleware is not Fast DDS")
    environment = {key: text for key, text in os.environ.items() if "_PROFILES_FILE" not in key}
    stay_local(environment)
    (variable,) = environment.keys() & {PROFILE, OLD_PROFILE}

    def output_of_a_node():
        command = [sys.executable, "-c", "import rclpy; rclpy.init(); rclpy.create_node('n')"]
        run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
        return run.stdout + run.stderr

    assert output_of_a_node() == ""
    # Fast DDS is silent about a good file, so a spoilt one has to show that it is read.
    spoilt = tmp_path / "spoilt.xml"
    spoilt.write_text(Path(environment[variable]).read_text().replace("count>", "cuont>"))
    environment[variable] = str(spoilt)
    assert "cuont" in output_of_a_node()


@pytest.mark.parametrize(
    ("environment", "warns"),
    [
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, True),
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp", "TRIGLIDE_NETWORK": "1"}, False),
        ({"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}, False),
    ],
)
def test_zenoh_is_said_not_to_stay_local(environment, warns, capsys):
    stay_local(environment)
    assert ("other computers can move the robot" in capsys.readouterr().err) == warns


def test_two_private_domains_differ():
    with private_domain() as first, private_domain() as second:
        assert first != second


@pytest.mark.parametrize("domain", ["left", "-1", "233"])
def test_a_domain_that_ros_cannot_use_is_refused(domain):
    with pytest.raises(InputError, match=f"from 0 to 232, not '{domain}'"):
        stay_local({"ROS_DOMAIN_ID": domain})


def test_fast_dds_runs_no_type_lookup_service_to_crash_in():
    client = pytest.importorskip("triglide_ros.client", reason="ROS is not installed")
    with client.Client():
        threads = " ".join(name.read_text() for name in Path("/proc/self/task").glob("*/comm"))
    if "dds.ev." not in threads:
        pytest.skip("the middleware is not a Fast DDS that names its threads")
    assert "dds.tls." not in threads


def test_cyclone_gets_room_for_several_robots_unless_it_is_configured():
    plain, own = {}, {"CYCLONEDDS_URI": "file:///own.xml"}
    stay_local(plain)
    stay_local(own)
    index = ElementTree.fromstring(plain["CYCLONEDDS_URI"]).find("*/Discovery/*")
    assert (index.tag, index.text) == ("MaxAutoParticipantIndex", "60")
    assert own["CYCLONEDDS_URI"] == "file:///own.xml"
