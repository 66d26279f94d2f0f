"""Paths, their timing, and changes of plan while the robot moves."""
