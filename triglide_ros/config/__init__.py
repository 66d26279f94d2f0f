"""Parameter declarations, and the files that give their values.

parameters  what a declaration is, and how a value is checked against it
robot       a robot's parameters, with those of its `hardware`, its `io` and `picking`
cell        builds the belt and the picker from them
reader      reads parameter files; `writer` writes and edits them
yaml_tree   the limits on their size, nesting and aliases
dump        what `ros2 param dump` adds to such a file
shaft/      the shaft file
"""

from triglide_ros.config.robot import Robot, load_robot

__all__ = ["Robot", "load_robot"]
