"""Measurements that are too slow or too machine-bound for the tests. See `make help`."""
