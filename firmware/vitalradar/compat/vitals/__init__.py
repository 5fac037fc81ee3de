"""The classes of the first seat pipeline, as wrappers of the present stages or as its old code."""
