"""How long [s] the trajectory node, the hardware node and the controller wait for each other."""

SILENCE = 1.0
"""Without a report for this long, the trajectory node gives up the hardware node, and the goal."""

STALE_MOVE = 0.9 * SILENCE
"""A hardware node that was held up for this long drops the move.

It is below SILENCE, so that the robot never moves for a goal that has been aborted.
"""

UNANSWERED = 2.0 * SILENCE
"""The trajectory node waits this long for a first report, or for the first one of a new stream.

It is above STALE_MOVE for the same reason.
"""

ANSWER_TIMEOUT = 4.0
"""For a controller's first answer. Opening its port resets an Arduino, which takes two seconds."""

PLANNER_SILENCE = 2.0
"""Without a heartbeat for this long, the hardware node puts the tool in its safe state."""
