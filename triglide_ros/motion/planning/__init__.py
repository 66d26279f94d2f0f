"""Plans motion. Everything here is a function of its arguments, and reads no clock.

planner     a program's way through the next four
shape/      joins waypoints into one `curve`
gate        checks a whole path against the workspace and the limits
timing/     finds the fastest way along a path
stops       finds the corners at which stopping is quicker than blending
trajectory  the result, which can be sampled at any time; `plot` draws it
events      what it does with its outputs
braking     stops a trajectory on its path and resumes it, with a `ramp`
online/     changes the plan while the robot moves
jog         follows a velocity
joints/     follows a user's own timed carriage positions, on a `carriage_path`
contract    checks that those stay where the tool was asked to go
home        finds a path to the home position
"""

from triglide_ros.motion.planning.planner import check, plan
from triglide_ros.motion.planning.trajectory import Samples, Trajectory

__all__ = ["Samples", "Trajectory", "check", "plan"]
