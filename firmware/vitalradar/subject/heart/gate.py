"""Whether the posterior is sure enough for a rate. `make accuracy` derives these constants."""

import math

from ...dsp import logistic
from ...events import Reason
from ...evidence import Reading
from ..listener import LIKELY, SURE
from .model.model import Posterior

# The least share of the posterior about the rate: for an even rhythm, and for an uneven one. The
# first is 0.05 above the derived one, as a margin for other people.
GATE, UNEVEN_GATE = 0.72, 0.83
# The log odds that a published rate is right, as a line in those of its share.
CALIBRATION = (1.23, 1.02)
MOST_CONFIDENCE = 0.99
BOUNDS_DOUBT = 1 - GATE
"""An alarm can rest on the bounds alone, so they must be as sure as a rate."""


def is_uneven(posterior: Posterior) -> bool:
    return posterior.uneven > LIKELY


def reading(posterior: Posterior, otherwise: Reason) -> Reading:
    rate_bpm, share = posterior.best()
    if share < (UNEVEN_GATE if is_uneven(posterior) else GATE):
        reason: Reason = "irregular" if posterior.pulse * posterior.uneven > SURE else otherwise
        return Reading(reason=reason, bounds_bpm=posterior.bounds_bpm(BOUNDS_DOUBT))
    log_odds = CALIBRATION[0] + CALIBRATION[1] * math.log(share / max(1 - share, 1e-6))
    return Reading(rate_bpm, min(logistic(log_odds), MOST_CONFIDENCE))
