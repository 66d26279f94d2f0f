"""Cuts a track into frames for the controller's queue."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from triglide_ros.hardware.native.link import Link
from triglide_ros.hardware.native.protocol import (
    SEGMENTS_PER_FRAME,
    Message,
    Segments,
    SegmentsFlag,
)
from triglide_ros.hardware.native.spare_pins import SparePins
from triglide_ros.hardware.track import Track
from triglide_ros.link.setpoints import MAX_CHANGES

START_SEGMENTS = 112
"""224 ms: motion starts once it would outlast a 200 ms stall of the host."""


@dataclass
class Feeder:
    """How much of one revision of a stream has been sent. `tag` names the revision on the wire."""

    link: Link
    capacity: int
    tag: int = 0
    sent: int = 0
    going: bool = False
    ticket: int = 0
    """Of the frame that began this revision."""
    pins: SparePins | None = None

    def begin(self, track: Track) -> None:
        self.ticket = self._send(track, self._count(track, 0), SegmentsFlag.BEGIN)

    def branch(
        self, track: Track, first: int, played: int, tag: int, most: int = SEGMENTS_PER_FRAME
    ) -> Feeder:
        """Offer a replacement from segment `first` on. This feeder stays good if it is too late.

        Only its first frame, of at `most` so many segments, has to arrive in time.
        """
        other = replace(self, tag=tag, sent=first)
        other.ticket = other._send(
            track, min(other._count(track, played), most), SegmentsFlag.REPLACE
        )
        return other

    def feed(self, track: Track, played: int, up_to: float = math.inf) -> None:
        """Send what there is room for, now that the controller has reached segment `played`."""
        while self.sent < up_to and (count := self._count(track, played)):
            self._send(track, count, SegmentsFlag(0))

    def _whole_frame(self, track: Track) -> int:
        """Return the length of the next frame. Only its first segment can change an output."""
        end = min(self.sent + SEGMENTS_PER_FRAME, track.segments)
        for change in track.changes_in(self.sent, end):
            is_first = change.setpoint == self.sent
            end = min(end, self.sent + SEGMENTS_PER_FRAME - 1 if is_first else change.setpoint)
        return end - self.sent

    def _count(self, track: Track, played: int) -> int:
        if count_instants(track, played, self.sent + 1) > MAX_CHANGES:
            return 0
        return max(0, min(self._whole_frame(track), self.capacity - (self.sent - played)))

    def _send(self, track: Track, count: int, flags: SegmentsFlag) -> int:
        first, row = self.sent, self.sent - track.start
        self.sent += count
        all_sent = self.sent == track.segments
        if all_sent and track.complete:
            flags |= SegmentsFlag.LAST
        if (
            self.going
            or all_sent
            or self.sent >= min(START_SEGMENTS, self.capacity - SEGMENTS_PER_FRAME)
        ):
            flags |= SegmentsFlag.GO
            self.going = True
        targets = track.targets[row : row + count + 1, track.settings.tower_of_axis]
        tool = sum(on << bit for bit, on in enumerate(track.tool[row : row + count].tolist()))
        deltas = np.diff(targets, axis=0).tolist()
        due = [change[1:] for change in track.changes_in(first, self.sent)]
        change = self.pins.change(due) if self.pins and due else None
        message = Segments(flags, self.tag, first, targets[-1].tolist(), tool, deltas, change)
        return self.link.send(Message.SEGMENTS, message.pack())


def count_instants(track: Track, first: int, end: int) -> int:
    """Return at how many of these segments an output changes."""
    return len({change.setpoint for change in track.changes_in(first, end)})
