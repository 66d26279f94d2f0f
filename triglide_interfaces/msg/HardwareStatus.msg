# The state of the controller. Latched, and published on every change.

std_msgs/Header header
bool connected
bool homed
bool fault          # latched until `reset`; `home` has to follow
string message      # why it is not ready, or why the last move was aborted, or "ready"
string controller   # firmware and board, once connected
bool[3] switches    # pressed, by tower
bool probe          # triggered
bool motors_on
bool held           # nothing moves: `set_hold`, or an input whose action is hold
