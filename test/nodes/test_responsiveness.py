import subprocess
import sys

SCRIPT = """
import gc, weakref
from triglide_ros.nodes.responsiveness import collect_old_garbage, favour_short_pauses

class Cycle:
    def __init__(self):
        self.me = self

favour_short_pauses()
cycle = Cycle()
seen = weakref.ref(cycle)
gc.collect(1)  # it grows old
del cycle
large_goal = [[] for _ in range(700_000)]
collect_old_garbage()
print(seen() is None)
del large_goal
collect_old_garbage()
print(seen() is None)
"""


def test_old_garbage_is_collected_but_not_beside_a_large_goal():
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert done.stdout.split() == ["False", "True"]
