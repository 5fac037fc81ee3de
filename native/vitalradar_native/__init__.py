"""Typed wrappers of the C core. They check every argument, so that none can crash the process.

Arrays are converted to the kernel's type and layout where that loses no meaning; anything else
raises TypeError or ValueError. The C headers state the formulas and the scaling. A plan or a mixer
is also scratch space, so calls on one object take turns.
"""

from . import fixed
from .binding import available_paths, best_path
from .enhance import cross_correlation, incoherent_sum
from .filter import Mixer, autocorrelation
from .spectrum import Plan

__all__ = [
    "Mixer",
    "Plan",
    "autocorrelation",
    "available_paths",
    "best_path",
    "cross_correlation",
    "fixed",
    "incoherent_sum",
]
