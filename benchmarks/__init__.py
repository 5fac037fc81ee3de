"""Measurements that are too slow or too machine-bound for the tests. See `make help`."""

import os

# Every comparison is on one thread. This must precede the first import of numpy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
