"""The driver for boards that run GRBL 1.1, grblHAL or FluidNC, with X, Y and Z as carriages."""
