"""Sets up a process's memory, so that it stays level and a large goal holds up no other thread."""

import ctypes
import gc
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_BLOCK, _BLOCKS = 12 << 20, 3  # a goal of 100,000 waypoints, and the copies that rclpy makes
_WORKER_HEAP = 4 << 20  # planning a move of a few waypoints takes about 2.5 MB
_MANY_OBJECTS = 600_000  # Python's allocations: above the node's with scipy, below such a goal's
_CACHED_BYTES, _CACHED_OF_A_SIZE = 1024, 7  # the freed arrays that numpy keeps for reuse


def fill_array_cache() -> None:
    """Take at the start, in one piece, the 3.7 MB that numpy's cache of small arrays grows to.

    Paths come in every length, and would fill it over hours, with blocks strewn through the heap.
    """
    for size in range(1, _CACHED_BYTES):
        [np.empty(size, np.uint8) for _ in range(_CACHED_OF_A_SIZE)]


def favour_short_pauses() -> None:
    sys.setswitchinterval(0.001)
    # Such a goal is half a million objects, and a full collection of them stops every thread.
    gc.freeze()
    gc.set_threshold(2000, 5, 1_000_000)
    # rclpy copies a message without releasing the GIL, and fresh memory makes that several times
    # slower. So glibc is told to keep freed memory, and given some that has been touched.
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(_M_MMAP_THRESHOLD, 2 * _BLOCK)
        mallopt(_M_TRIM_THRESHOLD, 2 * _BLOCKS * _BLOCK)
        [b"\1" * _BLOCK for _ in range(_BLOCKS)]


def started_workers(count: int) -> ThreadPoolExecutor:
    """Return a pool whose threads all run, and have touched the heap that glibc gives each.

    A pool adds a thread only when jobs overlap, which may first happen hours into a run.
    """
    everyone = threading.Barrier(count)

    def settle_in(size: int) -> None:
        everyone.wait()  # or one thread would take every job
        _ = b"\1" * size

    workers = ThreadPoolExecutor(count, thread_name_prefix="worker")
    try:
        list(workers.map(settle_in, [_WORKER_HEAP] * count))
    finally:
        everyone.abort()  # if a thread could not start, the others would keep the process alive
    return workers


def collect_old_garbage() -> None:
    """Make up for the full collections that are switched off, while no large goal is in memory."""
    if gc.get_count()[2] and sys.getallocatedblocks() < _MANY_OBJECTS:
        gc.collect()
