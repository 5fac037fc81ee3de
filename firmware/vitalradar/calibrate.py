"""Measures an empty scene."""

from collections.abc import Iterable
from datetime import UTC, datetime

import numpy as np

from vitalradar_hal import Block, InputError, StreamInfo

from .config import Config, VitalsSettings
from .dsp import Transforms, Values
from .events import Presence, Rate
from .intake.baseband import Baseband
from .intake.seconds import SecondCutter
from .methods.subspace import line_shape
from .monitor.presence import WORTH_A_RATE
from .processor import Processor
from .scene.calibration import Calibration, settings_of

__all__ = ["Calibration", "calibrate"]

MIN_SECONDS = 20


def calibrate(
    blocks: Iterable[Block], info: StreamInfo, config: Config, seconds: int
) -> Calibration:
    """Refuses if anything moves, or if the sensor is faulty."""
    watcher = Processor(
        info, Config(profile="seat", vitals=VitalsSettings(reach_m=config.vitals.reach_m))
    )
    cutter = SecondCutter(info)
    baseband: Baseband | None = None
    cells: list[Values] = []
    for second in (second for block in blocks for second in cutter.push(block)):
        for event in watcher.push(Block(second.samples)):
            if isinstance(event, Presence) and _shows_someone(event):
                raise InputError("someone or something moves in the beam; clear it and try again")
            if (
                second.lost
                or second.invalid
                or (isinstance(event, Rate) and event.reason == "fault")
            ):
                raise InputError("the sensor gives bad samples; run `vitalradar doctor`")
        baseband = baseband or Baseband(info, second.samples, Transforms())
        cells.append(baseband.push(second.samples).z)
        if len(cells) >= seconds:
            break
    if baseband is None or len(cells) < MIN_SECONDS:
        raise InputError(f"only {len(cells)} s of samples; a calibration needs {MIN_SECONDS} s")
    z = np.vstack(cells[1:]) + baseband.static  # the first second only starts the filters
    leakage = z.mean(axis=0)
    pattern = line_shape(z[:, abs(leakage).argmax()], baseband.rate_hz)
    return Calibration(
        made=datetime.now(UTC).isoformat(timespec="seconds"),
        sample_rate_hz=info.sample_rate_hz,
        settings=settings_of(info, config),
        leakage=[(value.real, value.imag) for value in (leakage / baseband.scale).tolist()],
        noise_rms=(z.std(axis=0) / baseband.scale).tolist(),
        psns=[(value.real, value.imag) for value in pattern.tolist()],
    )


def _shows_someone(event: Presence) -> bool:
    """In its first seconds, a real empty seat can be `present` with less confidence."""
    return event.motion or (event.state == "present" and event.confidence >= WORTH_A_RATE)
