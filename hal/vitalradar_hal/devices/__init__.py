"""Drivers of real front ends. None has yet run on hardware; see docs/hardware.md."""
