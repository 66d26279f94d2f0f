"""The ROS nodes: messages in, a call to the core, messages out."""
