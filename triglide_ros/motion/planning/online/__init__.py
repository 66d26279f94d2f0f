"""Changes of plan while the robot moves. Each starts in the state that the old plan has reached.

s_curve     jerk-limited motion along one axis
sum_path    adds such motions and plans up to one curve
retarget    a move to a point, in place of a running one
join        carries a trajectory on into the next goal, round the corner between them
time_scale  speeds a motion up or slows it down on its path
"""

__all__: list[str] = []
