from contextlib import contextmanager

import pytest
from pytest import approx
from support.ros import TIMEOUT, Peer, new_namespace, start_node, wait_until

from triglide_ros.config.shaft import example_file

pytest.importorskip("triglide_interfaces.msg", reason="triglide_interfaces is not built")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.parameter import Parameter

from triglide_interfaces.msg import ShaftReport
from triglide_interfaces.srv import CheckShaft
from triglide_ros.nodes.runtime.node import LATCHED


@contextmanager
def design_check(parameters=None, arguments=()):
    """Yield a peer of a running node, and the reports that it has received."""
    namespace = new_namespace()
    with (
        start_node("design_check", namespace, parameters, arguments) as node,
        Peer(namespace) as peer,
    ):
        reports = peer.listen(ShaftReport, "shaft_report", LATCHED)
        wait_until(lambda: reports, "the first report")
        yield peer, reports
        assert node.stop() == 0


@pytest.fixture(scope="module")
def running():
    with design_check() as found:
        yield found


def change(peer, values):
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    request = SetParametersAtomically.Request(parameters=parameters)
    return peer.call(
        SetParametersAtomically, "design_check/set_parameters_atomically", request
    ).result


def ask(peer, **fields):
    return peer.call(CheckShaft, "check_shaft", CheckShaft.Request(**fields))


def test_a_late_subscriber_gets_the_worked_example(running):
    peer, _ = running
    late = peer.listen(ShaftReport, "shaft_report", LATCHED)
    report = wait_until(lambda: late, "the latched report")[0]
    assert (report.passed, report.governing) == (True, "twist")
    assert report.minimum_diameter == approx(0.027948, abs=5e-7)
    assert report.reactions[0].z == approx(-405.56891)
    assert min(next(d for d in report.diagrams if d.name == "Mt").values) == approx(-19.098593)


def test_the_service_checks_another_shaft_and_leaves_the_nodes_own(running):
    peer, reports = running
    doubled = ask(peer, changes=["gears.pinion.power_w=6000"])
    assert doubled.success and not doubled.report.passed
    assert doubled.report.minimum_diameter == approx(0.027948 * 2**0.25, 1e-4)
    drive = ask(peer, parameters=example_file(from_robot=True).read_text(encoding="utf-8"))
    assert drive.success and drive.report.motor_torque > drive.report.shaft_torque > 0
    assert drive.report.complete and drive.report.greatest_payload > 0.5
    assert f"carriage_speed: {drive.report.highest_speed}" in drive.report.highest_limits
    assert not reports[0].complete and "fatigue" in reports[0].gaps
    assert ask(peer).report == reports[0] and len(reports) == 1


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"changes": ["gears.pinion.power_w=.nan"]}, "gears.pinion.power_w"),
        ({"changes": ["shaft.bearings_mm=[5, 5]"]}, "shaft.bearings_mm"),
        ({"parameters": "shaft: ["}, "not valid YAML"),
    ],
)
def test_the_service_answers_bad_input_with_its_reason(running, fields, reason):
    answer = ask(running[0], **fields)
    assert not answer.success and reason in answer.message


def test_a_change_is_published_a_bad_one_refused_and_a_failure_diagnosed():
    with design_check() as (peer, reports):
        diagnostics = peer.listen(DiagnosticArray, "/diagnostics")

        def level():
            name = f"{peer.node.get_namespace()}/design_check"
            levels = [s.level for array in diagnostics for s in array.status if s.name == name]
            return levels[-1] if levels else None

        wait_until(lambda: level() == DiagnosticStatus.OK, "good health")
        ours = [s for array in diagnostics for s in array.status if s.message == reports[0].verdict]
        values = {pair.key: pair.value for pair in ours[0].values}
        assert ours[0].message.startswith("PARTIAL PASS") and values["complete"].lower() == "false"
        assert "criteria.fatigue_safety_factor" in values["gap: fatigue"]
        assert change(peer, {"shaft.diameters_mm": [25]}).successful
        wait_until(lambda: level() == DiagnosticStatus.ERROR and len(reports) == 2, "the failure")
        assert (reports[-1].passed, reports[-1].diameter) == (False, 0.025)

        refused = change(peer, {"gears.pinion.position_mm": 99.0, "shaft.diameters_mm": [40.0]})
        assert not refused.successful and "gears.pinion.position_mm" in refused.reason
        assert ask(peer).report == reports[-1] and len(reports) == 2
        request = GetParameters.Request(names=["gears.pinion.position_mm"])
        assert (
            peer.call(GetParameters, "design_check/get_parameters", request).values[0].double_value
            == 18
        )

        assert change(peer, {"criteria.twist_deg_per_m": None}).successful
        wait_until(lambda: "twist" in reports[-1].not_checked, "a report without twist")
        wait_until(lambda: change(peer, {"criteria.twist_deg_per_m": 1}).successful, "its return")
        wait_until(lambda: reports[-1].governing == "twist" and reports[-1].passed, "the new limit")


@pytest.mark.slow
def test_a_limit_that_cannot_be_checked_is_a_warning_that_names_the_input():
    with design_check({"criteria.critical_speed_ratio": 2.0}) as (peer, reports):
        diagnostics = peer.listen(DiagnosticArray, "/diagnostics")
        name = f"{peer.node.get_namespace()}/design_check"
        status = wait_until(
            lambda: [s for array in diagnostics for s in array.status if s.name == name], "a status"
        )[0]
        assert status.level == DiagnosticStatus.WARN and status.message == reports[0].verdict
        values = {pair.key: pair.value for pair in status.values}
        assert "material.density" in values["gap: critical_speed"]
        assert reports[0].passed and not reports[0].complete


@pytest.mark.slow
def test_a_utf16_shaft_file_takes_its_loads_from_the_robot_file(tmp_path):
    shaft, robot = tmp_path / "shaft.yaml", tmp_path / "robot.yaml"
    shaft.write_text(example_file(from_robot=True).read_text(encoding="utf-8"), encoding="utf-16")
    robot.write_text("/**:\n  ros__parameters:\n    limits: {carriage_speed: 0.2}\n")
    with design_check({"shaft_file": shaft, "config_file": robot}) as (_, reports):
        assert reports[0].shaft_speed == approx(0.2 / 0.006366)


@pytest.mark.slow
def test_a_whole_shaft_from_ros_own_reader_inherits_nothing_from_the_example():
    path = example_file(from_robot=True)
    with design_check(arguments=["--params-file", path]) as (_, reports):
        assert reports[0].diameter == 0.006 and "gear_slope" in reports[0].not_checked


def test_a_misspelt_parameter_stops_the_node_with_one_line():
    with start_node("design_check", new_namespace(), {"shaft.sped_rpm": 100}) as node:
        assert node.process.wait(TIMEOUT) == 2
        assert "did you mean shaft.speed_rpm" in node.output and "Traceback" not in node.output
