"""What runs now: sources of motion, played as setpoints ahead of the controller's clock.

supervisor  decides what moves next, and when it brakes
source      the interface of a source of motion, which is all that this package knows of them
goals       a request to move and its state, which only the `queue` changes; `outcome` ends it
timeline    the trajectories that one stream plays, at a speed scale
replanner   changes the timeline while it plays
stream      cuts a timeline into chunks of setpoints, and replaces them in flight
outputs     gives each output event its setpoint
clock       follows the controller's clock
monitor     what is known of the robot from the hardware's reports
"""

__all__: list[str] = []
