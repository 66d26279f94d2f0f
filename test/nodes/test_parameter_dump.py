"""What `ros2 param dump` writes of a node gives the same robot and shaft again."""

import json
import time
from contextlib import ExitStack

import pytest
import yaml
from support.ros import Peer, new_namespace, start_node, wait_until

pytest.importorskip("triglide_interfaces.msg", reason="triglide_interfaces is not built")

from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python

from triglide_ros.config.reader import NODES, parse_parameters
from triglide_ros.config.robot import load_robot
from triglide_ros.config.shaft import PARAMETERS as SHAFT_PARAMETERS
from triglide_ros.config.shaft import example_file, load_design
from triglide_ros.errors import InputError
from triglide_ros.nodes.bringup.processes import Bringup

ROBOT = """/**:
  ros__parameters:
    geometry: {rod_length: [0.277, 0.278, 0.2791234567891], bed_tilt: [1e-5, 0]}
    limits: {carriage_speed: 0.2, radius: 0.1}
    hardware: {axes: zxy, invert_direction: [true, false, true]}
"""
OVERRIDES = {"limits.radius": 0.11, "hardware.homing_speed": 0.05}
# A robot with parameters of every awkward sort: named by the user, without a value, an empty list.
WITH_MORE_PARAMETERS = """
import sys
from triglide_ros.config import robot
from triglide_ros.config.parameters import Kind, Parameter
from triglide_ros.nodes.entry import start
robot.PARAMETERS += (
    Parameter("lamps.*.pins", Kind.TEXTS, ("a",), "."),
    Parameter("lamps.*.level", Kind.NUMBER, None, ".", 0, 1),
    Parameter("spare.pin", Kind.TEXT, None, "."),
    Parameter("spare.current", Kind.NUMBER, None, ".", 0, 1),
)
sys.exit(start(sys.argv.pop(1)))
"""


def read(peer, kind, name, request=None):
    """Ask until it answers. Fast DDS drops a reply to a caller that it has not yet discovered."""
    calls, due = [], 0.0

    def is_answered():
        nonlocal due
        if time.monotonic() >= due:
            calls.append(peer.call_async(kind, name, request))
            due = time.monotonic() + 2.0
        return any(call.done() for call in calls)

    wait_until(is_answered, name)
    return next(call.result() for call in calls if call.done())


def dump(peer, node):
    """Return the text that `ros2 param dump` prints."""
    names = sorted(read(peer, ListParameters, f"{node}/list_parameters").result.names)
    reply = read(peer, GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names))
    tree = {}
    for name, value in zip(names, reply.values, strict=True):
        *headings, key = name.split(".")
        branch = tree
        for heading in headings:
            branch = branch.setdefault(heading, {})
        branch[key] = parameter_value_to_python(value)
    section = f"{peer.node.get_namespace()}/{node}"
    return yaml.dump({section: {"ros__parameters": tree}}, default_flow_style=False)


def dumps_of(namespace, starts, prepare=lambda peer: None, **options):
    """Start each node with its parameters and arguments; return their dumps once they are up."""
    with ExitStack() as stack:
        nodes = [
            stack.enter_context(start_node(name, namespace, *start, **options))
            for name, start in starts.items()
        ]
        peer = stack.enter_context(Peer(namespace))
        prepare(peer)
        texts = {name: dump(peer, name) for name in starts}
        for node in nodes:
            node.process.terminate()
    return texts


def round_trip(folder, parameters, prepare=lambda peer: None, **options):
    """Dump nodes, delete their files, and see that the dumps restart them. Return the dumps."""
    namespace = new_namespace()
    starts = {name: (given,) for name, given in parameters.items()}
    first = dumps_of(namespace, starts, prepare, **options)
    for original in folder.iterdir():
        original.unlink()
    paths = {name: folder / f"dump_of_{name}.yaml" for name in first}
    for name, path in paths.items():
        path.write_text(first[name])
    again = {name: ({}, ["--params-file", path]) for name, path in paths.items()}
    assert dumps_of(namespace, again, **options) == first
    return paths


