"""The browser view: a plain ROS client that draws the robot with viser."""
