# The controller's progress, from the hardware node to the trajectory node.

uint8 NONE=0
uint8 RUNNING=1
uint8 DONE=2
uint8 ABORTED=3
uint8 STALLED=4           # the setpoints came late: at rest on the path, at stream_time

std_msgs/Header header
float64 clock             # s, by the hardware node's steady clock
bool ready                # connected, homed, and neither in a fault nor homing or probing
string reason             # why it is not ready, or why the stream was aborted

uint32 stream
uint8 stream_state
float64 stream_time       # s, by the controller's clock
uint32 revision           # in force
uint32 rejected_revision  # the last that came too late
float64 replace_lead      # how far ahead a replacement has to start, s

int32[3] counts           # steps, 0 at the switch and negative below
float64[3] positions      # carriage heights, m
float64[3] velocities     # m/s
bool tool
bool leaving              # the hardware node is shutting down: brake on the path now
string[] active_inputs    # the names of those that are on
string[] active_outputs
string hold               # why the robot is held, and what to do; empty if it is not
bool connected
bool homed
bool fault
string job                # what the controller is doing by itself, such as "homing"
