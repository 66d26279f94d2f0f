"""The belt, the parts on it, the order to take them in, and the motion that takes one.

belt       the belt's travel, from its encoder
parts      merges sightings into parts, and counts what becomes of them
order      looks ahead to choose the next part
tray       the places that parts are put in
picker     decides what to pick and when
source     one pick, as a source of motion
cycle      its plan: two arches, and a `slide` along the belt, within the part's `reach`
lift       gives it up
gripper    what it switches to take a part and to let it go
simulated  a belt with random parts, a camera and a vacuum switch
"""

from triglide_ros.picking.belt import Belt, BeltSettings
from triglide_ros.picking.parts import Counts
from triglide_ros.picking.picker import Picker, PickerSettings
from triglide_ros.picking.tray import Tray

__all__ = ["Belt", "BeltSettings", "Counts", "Picker", "PickerSettings", "Tray"]
