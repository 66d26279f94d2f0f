"""How long [s] the trajectory node, the hardware node and the controller wait for each other."""

LONGEST_STALL = 2.0
"""Either node may stand still for this long, and the move goes on afterwards."""

STALE_MOVE = LONGEST_STALL + 0.5
"""After either node was held up for this long, the hardware node drops the move."""

SILENCE = STALE_MOVE + 0.5
"""Without a report for this long, the trajectory node gives up the hardware node, and the goal.

It is above STALE_MOVE, so that the robot never moves for a goal that has been aborted.
"""

UNANSWERED = SILENCE
"""The trajectory node waits this long for a first report, or for the first one of a new stream."""

ANSWER_TIMEOUT = 4.0
"""For a controller's first answer. Opening its port resets an Arduino, which takes two seconds."""

PLANNER_SILENCE = STALE_MOVE
"""Without a heartbeat for this long, the hardware node puts the tool in its safe state."""
