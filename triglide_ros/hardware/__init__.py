"""Drives stepper controllers over a serial port.

driver      the rules for streams, jobs and faults, whatever the controller
backend     what a kind of controller does for the driver; both work on a `driver_state`
connection  runs a driver on a port
track       what a driver keeps of the setpoints that it is sent
braking_tail  the way to rest along a track, which a controller holds in case its host stalls
settings    what a driver knows of the machine
io          the named inputs and outputs, and what a controller has to do for them
nudging     moves one carriage; `workspace_guard` keeps that and probing inside the workspace
boot_loader when to call a silent board, and how to get an Arduino out of its boot loader
causes      why a controller stopped, in words
registry    finds the controllers' folders, each of which describes its `firmware`
identify    says what is on a port that gives the wrong answers
simulated/  controllers and machines to try it all on

Each controller has a folder with the same modules:

__init__       `FIRMWARE`, which is all that the rest of the package knows of it
driver         its `Backend`, and the `Driver` that holds one
protocol       its messages
link           gets them across the line, in order and without overrunning the board
feeder         keeps its queue filled from a track
configuration  fits the machine's settings to it
"""

__all__: list[str] = []
