"""A recording's results as EDF+, which the programs of sleep laboratories open."""

import io
import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from vitalradar_hal import Block, InputError, StreamInfo
from vitalradar_hal.atomic import write_atomically
from vitalradar_hal.devices.retime import Retimer
from vitalradar_hal.files.matrix import Store

from .. import __version__
from ..dsp import LARGEST_VALUE, Reals
from ..outputs import Output
from ..outputs.waveform import LEAK, POINTS_PER_S
from .timeline import STATES, Span, Stretch, Timeline

RATES = {"respiration": ("Resp rate", "1/min"), "heart_rate": ("Heart rate", "bpm")}
# A hundredth a minute is one step, so that each rate, and 0 for none, is stored exactly.
TOP_BPM = 300
FASTEST_IQ_HZ = 1000
YEARS = range(1985, 2085)
"""Those that EDF's header can hold."""


class IqSamples(Output):
    """A CW radar's I and Q, at a whole number a second, kept on disk until the file is written."""

    def __init__(self, info: StreamInfo) -> None:
        is_cw = info.kind == "cw" and info.channels == 1
        self.is_kept = is_cw and info.sample_rate_hz <= FASTEST_IQ_HZ
        self.rate_hz, self.info = math.ceil(info.sample_rate_hz), info
        self._retimer = Retimer(self.rate_hz, info.is_complex, 1.5 / info.sample_rate_hz)
        self._store, self._frames, self._next = Store(), 0, 0
        self._runs: list[tuple[int, int, int]] = []
        """Where on the grid, where in the store, and how many."""

    def samples(self, block: Block) -> None:
        first = self._frames + block.lost
        self._frames = first + len(block.samples)
        if not (self.is_kept and len(block.samples)):
            return
        times_s = np.arange(first, self._frames)[:, None] / self.info.sample_rate_hz
        parts = np.ascontiguousarray(block.samples).view(float)
        parts = np.where(abs(parts) < LARGEST_VALUE, parts, np.nan)
        for own in self._retimer.push(np.stack(np.broadcast_arrays(times_s, parts), axis=2)):
            at = self._store.append([own.samples.astype(complex).tobytes()])
            self._runs.append((self._next + own.lost, at, len(own.samples)))
            self._next += own.lost + len(own.samples)

    def signals(self, stretch: Stretch) -> list[edfio.EdfSignal]:
        """EDF has no word for a lost sample, so the last one is held. That reads as a fault."""
        if not self.is_kept:
            return []
        first, end = stretch.start_s * self.rate_hz, stretch.end_s * self.rate_hz
        z = np.full(end - first, np.nan, complex)
        for start, at, count in self._runs:
            low, high = max(start, first), min(start + count, end)
            if low < high:
                run = self._store.matrix(at, np.dtype(complex), (count, 1))
                z[low - first : high - first] = run.rows(low - start, high - start)[:, 0]
        is_known = ~np.isnan(z)
        z = np.nan_to_num(
            z[np.maximum.accumulate(np.where(is_known, np.arange(len(z)), is_known.argmax()))]
        )
        if self.info.is_phase_only:
            return [_signal(np.angle(z), self.rate_hz, "Radar phase", "rad", math.pi + 1e-4)]
        # Sixteen bits are for the signal and not for its offset. No result depends on either.
        z = (z - z.mean()) / (abs(z - z.mean()).max() or 1)
        parts = (
            {"Radar I": z.real, "Radar Q": z.imag} if self.info.is_complex else {"Radar I": z.real}
        )
        return [_signal(x, self.rate_hz, label, "", 1) for label, x in parts.items()]


def edf_paths(path: Path, count: int) -> list[Path]:
    return [path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in range(1, count + 1)]


