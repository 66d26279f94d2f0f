# Timed carriage setpoints, from the trajectory node to the hardware node.
# A message with none withdraws the stream, and the controller brakes.

uint32 stream         # new, and not 0, for each motion from rest
uint32 revision       # a higher one than before replaces everything from `first` on
uint32 first          # index of the first setpoint here; index 0 is due when the stream starts
float64[] positions   # three carriage heights per setpoint, m
float64[] velocities  # m/s
bool[] tool           # the tool output from each setpoint on
bool last             # the stream ends, at rest, with the last setpoint here
float64 based_on      # ControllerState.clock as the stream was opened; a stale one is refused. 0: any
OutputChange[] changes  # of named outputs, at these setpoints, in order
bool[] beam           # empty, or per setpoint: the tool is a beam, which a stall switches off
