"""Signs of life. DDS takes 20 s to miss a node that was killed, and does not tell of a restart."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from triglide_interfaces.msg import Heartbeat
from triglide_ros.link.timeouts import PLANNER_SILENCE, SILENCE
from triglide_ros.nodes.runtime.node import LATCHED

_LATEST_FEW = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)

PERIOD = 0.2  # s
_LONGEST_STEP = 0.25  # s: a longer gap between two looks is the watcher's own stall
_IN_TRANSIT = 0.1  # s for a change to pass from one node through the other to a listener
_FIRST_BEAT = 6.0  # s: DDS can take 3 s to deliver a new publisher's first message


class Heart:
    """Publishes a node's `heartbeat`."""

    def __init__(self, node: Node, name: str) -> None:
        self._publisher = node.create_publisher(Heartbeat, "heartbeat", LATCHED)
        self._message = Heartbeat(node=name, instance=secrets.randbits(32))
        self._due = 0.0

    def beat_if_due(self, is_busy: Callable[[], bool]) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + PERIOD
            self.beat(is_busy())

    def beat(self, is_busy: bool) -> None:
        self._message.busy = is_busy
        self._publisher.publish(self._message)


class Heartbeats:
    """Listens to them. `latest` holds each node's last one, and `heard_at` when it came."""

    def __init__(self, node: Node) -> None:
        self.latest: dict[str, Heartbeat] = {}
        self.heard_at: dict[str, float] = {}
        self._node = node
        self._instances: set[int] = set()
        node.create_subscription(Heartbeat, "heartbeat", self._hear, _LATEST_FEW)

    def is_fresh(self, name: str) -> bool:
        """Return whether it has just been heard. One that never was may have no heartbeat."""
        return time.monotonic() - self.heard_at.get(name, float("inf")) < 2.5 * PERIOD

    def is_awaited(self, name: str) -> bool:
        """Return whether it never was heard, though DDS lists a publisher that may be its own."""
        if name in self.heard_at:
            return False
        topic = self._node.resolve_topic_name("heartbeat")
        return self._node.count_publishers(topic) > len(self._instances)

    def silent_among(self, names: Sequence[str]) -> list[str]:
        """Wait until each node has been heard anew, or is overdue. Return those that are."""
        asked_at = time.monotonic()

        def is_heard(name: str) -> bool:
            return self.heard_at.get(name, 0.0) > asked_at + _IN_TRANSIT

        def is_overdue(name: str) -> bool:
            patience = PLANNER_SILENCE if name in self.heard_at else SILENCE + 2.0 * PERIOD
            patience += _FIRST_BEAT if self.is_awaited(name) else 0.0
            return time.monotonic() > max(self.heard_at.get(name, asked_at) + patience, earliest)

        earliest = asked_at + 2.5 * PERIOD  # the caller's own process may just have been stalled
        while not all(is_heard(name) or is_overdue(name) for name in names):
            time.sleep(0.005)
        return [name for name in names if not is_heard(name)]

    def _hear(self, beat: Any) -> None:
        self.heard_at[beat.node], self.latest[beat.node] = time.monotonic(), beat
        self._instances.add(beat.instance)


class Watch:
    """Follows one node from now on. Call `look` several times a second."""

    def __init__(self, heartbeats: Heartbeats, name: str) -> None:
        self.silent_for = self.idle_for = 0.0
        """Seconds since its last heartbeat, and since its last busy one."""
        self.absent_for = 0.0
        """As `silent_for`, but it counts for a node that never was there, too."""
        self.restarted = False
        self._heartbeats, self._name = heartbeats, name
        self._last = heartbeats.latest.get(name)
        self._looked_at = time.monotonic()
        self._awaited_for = 0.0

    def look(self) -> None:
        now, beat = time.monotonic(), self._heartbeats.latest.get(self._name)
        step, self._looked_at = min(now - self._looked_at, _LONGEST_STEP), now
        self.absent_for = self.absent_for + step if beat is self._last else 0.0
        if beat is None:
            if self._heartbeats.is_awaited(self._name):
                self._awaited_for += step
                self.silent_for = max(0.0, self._awaited_for - _FIRST_BEAT)
            return
        if beat is self._last:
            self.silent_for += step
            return
        self.restarted |= self._last is not None and beat.instance != self._last.instance
        self.idle_for = 0.0 if beat.busy else self.idle_for + PERIOD
        self.silent_for, self._last = 0.0, beat