def write_edf(
    path: Path, timelines: Mapping[str | None, Timeline], iq: IqSamples, overwrite: bool
) -> list[Path]:
    """One file for each stretch, since few programs read an EDF that has gaps."""
    first = next(iter(timelines.values()))
    paths = edf_paths(path, len(first.stretches))
    if not paths:
        raise InputError("it holds under one second of samples, which is too short for EDF")
    if not overwrite and (taken := next(filter(Path.exists, paths), None)):
        raise InputError(f"{taken} exists; choose another name, or pass --force")
    for index, (own_path, stretch) in enumerate(zip(paths, first.stretches, strict=True)):
        signals: list[edfio.EdfSignal] = []
        annotations: list[edfio.EdfAnnotation] = []
        for number, (zone, timeline) in enumerate(timelines.items(), 1):
            own = timeline.stretches[index]
            signals += _results(own, timeline.chest_unit, zone, f" {number}" * (number > 1))
            annotations += _annotations(timeline, own, f" ({zone})" * bool(zone))
        started = _local(first.clock.at(stretch.start_s), first.clock.has_date)
        is_dated = started and first.clock.has_date and started.year in YEARS
        edf = edfio.Edf(
            signals + iq.signals(stretch),
            recording=edfio.Recording(
                startdate=started.date() if started and is_dated else None,
                equipment_code=f"vitalradar_{__version__}",
                additional=["not_a_medical_device"],
            ),
            starttime=started.time() if started else None,
            data_record_duration=1,
            annotations=annotations,
        )
        edf.write(content := io.BytesIO())
        write_atomically(own_path, content.getvalue())
    return paths


def _local(moment: datetime | None, has_date: bool) -> datetime | None:
    """EDF has no zones."""
    return moment.astimezone() if moment and moment.tzinfo and has_date else moment


def _results(stretch: Stretch, unit: str, zone: str | None, ending: str) -> list[edfio.EdfSignal]:
    sensor = f"radar, zone {zone}" if zone else "radar"
    chest = np.nan_to_num(np.array(stretch.chest, float))
    # Viewers fit a signal's range to its row, so one jolt must not set that.
    sizes = abs(chest[chest != 0])
    reach = float(np.clip(4 * np.quantile(sizes, 0.95), 1e-3, 1e5)) if len(sizes) else 1.0
    high_pass = f"HP:{-math.log(LEAK) / math.tau:.3f}Hz"
    signals = [
        _signal(
            chest,
            POINTS_PER_S,
            f"Resp chest{ending}",
            unit.replace("relative", "a.u."),
            reach,
            transducer_type=sensor,
            prefiltering=high_pass,
        )
    ]
    for kind, (label, rate_unit) in RATES.items():
        signals.append(
            edfio.EdfSignal(
                np.nan_to_num(np.array(stretch.series[kind], float)).clip(0, TOP_BPM),
                1,
                label=label + ending,
                transducer_type=f"{sensor}; 0 is no reading",
                physical_dimension=rate_unit,
                physical_range=(0, TOP_BPM),
                digital_range=(0, 100 * TOP_BPM),
            )
        )
    return signals


def _signal(
    x: Reals,
    rate_hz: int,
    label: str,
    unit: str,
    reach: float,
    transducer_type: str = "radar",
    prefiltering: str = "",
) -> edfio.EdfSignal:
    return edfio.EdfSignal(
        x.clip(-reach, reach),
        rate_hz,
        label=label,
        transducer_type=transducer_type,
        physical_dimension=unit,
        physical_range=(-reach, reach),
        digital_range=(-32767, 32767),
        prefiltering=prefiltering,
    )


def _annotations(timeline: Timeline, stretch: Stretch, whose: str) -> Iterator[edfio.EdfAnnotation]:
    texts = [("Breathing pause", span) for span in stretch.clipped(timeline.pauses)]
    for span in stretch.clipped(timeline.alarms):
        what = "Over, not acknowledged" if span.is_waiting else "Alarm"
        texts.append((f"{what}: {span.name}", span))
    # A flat line that was not measured must not pass for a pause.
    is_absent = np.array(stretch.series["presence"]) == STATES.index("absent")
    is_unread = np.isnan(stretch.chest[::POINTS_PER_S]) & ~is_absent
    for text, is_so in (("Nobody there", is_absent), ("Chest not measured", is_unread)):
        edges_s = stretch.start_s + np.flatnonzero(np.diff(is_so, prepend=False, append=False))
        texts += [(text, Span(text, start, end)) for start, end in edges_s.reshape(-1, 2).tolist()]
    for text, span in texts:
        onset_s = span.start_s - stretch.start_s
        yield edfio.EdfAnnotation(onset_s, span.end_s - span.start_s, text + whose)
