import subprocess
import sys
from pathlib import Path

import pytest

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
import threading
from support.weighed import resident
from triglide_ros.nodes.responsiveness import favour_short_pauses, started_workers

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

ROOM_FOR_ONE_THREAD = """
import threading
from triglide_ros.nodes.responsiveness import started_workers

def start(thread, original=threading.Thread.start):
    if threading.active_count() > 1:
        raise RuntimeError("can't start new thread")
    original(thread)

threading.Thread.start = start
try:
    started_workers(2)
except RuntimeError as error:
    print(error)
"""

THREADS_OF_A_NEW_NODE = """
import rclpy, threading
from triglide_ros.nodes.trajectory import TrajectoryNode

rclpy.init()
node = TrajectoryNode()
print(sum(thread.name.startswith("worker") for thread in threading.enumerate()))
node.close()
rclpy.shutdown()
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


def test_a_worker_that_cannot_start_does_not_keep_the_process_alive():
    assert output_of(ROOM_FOR_ONE_THREAD) == "can't start new thread\n"


def test_the_trajectory_node_has_both_workers_before_any_goal():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    assert output_of(THREADS_OF_A_NEW_NODE).split()[-1] == "2"
