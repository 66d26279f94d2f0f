"""Fits a machine's geometry to measurements, and reads how other firmwares describe it."""
