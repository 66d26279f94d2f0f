"""Where released names have moved to. The old imports still work, with a DeprecationWarning."""

from __future__ import annotations

import functools
import importlib
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import ModuleType
from typing import Any

_ROOT = "triglide_ros."

MOVED = {
    "calibration.commands": "importers.commands",
    "calibration.conversion": "importers.conversion",
    "calibration.includes": "importers.includes",
    "calibration.klipper": "importers.klipper",
    "calibration.klipper_file": "importers.klipper_file",
    "calibration.marlin": "importers.marlin",
    "calibration.printer": "importers.printer",
    "calibration.printers": "importers.read",
    "calibration.reprap": "importers.reprap",
    "config.drive": "config.shaft.drive",
    "config.hardware:hardware_settings": "config.robot:hardware_settings",
    "config.shaft_entries": "config.shaft.entries",
    "config.shaft_loads": "config.shaft.loads",
    "config.shaft_parameters": "config.shaft.parameters",
    "config.shaft_slips": "config.shaft.plausibility",
    "hardware.boards": "hardware.native.boards",
    "hardware.drivers": "hardware.registry",
    "hardware.feeder": "hardware.native.feeder",
    "hardware.framing": "hardware.native.framing",
    "hardware.grbl.audit": "hardware.grbl.configuration",
    "hardware.grbl.audit:audit": "hardware.grbl.configuration:check_settings",
    "hardware.grbl.lines": "hardware.grbl.link",
    "hardware.grbl.replies": "hardware.grbl.protocol",
    "hardware.grbl.streamer": "hardware.grbl.feeder",
    "hardware.grbl.streamer:Streamer": "hardware.grbl.feeder:Feeder",
    "hardware.link": "hardware.native.link",
    "hardware.native:NativeDriver": "hardware.native.driver:NativeDriver",
    "hardware.probing": "hardware.workspace_guard",
    "hardware.protocol": "hardware.native.protocol",
    "hardware.protocol:Cause": "hardware.causes:Cause",
    "hardware.protocol:UNITS_PER_STEP": "link.setpoints:UNITS_PER_STEP",
    "hardware.setpoints": "link.setpoints",
    "hardware.setpoints:SILENCE": "link.timeouts:SILENCE",
    "hardware.settings:CONTROLLERS": "hardware.registry:CONTROLLERS",
    "hardware.settings:MAX_STEP_RATES": "hardware.registry:MAX_STEP_RATES",
    "hardware.simulated.machine:Machine": "hardware.simulated.machine:ControllerCore",
    "hardware.states": "hardware.driver_state",
    "hardware.strangers": "hardware.identify",
    "hardware.strangers:ANSWER_TIMEOUT": "link.timeouts:ANSWER_TIMEOUT",
    "hardware.strangers:describe_stranger": "hardware.identify:describe_wrong_firmware",
    "hardware.toolchain": "hardware.native.toolchain",
    "hardware.translation": "hardware.native.configuration",
    "hardware.translation:describe_cause": "hardware.causes:describe_cause",
    "hardware.translation:seek_speed": "hardware.settings:seek_speed",
    "motion.audit": "motion.planning.timing.limit_usage",
    "motion.audit:Audit": "motion.planning.timing.limit_usage:LimitUsage",
    "motion.audit:audit": "motion.planning.timing.limit_usage:limit_usage",
    "motion.braking": "motion.planning.braking",
    "motion.cells": "motion.planning.timing.constraints",
    "motion.cells:Cells": "motion.planning.timing.constraints:Constraints",
    "motion.clock": "motion.execution.clock",
    "motion.curve": "motion.planning.curve",
    "motion.curve:follow": "motion.planning.curve:with_carriages",
    "motion.gate": "motion.planning.gate",
    "motion.gcode": "motion.files.gcode.interpreter",
    "motion.gcode_words": "motion.files.gcode.words",
    "motion.gcode_words:PRINTER_CODES": "motion.files.gcode.codes:PRINTER_CODES",
    "motion.gcode:Words": "motion.files.gcode.words:Words",
    "motion.goals": "motion.execution.goals",
    "motion.goals:Code": "motion.execution.outcome:Code",
    "motion.goals:Outcome": "motion.execution.outcome:Outcome",
    "motion.goals:Planner": "motion.planning.planner:Planner",
    "motion.goals:vet_program": "motion.planning.planner:validate_program",
    "motion.grid": "motion.planning.timing.grid",
    "motion.homeward": "motion.planning.home",
    "motion.homeward:way_home": "motion.planning.home:path_to_home",
    "motion.jog": "motion.planning.jog",
    "motion.joint_path": "motion.planning.joints.path",
    "motion.joint_path:JointPoints": "motion.planning.joints.points:JointPoints",
    "motion.joint_path:MAX_DURATION": "motion.planning.joints.points:MAX_DURATION",
    "motion.joint_path:WrongJointsError": "motion.planning.joints.points:WrongJointsError",
    "motion.joint_path:TooFastError": "motion.planning.gate:TooFastError",
    "motion.machine": "motion.execution.monitor",
    "motion.machine:Machine": "motion.execution.monitor:HardwareMonitor",
    "motion.path": "motion.planning.shape.path",
    "motion.planner": "motion.planning.planner",
    "motion.plot": "motion.planning.plot",
    "motion.profile": "motion.planning.timing.profile",
    "motion.programs": "motion.files.read",
    "motion.segments": "motion.planning.shape.segments",
    "motion.solutions": "kinematics.solutions",
    "motion.stream": "motion.execution.stream",
    "motion.stream:Leg": "released:Leg",
    "motion.stream:Motion": "released:Motion",
    "motion.stream:Stream": "released:Stream",
    "motion.stream:Report": "link.report:Report",
    "motion.supervisor": "motion.execution.supervisor",
    "motion.supervisor:State": "motion.execution.source:State",
    "motion.supervisor:Supervisor": "released:Supervisor",
    "motion.timing": "motion.planning.timing.parameterization",
    "motion.trajectory": "motion.planning.trajectory",
    "motion.trajectory:Spot": "motion.planning.trajectory:FixedPoint",
    "motion.waypoint_csv": "motion.files.waypoint_csv",
    "nodes.launching": "nodes.bringup.launching",
    "nodes.messages": "nodes.runtime.messages",
    "nodes.network": "nodes.runtime.network",
    "nodes.processes": "nodes.bringup.processes",
    "nodes.runtime:LATCHED": "nodes.runtime.node:LATCHED",
    "nodes.rviz": "nodes.bringup.rviz",
    "nodes.spinning": "nodes.runtime.spinning",
    "shaft.diagrams": "shaft.report.diagrams",
    "shaft.figures": "shaft.report.figures",
    "shaft.page": "shaft.report.page",
    "shaft.running": "shaft.criteria.critical_speed",
    "shaft.running:bearing_life": "shaft.criteria.bearing_life:bearing_life",
    "shaft.stiffness": "shaft.criteria.stiffness",
    "shaft.stresses": "shaft.criteria.stresses",
    "shaft.summary": "shaft.report.summary",
    "shaft.text": "shaft.report.text",
    "shaft.whirl": "shaft.criteria.whirl",
    "shaft.wording": "shaft.report.wording",
}
"""From an old `module` or `module:name` to the new one. A name follows its module unless listed."""

