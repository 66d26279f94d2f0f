"""Sets up a process so that taking in a large goal does not hold up its other threads."""

import ctypes
import gc
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_BLOCK, _BLOCKS = 12 << 20, 3  # a goal of 100,000 waypoints, and the copies that rclpy makes
_MANY_OBJECTS = 600_000  # Python's allocations: above the node's with scipy, below such a goal's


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


def collect_old_garbage() -> None:
    """Make up for the full collections that are switched off, while no large goal is in memory."""
    if gc.get_count()[2] and sys.getallocatedblocks() < _MANY_OBJECTS:
        gc.collect()
