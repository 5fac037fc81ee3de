"""Measures an empty scene, and the receivers' phases."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from vitalradar_hal import Block, InputError, StreamInfo

from .config import Config, VitalsSettings
from .dsp import Transforms, Values
from .events import Presence, Rate, Targets
from .intake.baseband import Baseband
from .intake.seconds import SecondCutter
from .methods.subspace import line_shape
from .monitor.presence import WORTH_A_RATE
from .people.spot import APART_M
from .processor import Processor
from .scene.array import ReceiverArray
from .scene.calibration import Calibration, settings_of
from .scene.points import Spectrogram

__all__ = ["Calibration", "calibrate", "receiver_phases_deg"]

MIN_SECONDS = 20
# The coherence between two receivers, of an echo that comes from one angle.
ONE_ANGLE = 0.7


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


def receiver_phases_deg(blocks: Iterable[Block], info: StreamInfo, seconds: int) -> list[float]:
    """Each receiver's phase against the first's, while one person breathes straight ahead."""
    array = ReceiverArray.of(info)
    if not array:
        raise InputError("this radar measures no angle, so its receivers need no calibration")
    watcher = Processor(info, Config())
    cutter, baseband, spectrogram = SecondCutter(info), None, None
    shared, powers = np.zeros(info.receivers, complex), np.zeros(info.receivers)
    alone_s = 0
    for second in islice((second for block in blocks for second in cutter.push(block)), seconds):
        events = list(watcher.push(Block(second.samples)))
        baseband = baseband or Baseband(info, second.samples, Transforms())
        spectrogram = spectrogram or Spectrogram(baseband.rate_hz, info.receivers, array)
        frames = spectrogram.push(baseband.push(second.samples).z)
        people = next(event.targets for event in events if isinstance(event, Targets))
        if len(people) == 1 and people[0].rate_bpm and baseband.ranges_m is not None:
            alone_s += 1
            for points in (frame.points for frame in frames):
                echo = points.echo[
                    abs(baseband.ranges_m[points.cell] - people[0].range_m) < APART_M
                ]
                shared += echo[:, 0].conj() @ echo
                powers += (abs(echo) ** 2).sum(axis=0)
    row = array.pairs.ravel()
    if (
        alone_s < MIN_SECONDS / 2
        or (abs(shared) < ONE_ANGLE * np.sqrt(powers[0] * powers))[row].any()
    ):
        raise InputError(
            "one person alone must sit still and breathe straight ahead of the radar, about 1 m "
            "away; try again"
        )
    return [round(float(phase), 1) for phase in np.degrees(np.angle(shared))]


def _shows_someone(event: Presence) -> bool:
    """In its first seconds, a real empty seat can be `present` with less confidence."""
    return event.motion or (event.state == "present" and event.confidence >= WORTH_A_RATE)
