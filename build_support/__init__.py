"""Builds the package where there is no ROS 2 installation, only its wheels."""
