import subprocess
import sys
from pathlib import Path

OLD_GARBAGE = """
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

ARRAYS_OF_EVERY_LENGTH = """
import numpy as np
from support.weighed import allocated
from triglide_ros.nodes.responsiveness import fill_array_cache

fill_array_cache()
before = allocated()
for length in range(1100):
    [np.ones(length, bool) for _ in range(7)]
print(allocated() - before)
"""

JOBS_THAT_OVERLAP = """
import mmap, pathlib, threading
from triglide_ros.nodes.responsiveness import favour_short_pauses, started_workers

def resident():
    return int(pathlib.Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE

def job(size):
    held = b"x" * size
    both.wait()

both = threading.Barrier(2)
favour_short_pauses()
workers = started_workers(2)
before = resident()
list(workers.map(job, [3_000_000] * 2))
print(resident() - before)
"""


def output_of(script):
    """Run it in a process of its own, since it changes how that process keeps its memory."""
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True, timeout=60)


def test_old_garbage_is_collected_but_not_beside_a_large_goal():
    assert output_of(OLD_GARBAGE).split() == ["False", "True"]


def test_arrays_of_new_lengths_leave_nothing_behind():
    assert int(output_of(ARRAYS_OF_EVERY_LENGTH)) < 200_000  # 3.7 MB if the cache starts empty


def test_the_first_jobs_that_overlap_take_no_new_memory():
    assert int(output_of(JOBS_THAT_OVERLAP)) < 500_000  # 6 MB with a plain pool
