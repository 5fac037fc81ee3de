"""The models' inputs in numpy, as the shipped weights were trained on them.

The stages in `native/stages/` must give the same.
"""
