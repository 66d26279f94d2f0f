# The tool stops before a waypoint, and waits for `resume`, as at an M0.
uint32 waypoint  # its index, from 0, in the goal's waypoints or table
string reason    # for the operator
