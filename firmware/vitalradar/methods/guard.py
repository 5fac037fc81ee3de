"""Keeps an estimator that fails from harming anything else."""

import logging
import reprlib
import traceback
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from vitalradar_hal import InputError

from ..config import VitalsSettings
from ..dsp import Transforms
from ..scene.calibration import Calibration
from ..trace import Trace
from . import make_method
from .base import Method, Rates

log = logging.getLogger(__name__)

# No living person is outside these. They are wide, and say nothing of whether a rate is right.
POSSIBLE_BPM = {"breathing_bpm": (1, 150), "heart_bpm": (10, 350)}
# A failure is reported until there have been this many good answers in a row, so that one which
# comes and goes is seen in `status`.
RECOVERY_S = 20


class NonsenseError(Exception):
    """An answer that is no pair of rates."""


class GuardedMethod:
    def __init__(self, name: str, make: Callable[[], Method | None]) -> None:
        """`make` may refuse the config with InputError. Any other failure is only reported."""
        self._name, self._good_s = name, 0
        self._method: Method | None = None
        self.problem: str | None = None
        """For `status`."""
        try:
            self._method = make()
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            self._report(f"could not be loaded ({type(error).__name__})", error)

    def rates(self, trace: Trace, rate_hz: float) -> Rates | None:
        """None if it has failed."""
        if self._method is None:
            return None
        try:
            # The trace's arrays are views of the history that the alarms rest on.
            rates = _checked(self._method.rates(deepcopy(trace), rate_hz))
        except NonsenseError as error:
            self._report("returned nonsense", error)
        except (Exception, SystemExit) as error:
            self._report(f"raised {type(error).__name__}", error)
        else:
            self._good_s += 1
            if self._good_s >= RECOVERY_S:
                self.problem = None
            return rates
        return None

    def _report(self, what: str, error: BaseException) -> None:
        if not self.problem:
            self.problem = f"the estimator {self._name} {what}, so its rates are null; see the log"
            log.error("the estimator %s %s: %s", self._name, what, _describe(error))
        self._good_s = 0


def choose_method(
    settings: VitalsSettings, transforms: Transforms, calibration: Calibration | None
) -> GuardedMethod | None:
    """None where the pipeline's own readers give the rates."""
    if not settings.plugin and settings.estimator in ("fused", "comb"):
        return None
    make = partial(make_method, settings.estimator, transforms, calibration, settings.plugin)
    return GuardedMethod(settings.plugin or settings.estimator, make)


def _checked(answer: Any) -> Rates:
    try:
        breathing_bpm, heart_bpm = answer
    except (TypeError, ValueError):
        raise NonsenseError(
            f"{reprlib.repr(answer)} is no Rates(breathing_bpm, heart_bpm)"
        ) from None
    return Rates(_rate("breathing_bpm", breathing_bpm), _rate("heart_bpm", heart_bpm))


def _rate(name: str, value: object) -> float | None:
    if value is None:
        return None
    low, high = POSSIBLE_BPM[name]
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise NonsenseError(f"{name} is {reprlib.repr(value)}; give {low} to {high}, or None")
    return float(value)


def _describe(error: BaseException) -> str:
    """On one line, with the place for the estimator's author."""
    if isinstance(error, NonsenseError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    text = traceback.format_exception_only(error)[-1].strip()
    return f"{text[:200]} (in {place.filename}, line {place.lineno})"
