"""Notices when the trajectory node has gone. In motion that empties the queue; at rest, not."""

import time

from rclpy.node import Node

from triglide_ros.hardware.connection import Connection
from triglide_ros.link.timeouts import PLANNER_SILENCE
from triglide_ros.nodes.runtime.heartbeat import Heartbeats, Watch

_GONE = "the trajectory node went away"


class PlannerWatch:
    """Call `check` often. A planner that has no heartbeat is known by its publisher alone."""

    def __init__(self, node: Node, connection: Connection, link_timeout: float) -> None:
        self._node, self._connection, self._link_timeout = node, connection, link_timeout
        self._heartbeats = Heartbeats(node)
        self._watch = Watch(self._heartbeats, "trajectory")
        self._published_at: float | None = None
        self._is_lost = False

    @property
    def is_beating(self) -> bool:
        return "trajectory" in self._heartbeats.latest and not self._is_lost

    def hear_setpoints(self) -> None:
        """Whoever has sent them is in charge of the tool now."""
        if self._is_lost:
            self._heartbeats.latest.pop("trajectory", None)
        self._watch = Watch(self._heartbeats, "trajectory")

    def check(self) -> None:
        now, watch = time.monotonic(), self._watch
        if self._node.count_publishers(self._node.resolve_topic_name("setpoints")):
            self._published_at = now
        watch.look()
        has_left = self._published_at and now > self._published_at + self._link_timeout
        is_lost = bool(has_left or watch.restarted or watch.silent_for > PLANNER_SILENCE)
        if is_lost != self._is_lost:
            with self._connection.driver() as driver:
                if not is_lost:
                    driver.find_planner()
                elif not driver.lose_planner(_GONE):
                    return
        self._is_lost, watch.restarted = is_lost, False
