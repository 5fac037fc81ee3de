"""The pictures that only earlier reports drew."""

import numpy as np
from matplotlib.figure import Figure

from vitalradar_hal import StreamInfo

from ..dsp import Reals
from ..events import Alarm, Target
from ..outputs.waveform import POINTS_PER_S, Waveform
from ..reports.report_figures import (
    SPECTROGRAM_POINTS,
    SPECTROGRAM_S,
    TOP_BPM,
    Captioned,
    details,
    new_figure,
    scan,
)
from ..rescue.pipeline import Listening
from ..trace import Trace

__all__ = [
    "SPECTROGRAM_POINTS",
    "SPECTROGRAM_S",
    "TOP_BPM",
    "Captioned",
    "chest",
    "rescue",
    "timeline",
]


def timeline(series: dict[str, Reals], states: tuple[str, ...], alarms: list[Alarm]) -> Figure:
    figure, panels = new_figure(5.5, nrows=4, sharex=True, height_ratios=(1, 2, 2, 1))
    t = np.arange(1, len(series["presence"]) + 1)
    panels[0].step(t, series["presence"], "k")
    panels[0].set(yticks=range(3), yticklabels=states, ylim=(-0.3, 2.3))
    for axes, kind, label in zip(
        panels[1:],
        ("respiration", "heart_rate"),
        ("breaths a minute", "beats a minute"),
        strict=False,
    ):
        rates = series[kind]
        axes.plot(t, rates, ".", markersize=3)
        axes.set_ylabel(label)
        if np.isnan(rates).all():
            axes.text(0.5, 0.5, "no reading", transform=axes.transAxes, ha="center")
            axes.set_yticks([])
        else:
            axes.set_ylim(0.8 * np.nanmin(rates), 1.2 * np.nanmax(rates))
    names = list(dict.fromkeys(alarm.alarm for alarm in alarms))
    for i, alarm in enumerate(alarms):
        if alarm.state == "raised":
            ends = (a.t for a in alarms[i:] if a.alarm == alarm.alarm and a.state == "cleared")
            length_s = max(next(ends, t[-1]) - alarm.t, t[-1] / 300)
            panels[3].barh(names.index(alarm.alarm), length_s, left=alarm.t, color="#b00020")
    labels = [str(name) for name in names] or ["no alarm"]
    panels[3].set(yticks=range(len(labels)), yticklabels=labels, xlabel="time (s)", xlim=(0, t[-1]))
    panels[3].set_ylim(-0.6, len(labels) - 0.4)
    return figure


def chest(waveform: Waveform, end_s: int, trace: Trace) -> list[Captioned]:
    x = np.array(waveform.points)
    t = end_s - np.arange(len(x))[::-1] / POINTS_PER_S
    movement, axes = new_figure(2.4)
    axes.plot(t, x, linewidth=0.8)
    axes.set(
        xlabel="time (s)", ylabel="mm" if waveform.is_metric else "relative", xlim=(t[0], end_s)
    )
    displacement = "Chest displacement", "While calm; slow sway is removed.", movement
    return [displacement, *details(np.array(waveform.points), end_s, trace)]


def rescue(listening: Listening, targets: tuple[Target, ...], info: StreamInfo) -> list[Captioned]:
    maps = listening.snapshot().maps
    return scan(maps, targets, info) if maps else []
