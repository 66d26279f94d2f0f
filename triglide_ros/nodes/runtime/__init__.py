"""What the nodes share.

node           the base class, and a node's life from start to signal
action_server  keeps the results of goals for callers that ask late
spinning       executors on threads, and waiting across threads
heartbeat      signs of life
robot_state    publishes that topic, or stands in for a node that has died
network        keeps ROS traffic on this computer; it imports no ROS
messages       converts between messages and the core's values
tool_states    publishes joint states and the tool's pose
frames         finds the frame that a message names
encoder        reads belt_state
markers        what RViz draws beside the robot
"""

__all__: list[str] = []
