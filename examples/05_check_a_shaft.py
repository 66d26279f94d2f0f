"""Asks the design-check node how thick its shaft has to be for twice the power."""

from triglide_interfaces.srv import CheckShaft
from triglide_ros.client import Client

with Client() as robot:
    print("as it is:", robot.shaft_report().verdict)
    request = CheckShaft.Request(changes=["gears.pinion.power_w=6000"])
    response = robot.call(CheckShaft, "check_shaft", request)
    if not response.success:
        raise SystemExit(response.message)
    print(f"at 6 kW it needs {1000 * response.report.minimum_diameter:.1f} mm")
