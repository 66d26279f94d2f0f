"""Reads program files.

read          picks the reader for a file
gcode/        interprets G-code
waypoint_csv  reads a table of waypoints, with its `signal_columns`
placement     measures a program, and finds an origin at which it fits
continuation  the rest of a program, from one of its lines on
"""

from triglide_ros.motion.files.read import read_program

__all__ = ["read_program"]
