"""A user's own timed carriage trajectory.

points     its points, checked
path       joins them, from rest or from a running motion
smoothing  limits the jerk of points whose author knew no such limit
"""

__all__: list[str] = []
