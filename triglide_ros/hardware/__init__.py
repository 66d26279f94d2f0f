"""Drivers for stepper controllers, their wire protocols, and simulated controllers."""
