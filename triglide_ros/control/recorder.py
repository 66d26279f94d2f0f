"""The flight recorder: a node's last minute in memory, and on disk after a fault."""

from __future__ import annotations

import json
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from triglide_ros.errors import InputError
from triglide_ros.files import read_text, write_text

KEPT_SECONDS = 60.0
MAX_RECORDS = 20
MAX_BYTES = 250_000
"""Of one record."""

_MAX_EVENTS, _MAX_TEXT = 1000, 600
_AFTERMATH = 0.5  # s after a fault whose events belong to its record
_SAME_FAULT = 5.0  # s within which all nodes notice a fault


class Event(NamedTuple):
    """`time` is in seconds since 1970."""

    time: float
    node: str
    text: str
    is_fault: bool = False


def log_folder() -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "triglide"


class Recorder:
    """Any thread may add events. Only `write` touches the disk."""

    def __init__(self, node: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._node, self._clock = node, clock
        self._events: deque[tuple[float, str, bool]] = deque(maxlen=_MAX_EVENTS)
        self._fault_at: float | None = None
        self._lock = threading.Lock()

    def note(self, text: str, *, is_fault: bool = False) -> None:
        with self._lock:
            self._events.append((self._clock(), text[:_MAX_TEXT], is_fault))
            if is_fault and self._fault_at is None:
                self._fault_at = self._clock()

    def write(self, *, at_once: bool = False) -> Path | None:
        """Write the record of a fault, if there has been one, and drop the oldest records."""
        with self._lock:
            fault_at, now = self._fault_at, self._clock()
            if fault_at is None or not (at_once or now >= fault_at + _AFTERMATH):
                return None
            self._fault_at, events = None, list(self._events)
        epoch, lines, size = time.time() - now, deque[str](), 0
        for at, text, is_fault in reversed(events):
            line = json.dumps(Event(epoch + at, self._node, text, is_fault)._asdict()) + "\n"
            if at < fault_at - KEPT_SECONDS or (size := size + len(line)) > MAX_BYTES:
                break
            lines.appendleft(line)
        folder = log_folder()
        folder.mkdir(parents=True, exist_ok=True)
        # A computer without a clock's battery may start in the past, so records are numbered.
        older = _records(folder)
        number = int(older[-1].name.split("-")[0]) + 1 if older else 1
        path = folder / f"{number:08d}-{self._node.strip('/').replace('/', '.')}.jsonl"
        write_text(path, "".join(lines))
        for old in _records(folder)[:-MAX_RECORDS]:
            old.unlink(missing_ok=True)
        return path


def read_faults(namespace: str = "") -> list[list[Event]]:
    """Return the events of each recorded fault of one robot, oldest first."""
    faults: list[tuple[float, list[Event]]] = []
    for path in _records(log_folder()):
        events = _read(path)
        times = [event.time for event in events if event.is_fault]
        if not times or events[0].node.rpartition("/")[0].strip("/") != namespace.strip("/"):
            continue
        is_same = faults and abs(times[-1] - faults[-1][0]) < _SAME_FAULT
        if is_same and all(event.node != events[0].node for event in faults[-1][1]):
            faults[-1][1].extend(events)
        else:
            faults.append((times[-1], events))
    return [sorted(events, key=lambda event: event.time) for _, events in faults]


def _records(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"{'[0-9]' * 8}-*.jsonl"))


def _read(path: Path) -> list[Event]:
    """What a power cut has spoilt is passed over."""
    events = []
    with suppress(InputError):
        for line in read_text(path).splitlines():
            with suppress(ValueError, TypeError, KeyError, OverflowError, OSError):
                found = json.loads(line)
                time.localtime(found["time"])
                texts = str(found["node"]), str(found["text"])
                events.append(Event(float(found["time"]), *texts, bool(found["is_fault"])))
    return events
