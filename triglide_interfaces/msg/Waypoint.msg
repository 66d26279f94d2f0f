# Where the tool goes next, how it gets there, and what it does on arrival. SI units, in base_link.

geometry_msgs/Point position

# The highest tool speed on the way here. 0: as fast as the limits allow.
float64 speed

# The corner at this waypoint is rounded within this distance of it. 0: the tool stops on it.
float64 blend_radius

# With a zero arc_axis the way here is a straight line. Otherwise it winds counter-clockwise about
# the axis through arc_center: an arc, or a helix if it also advances along the axis.
# Ending at the starting angle makes a full turn; arc_turns adds further full turns.
geometry_msgs/Point arc_center
geometry_msgs/Vector3 arc_axis
uint16 arc_turns

# The tool output is switched on arrival, before the dwell.
uint8 TOOL_KEEP=0
uint8 TOOL_ON=1
uint8 TOOL_OFF=2
uint8 TOOL_BEAM=4  # on while the goal cuts: off during a pause, and once the goal has ended
uint8 tool

# Seconds to stand still here.
float64 dwell
