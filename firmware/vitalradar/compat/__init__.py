"""Keeps the Python names of earlier releases working. Nothing in the product imports it.

`names.py` says where each old name leads, and `imports.py` applies that. The other modules hold
the code that only old names use.
"""
