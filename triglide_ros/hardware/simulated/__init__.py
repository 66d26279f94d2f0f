"""Simulated controllers, each with a simulated machine on its pins."""
