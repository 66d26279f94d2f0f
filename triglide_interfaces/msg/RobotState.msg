# What the robot is doing, and what it needs. Latched, and published on every change.

std_msgs/Header header
string activity        # idle, planning, moving, braking, paused, waiting, jogging, following,
                       # homing, probing, nudging, busy, held, fault or offline
bool ready             # it would accept a move
string message         # why it would not, or why it stands, and what to do; otherwise "ready"
string remedy          # home, reset, release, resume, speed or restart; empty if none of them helps
string waiting_at      # the pause or the wait of a program at which the tool stands
bool held
float64 speed_scale
string[] silent_nodes  # "trajectory" and "hardware", while they are not heard from
