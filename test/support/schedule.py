"""A pytest plugin: which tests are slow, and how parallel workers share the computer.

Tests of real processes wait in real time, and fail if they starve. So they run in a few chains,
one after another in each, and the other workers fill the gaps at a lower priority.
"""

import functools
import os
import re

import pytest

# Each runs the same code as another board, whose test is not slow.
FURTHER_BOARDS = ("ramps", "klipper-uart")

_STARTS_PROCESSES = re.compile(r"^\s*from support\.(ros|commands|scenarios) import", re.MULTILINE)
_WORKERS = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "0"))
_NICENESS = 5  # with much more, any other busy program would bring those workers to a halt
_chains = {}


def all_but(quick, cases):
    """Return the cases for `parametrize`, with all but the first `quick` marked slow."""
    rows = [case if isinstance(case, tuple) else (case,) for case in cases]
    slow = pytest.mark.slow
    return [pytest.param(*row, marks=slow if n >= quick else ()) for n, row in enumerate(rows)]


@functools.cache
def _runs_in_real_time(path):
    return bool(_STARTS_PROCESSES.search(path.read_text()))


def pytest_itemcollected(item):
    given = item.callspec.params.values() if hasattr(item, "callspec") else ()
    if any(isinstance(value, str) and value in FURTHER_BOARDS for value in given):
        item.add_marker(pytest.mark.slow)
    if _WORKERS and _runs_in_real_time(item.path):
        chain = _chains.setdefault(item.path, len(_chains) % max(_WORKERS // 2, 1))
        item.add_marker(pytest.mark.xdist_group(f"real-time-{chain}"))


def pytest_runtest_setup(item):
    """xdist hands out the largest groups first, so a worker has no chain after a single test."""
    if _WORKERS and not _runs_in_real_time(item.path):
        os.nice(max(_NICENESS - os.nice(0), 0))
