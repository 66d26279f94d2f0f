"""The running robot without ROS. Each class takes a clock, and a node only converts messages.

motion      turns requests into goals for the supervisor; `frames` has the robot's own frames
hardware    takes setpoints and orders, passes them to a driver, and says when a report is due
picker      orders picks for the parts that it is told of
state       what the robot is doing, and why it would refuse a move
recorder    keeps a node's last minute, and writes it at a fault; `journal` feeds it the goals
commands    what a program calls to send goals, on a real robot or a simulated one
simulation  the first three, joined on a simulated clock
"""

__all__: list[str] = []
