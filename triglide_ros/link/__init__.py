"""What motion and hardware say to each other. Neither of those imports the other.

axes       the motors that a stream drives
setpoints  timed positions and output changes, from motion to hardware
report     the controller's progress, from hardware to motion
names      refuses the name of an input or an output that the robot does not have
timeouts   how long each side waits for the other
"""

__all__: list[str] = []
