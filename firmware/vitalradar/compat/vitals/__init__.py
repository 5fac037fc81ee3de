"""The classes of the first seat pipeline, as thin wrappers around the present stages."""
