"""A simulated robot beside its belt, with a camera."""

import numpy as np

from support.supervised import at
from triglide_ros.picking.simulated import Scene, SimulatedBelt

PLACE = (0.0, 0.07, 0.02)
CAMERA_DELAY = 0.3
ALONG = np.array([1.0, 0.0, 0.0])


class Conveyor:
    """The `belt` runs along +x."""

    def __init__(self, speed, start=(0.0, 0.07, 0.045), **changes):
        self.rig = rig = at(start, **{"picker__place": PLACE, **changes})
        self.belt, self._since = rig.simulation.belt, self.now
        self.belt.is_read = False
        rig.user.run_belt(speed)
        rig.control.belt.__init__(rig.control.belt.settings)  # it has always run at that speed
        rig.bench.run(0.002)
        self.belt.is_read = True
        rig.bench.run(1.2)

    @property
    def now(self):
        return self.rig.bench.now

    @property
    def pins(self):
        return self.rig.user.pins(self._since)

    @property
    def has_stood_still(self):
        return not np.ptp(self.pins.steps, axis=0).any() and not self.pins.tool.any()

    def change_speed(self, to, rate=0.2):
        self.rig.user.run_belt(to, rate)

    def pick(self, position, place=PLACE, age=CAMERA_DELAY):
        """Order the pick of a part that was at `position` `age` seconds ago."""
        goal = self.rig.control.pick(lambda: (position, place), self.now - age)
        goal.on_belt = position - self.rig.user.pins(self.now - age).belt[0] * ALONG
        return goal

    def tool(self):
        """Return the times, the tool on the belt by the pins, and the tool output."""
        pins = self.pins
        return pins.times, pins.positions - np.outer(pins.belt, ALONG), pins.tool

    def grips(self, grip_time=0.1):
        """Return the tool's positions on the belt during each grip."""
        times, on_belt, is_on = self.tool()
        starts = np.flatnonzero(is_on[1:] & ~is_on[:-1]) + 1
        ends = np.searchsorted(times, times[starts] + grip_time - 0.004)
        return [on_belt[first:end] for first, end in zip(starts, ends, strict=True)]

    def grip_error(self, goal):
        return np.linalg.norm(self.grips()[-1] - goal.on_belt, axis=1).max()

    def run_picker(self, spacing, count, seed=0, noise=2e-4):
        """Pick until every part is accounted for. Returns the picker and the true parts."""
        user, picker, photos = self.rig.user, self.rig.simulation.picker.picker, []
        scene = Scene(np.array([-0.25, -0.02, 0.02]), ALONG, 0.08, 0.1, spacing, count, noise)
        world, zero = SimulatedBelt(scene, seed), self.belt.travel
        while self.belt.travel < zero + 0.2 - world.parts[-1, 0] or picker.parts.waiting:
            if picker.parts.counts.seen == count and not picker.parts.waiting:
                break
            photos.append((world.photograph(self.belt.travel - zero), self.now))
            if self.now >= photos[0][1] + CAMERA_DELAY:
                user.detect(*photos.pop(0))
            user.sleep(0.1)
        self.rig.rest()
        return picker, world.parts - zero * ALONG