# fmt: off
OLD_ARGUMENTS = {
    "motion.cells:Cells.solve": ("pace=time_scale", "given"),
    "motion.goals:Goal.__init__": (
        "vet=validate", "outcome", "duration", "remaining", "trajectory", "paused", "reached",
        "counts", "planned_counts",
    ),
    "hardware.states:Snapshot.__init__": (
        "clock", "connected", "homed", "fault", "ready", "moving", "reason", "trouble", "stream",
        "stream_state", "stream_time", "revision", "rejected_revision", "replace_lead", "counts",
        "positions", "velocities", "tool", "switches", "probe", "controller", "details",
    ),
}
"""The released positional arguments of methods whose own have changed, as `old` or `old=new`."""
# fmt: on

OLD_MEMBERS = {
    "motion.clock:StreamClock.hear": "on_report",
    "motion.goals:Goal.vet": "validate",
    "motion.machine:Machine.hear": "on_report",
    "motion.machine:Machine.not_ready": "not_ready_reason",
}
"""The new names of released methods and fields, for the classes in moved modules."""

_WITH_MOVED_NAMES = {old.partition(":")[0] for old in MOVED}


def install() -> None:
    """Answer imports of the old names from now on."""
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_ROOT)
        if not name.startswith(_ROOT) or old not in _WITH_MOVED_NAMES:
            return None
        if old in MOVED:
            return ModuleSpec(name, _Forwarder(old))  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path)  # the module stays, and has lost some names
        if spec and spec.loader:
            spec.loader.create_module = functools.partial(_forwarding_module, old)  # type: ignore[method-assign,assignment]
        return spec


