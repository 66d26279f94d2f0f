"""Kinematics, motion, stepper control and shaft sizing for linear delta robots."""
