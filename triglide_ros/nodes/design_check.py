"""The design-check node: keeps a shaft's report published, and checks other shafts on request."""

from collections.abc import Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Vector3
from rcl_interfaces.msg import SetParametersResult

from triglide_interfaces.msg import ShaftCriterion, ShaftDiagram, ShaftReport
from triglide_interfaces.srv import CheckShaft
from triglide_ros.config import robot, shaft
from triglide_ros.config.dump import CONFIG_FILE, SELF_CONTAINED, SHAFT_FILE, is_dump
from triglide_ros.config.parameters import Parameter, Values, group
from triglide_ros.config.shaft.entries import entries
from triglide_ros.config.shaft.read import default_in_effect
from triglide_ros.errors import InputError
from triglide_ros.nodes.runtime.node import LATCHED, Diagnosis, TriglideNode, run_node
from triglide_ros.shaft import Report, check
from triglide_ros.shaft.report.summary import as_data
from triglide_ros.shaft.report.wording import verdict
from triglide_ros.shaft.results import NoLimit

_LOAD_GROUPS = ("gears", "pulleys", "forces", "drive")


class DesignCheck(TriglideNode):
    """Publishes `shaft_report` and serves `check_shaft`."""

    DECLARED = (*robot.PARAMETERS, *shaft.PARAMETERS)

    def __init__(self) -> None:
        super().__init__("design_check")
        path = SHAFT_FILE.convert(self.given.pop(SHAFT_FILE.name, ""))
        # A parameter file for /** reaches this node too, so the robot's names are told apart.
        of_robot = (CONFIG_FILE, SELF_CONTAINED, *robot.PARAMETERS)
        names = [name for name in self.given if not any(p.matches(name) for p in of_robot)]
        own = {name: self.given.pop(name) for name in names}
        own = {name: None if value == "null" else value for name, value in own.items()}
        self._robot = self.load_robot()
        self.declare(SHAFT_FILE, path)

        # A whole shaft from --params-file must not inherit the example's gear.
        has_loads = any(group(own, name) for name in _LOAD_GROUPS)
        if "shaft.step_ends_mm" in own and (is_dump(self.given) or (has_loads and not path)):
            path, base = "", own  # as changes to itself, its nulls are removed
        else:
            base = shaft.read_shaft(path or shaft.example_file())
        try:
            self._values = shaft.checked(base, own)
            self._report = self._check(self._values)
        except InputError as error:
            raise InputError(f"{path}: {error}" if path else str(error)) from None

        self._declaring = False
        self._shown: Values = {}
        self._declare_shaft()
        self._redeclare = self.create_guard_condition(self._declare_shaft)
        self._publisher = self.create_publisher(ShaftReport, "shaft_report", LATCHED)
        self.add_on_set_parameters_callback(self._on_change)
        self.create_service(CheckShaft, "check_shaft", self._serve)
        self._publish()

    def _check(self, values: Values) -> Report:
        report = check(shaft.build_design(values, self._robot))
        return shaft.with_capacity(report, values, self._robot)

    def _declare_shaft(self) -> None:
        """Show every parameter that can be set, with the value that is in effect.

        ROS forgets one that has been deleted, and a change can put a default out of use.
        """
        self._declaring = True
        for name, parameter in self._settable():
            value = self._values.get(name, default_in_effect(self._values, parameter))
            is_given = name in self._values
            if self.has_parameter(name) and not is_given and self._shown.get(name) != value:
                self.undeclare_parameter(name)
            if not self.has_parameter(name):
                self.declare(parameter, value, name=name, read_only=False)
            self._shown[name] = value
        self._declaring = False

    def _settable(self) -> Iterator[tuple[str, Parameter]]:
        for parameter in shaft.PARAMETERS:
            heading, named, key = parameter.name.partition(".*.")
            if named:
                yield from ((f"{e.path}.{key}", parameter) for e in entries(self._values, heading))
            else:
                yield parameter.name, parameter

    def _on_change(self, parameters: list[Any]) -> SetParametersResult:
        if self._declaring:
            return SetParametersResult(successful=True)
        # `ros2 param load` sends a file's null as text.
        nulls = [p.name for p in parameters if p.value in ("None", "null")]
        changes = {p.name: None if p.name in nulls else p.value for p in parameters}
        try:
            values = shaft.checked(self._values, changes)
            self._values, self._report = values, self._check(values)
        except InputError as error:
            self.get_logger().warning(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._shown |= dict.fromkeys(nulls, "None")  # so that it is declared again
        self._publish()
        self._redeclare.trigger()
        return SetParametersResult(successful=True)

    def _publish(self) -> None:
        self._publisher.publish(_message(self._report))
        self.publish_diagnostics()
        self.get_logger().info(verdict(self._report))
        for warning in self._report.warnings:
            self.get_logger().warning(warning)

    def _serve(self, request: Any, response: Any) -> Any:
        try:
            base = shaft.parse_shaft(request.parameters) if request.parameters else self._values
            report = self._check(shaft.checked(base, shaft.parse_changes(request.changes)))
        except InputError as error:
            response.message = str(error)
        else:
            response.success, response.message = True, verdict(report)
            response.report = _message(report)
        return response

    def diagnose(self) -> Diagnosis:
        report = self._report
        details = {
            "minimum_diameter": report.minimum_diameter,
            "governing": report.governing.name,
            "complete": report.complete,
            **{f"gap: {name}": reason for name, reason in report.gaps},
            **{f"warning {index}": text for index, text in enumerate(report.warnings, 1)},
        }
        level = DiagnosticStatus.OK
        if not report.passed:
            level = DiagnosticStatus.ERROR
        elif not all(isinstance(gap, NoLimit) for gap in report.gaps):
            level = DiagnosticStatus.WARN  # a limit left out is its author's choice; this is not
        return level, verdict(report), details


def _message(report: Report) -> ShaftReport:
    fields = as_data(report)
    for name in ("reactions", "reactions_reversed"):
        fields[name] = [Vector3(x=x, y=y, z=z) for x, y, z in fields[name]]
    fields["criteria"] = [ShaftCriterion(**criterion) for criterion in fields["criteria"]]
    fields["diagrams"] = [ShaftDiagram(**diagram) for diagram in fields["diagrams"]]
    return ShaftReport(**fields)


def main() -> int:
    return run_node(DesignCheck)