class _Forwarder:
    """Loads a module that has moved as a whole."""

    def __init__(self, old: str) -> None:
        self._old = old

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _forwarding_module(self._old, spec)

    def exec_module(self, module: ModuleType) -> None:
        _warn(self._old, MOVED[self._old])
        new = importlib.import_module(_ROOT + MOVED[self._old])
        listed = [old.partition(":")[2] for old in MOVED if old.startswith(f"{self._old}:")]
        public = [name for name in vars(new) if not name.startswith("_")]
        vars(module).update(__all__=sorted({*public, *listed}), __doc__=new.__doc__)
        for method, arguments in OLD_ARGUMENTS.items():
            if method.startswith(f"{self._old}:"):
                owner, _, name = method.partition(":")[2].partition(".")
                kind = getattr(module, owner)
                setattr(kind, name, _taking_old_arguments(getattr(kind, name), arguments))
        for member, new_name in OLD_MEMBERS.items():
            if member.startswith(f"{self._old}:"):
                owner, _, name = member.partition(":")[2].partition(".")
                kind = getattr(module, owner)
                setattr(kind, name, getattr(kind, new_name, None) or property(attrgetter(new_name)))


def _forwarding_module(old: str, spec: ModuleSpec) -> ModuleType:
    def look_up(name: str) -> Any:
        if new := MOVED.get(f"{old}:{name}"):
            _warn(f"{old}:{name}", new)
            home, _, name = new.partition(":")
        elif old in MOVED and not name.startswith("__"):
            home = MOVED[old]
        else:
            raise AttributeError(f"module {spec.name!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_ROOT + home), name)

    module = ModuleType(spec.name)
    vars(module)["__getattr__"] = look_up
    return module


def _taking_old_arguments(
    method: Callable[..., Any], arguments: Sequence[str]
) -> Callable[..., Any]:
    new_names = {text.partition("=")[0]: text.rpartition("=")[2] for text in arguments}

    @functools.wraps(method)
    def call(self: object, *values: Any, **named: Any) -> Any:
        renamed = {new_names.get(name, name): value for name, value in named.items()}
        return method(self, **dict(zip(new_names.values(), values, strict=False)), **renamed)

    return call


def _warn(old: str, new: str) -> None:
    """Blame the importer's line: by default Python shows only the warnings of `__main__`."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith((__name__, "importlib")):
        # `warn` does not count the frames of the import machinery.
        level += "importlib._bootstrap" not in frame.f_code.co_filename
        frame = frame.f_back
    message = f"{_ROOT}{old} has moved to {_ROOT}{new}".replace(":", ".")
    warnings.warn(message, DeprecationWarning, stacklevel=level)
