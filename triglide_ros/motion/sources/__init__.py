"""The sources of motion, apart from a pick. Each implements `execution.source.Source`.

planned   a motion that is planned once, from where it starts
program   waypoints, with their waits and pauses
joints    a user's own timed carriage positions
manual    what the next two share, and the lockout after a stop
jog       a velocity, for as long as commands keep coming
target    a position that may keep changing
"""

__all__: list[str] = []
