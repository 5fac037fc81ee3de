"""Radargrams under rubble: clutter, enhancers, detection, localisation."""
