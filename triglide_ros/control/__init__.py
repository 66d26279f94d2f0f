"""The running robot without ROS. Each class takes a clock, and a node only converts messages.

hardware  takes setpoints and orders, passes them to a driver, and says when a report is due
"""

__all__: list[str] = []
