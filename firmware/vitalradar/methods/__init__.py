"""Published rate estimators, selectable in place of the fused one.

Presence, motion and pauses are judged as always; a method only supplies the two numbers. Unlike
the fused estimator, none of them can say that it does not know.
"""

from importlib.metadata import entry_points

from vitalradar_hal import InputError

from ..config import Estimator
from ..dsp import Transforms
from ..scene.calibration import Calibration
from ..trace import Trace
from .autocorrelation import Autocorrelation
from .base import Method, Rates
from .cyclic import Cyclic
from .spectral_peak import SpectralPeak
from .subspace import Subspace

__all__ = ["Method", "Rates", "Trace", "make_method"]


def make_method(
    name: Estimator,
    transforms: Transforms,
    calibration: Calibration | None,
    plugin: str | None = None,
) -> Method | None:
    """None for the fused estimator."""
    if plugin:
        installed = entry_points(group="vitalradar.estimators")
        if plugin not in installed.names:
            there = ", ".join(sorted(installed.names)) or "none"
            raise InputError(f"vitals.plugin {plugin!r} is not installed; those that are: {there}")
        method: Method = installed[plugin].load()()
        return method
    if name == "autocorrelation":
        return Autocorrelation()
    if name in ("fft", "welch"):
        return SpectralPeak(transforms, segmented=name == "welch")
    if name.startswith("cyclic"):
        return Cyclic(transforms, order=int(name[-1]), cumulant="cumulant" in name)
    if name == "music":
        return Subspace(transforms)
    if name == "psns":
        if calibration is None:
            raise InputError(
                "vitals.estimator psns needs a calibration; set state_dir and run "
                "`vitalradar calibrate` with nobody there"
            )
        return Subspace(transforms, calibration.pattern)
    return None
