"""What the robot is asked to do, and how that becomes motion.

program     waypoints: where to go, how fast, and what the tool does there
signals     the named outputs that a waypoint switches, and the inputs that it waits for
limits      how fast the carriages and the tool may move
files/      G-code and CSV in, a program out
planning/   a program in, a checked and timed trajectory out
execution/  runs sources of motion on the controller
sources/    goals, jogs, targets and joint trajectories, as such sources
"""

from triglide_ros.motion.limits import Limits
from triglide_ros.motion.program import Program, Tool, Waypoint, pick_and_place
from triglide_ros.motion.signals import SetOutput, WaitFor

__all__ = ["Limits", "Program", "SetOutput", "Tool", "WaitFor", "Waypoint", "pick_and_place"]
