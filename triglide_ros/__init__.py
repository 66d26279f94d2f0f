"""Kinematics, motion, stepper control and shaft sizing for linear delta robots.

Each package's `__all__` lists what it offers to other programs. Everything else is internal.
"""

from triglide_ros import moved

__all__: list[str] = []
__version__ = "0.2.0"

moved.install()