@pytest.mark.slow
def test_every_nodes_dump_stands_alone(tmp_path, triglide, capsys):
    config, shaft = tmp_path / "robot.yaml", tmp_path / "shaft.yaml"
    config.write_text(ROBOT)
    shaft.write_text(example_file(from_robot=True).read_text(encoding="utf-8"), encoding="utf-8")
    robot = load_robot(config, {**OVERRIDES, "tf_prefix": "null"})
    design = load_design(shaft, {"drive.payload_kg": 0.7}, robot)
    bringup = Bringup(str(config), str(shaft), tf_prefix="null", simulated=True)
    parameters = {
        name: {key: json.dumps(text) for key, text in bringup.parameters(name).items()} | OVERRIDES
        for name in NODES
    }
    parameters["design_check"]["drive.payload_kg"] = 0.7

    paths = round_trip(tmp_path, parameters)
    together = tmp_path / "together.yaml"
    together.write_text("".join(path.read_text() for path in paths.values()))
    for path in (*paths.values(), together):
        assert load_robot(path) == robot, path.name
    assert load_design(paths["design_check"]) == load_design(together) == design
    capsys.readouterr()  # the nodes' logs
    report = json.loads(triglide("shaft", paths["design_check"], "--json")[1])
    assert report["shaft_speed"] == pytest.approx(0.2 / 0.006366)

    paths["hardware"].write_text(paths["hardware"].read_text().replace("limits:", "limts:"))
    with pytest.raises(InputError, match=r"did you mean limits\."):
        load_robot(paths["hardware"])


def test_a_shaft_changed_while_running_comes_back_without_the_examples_values(tmp_path):
    changes = {"criteria.twist_deg_per_m": None, "fatigue.endurance_limit_mpa": 200.0}

    def change(peer):
        messages = [Parameter(key, value=new).to_parameter_msg() for key, new in changes.items()]
        request = SetParametersAtomically.Request(parameters=messages)
        service = "design_check/set_parameters_atomically"
        assert "surface: machined" in dump(peer, "design_check")
        assert peer.call(SetParametersAtomically, service, request).result.successful
        wait_until(lambda: "surface: null" in dump(peer, "design_check"), "the unused default")

    (path,) = round_trip(tmp_path, {"design_check": {}}, change).values()
    assert load_design(path) == load_design(changes=changes)


@pytest.mark.slow
def test_named_groups_nulls_and_empty_lists_come_back(tmp_path):
    config = tmp_path / "robot.yaml"
    config.write_text("/**: {ros__parameters: {lamps: {red: {pins: []}}}}")
    given = {"config_file": config, "lamps.green.level": 0.5}
    nodes = dict.fromkeys(("kinematics", "design_check"), given)
    for path in round_trip(tmp_path, nodes, entry=("-c", WITH_MORE_PARAMETERS)).values():
        (section,) = yaml.safe_load(path.read_text()).values()
        assert section["ros__parameters"]["lamps"] == {"green": {"level": 0.5}, "red": {"pins": []}}
        assert section["ros__parameters"]["spare"] == {"current": None, "pin": None}


def test_loading_the_design_checks_own_dump_changes_nothing():
    namespace = new_namespace()
    with start_node("design_check", namespace), Peer(namespace) as peer:
        before = dump(peer, "design_check")
        nulls = [name for name, value in parse_parameters(before).items() if value is None]
        writable = [name for name in nulls if any(p.matches(name) for p in SHAFT_PARAMETERS)]
        # `ros2 param load` sends each parameter's text as YAML reads it, and so "None" for a null.
        sent = [Parameter(name, value="None").to_parameter_msg() for name in writable]
        request = SetParameters.Request(parameters=sent)
        results = peer.call(SetParameters, "design_check/set_parameters", request).results
        assert len(results) > 10 and [each.reason for each in results if not each.successful] == []
        wait_until(lambda: dump(peer, "design_check") == before, "the same dump")


def test_a_file_that_is_no_dump_cannot_name_another(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text("/**: {ros__parameters: {config_file: other.yaml}}")
    with pytest.raises(InputError, match="unknown parameter config_file"):
        load_robot(path)
