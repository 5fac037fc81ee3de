"""The report's pictures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from vitalradar_hal import StreamInfo

from ..dsp import TINY, Reals, Transforms, tukey
from ..events import Target
from ..outputs.waveform import POINTS_PER_S
from ..snapshot import RangeMaps
from ..trace import Trace

Captioned = tuple[str, str, Figure]
SPECTROGRAM_S, SPECTROGRAM_POINTS, TOP_BPM = 15, 512, 200


def new_figure(height: float, width: float = 9, **grid: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(**grid)


def details(x: Reals, end_s: int, trace: Trace) -> list[Captioned]:
    """`x` is the chest's movement up to that time."""
    t = end_s - np.arange(len(x))[::-1] / POINTS_PER_S
    hint = f"The last full window of breathing. Its shape: {trace.shape}."
    figures = [("I/Q trace", hint, _iq(trace))]
    length = SPECTROGRAM_S * POINTS_PER_S
    if len(x) > length:
        speed = np.nan_to_num(np.diff(x))[:, None]
        step_bpm = 60 * POINTS_PER_S / SPECTROGRAM_POINTS
        spectra = Transforms().spectra(
            speed,
            tukey(length, 1.0),
            SPECTROGRAM_POINTS,
            hop=max(10, len(x) // 1000),
            bins=int(TOP_BPM / step_bpm),
        )
        level = 20 * np.log10(abs(spectra[..., 0].T) + 1e-6)
        figure, axes = new_figure(3)
        edges = (t[length // 2], t[-length // 2], 0, TOP_BPM)
        _image(figure, axes, level, edges, "dB", vmin=level.max() - 45)
        axes.set(xlabel="time (s)", ylabel="rate (a minute)")
        figures.append(
            ("Spectrogram", "Of the chest's speed: breathing below, the heart above.", figure)
        )
    return figures


def _iq(trace: Trace) -> Figure:
    figure, axes = new_figure(4, 4.6)
    axes.plot(trace.z.real, trace.z.imag, linewidth=0.5, label="samples")
    if trace.ellipse and trace.radius:
        ring, skew = trace.radius * np.exp(1j * np.linspace(0, 2 * np.pi, 200)), trace.ellipse.skew
        fit = trace.ellipse.centre + (ring - skew * ring.conj()) / (1 - abs(skew) ** 2)
        axes.plot(fit.real, fit.imag, "k--", linewidth=1, label="fitted ellipse")
    axes.set(xlabel="I", ylabel="Q", xticks=[], yticks=[])
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="upper right")
    return figure


def _image(figure: Figure, axes: Any, values: Reals, edges: Any, unit: str, **more: Any) -> None:
    shown = axes.imshow(values, origin="lower", aspect="auto", extent=edges, **more)
    figure.colorbar(shown, label=unit)


def scan(maps: RangeMaps, targets: tuple[Target, ...], info: StreamInfo) -> list[Captioned]:
    ranges_m, z = maps.ranges_m, maps.radargram
    change = abs(z - np.median(z.real, axis=0) - 1j * np.median(z.imag, axis=0)) + TINY
    radargram, axes = new_figure(3.2)
    edges = (ranges_m[0], ranges_m[-1], -len(z) / maps.rate_hz, 0.0)
    _image(radargram, axes, 20 * np.log10(change / np.median(change)), edges, "dB", vmin=0)
    axes.set(xlabel="range (m)", ylabel="time before the end (s)")

    rates, axes = new_figure(3.2)
    edges = (ranges_m[0], ranges_m[-1], 0.0, len(maps.power) * maps.step_bpm)
    _image(rates, axes, 10 * np.log10(maps.power + TINY), edges, "dB over the noise", vmin=0)
    for target in targets:
        if target.rate_bpm:
            place = target.range_m, target.rate_bpm
            axes.plot(*place, "wo", markerfacecolor="none", markersize=22)
            axes.annotate(str(target.id), place, (13, 8), textcoords="offset points", color="w")
    axes.set(xlabel="range (m)", ylabel="rate (a minute)")
    return [
        ("Radargram", "The first receiver, without the static scene.", radargram),
        ("Range and rate", "Circles are the people found.", rates),
        (
            "Plan view",
            "From above. A disc is a likely position; a dashed ring is a distance alone.",
            _plan(targets, info),
        ),
    ]


def _plan(targets: tuple[Target, ...], info: StreamInfo) -> Figure:
    figure, axes = new_figure(4.6, 5.2)
    antennas = np.array(info.rx_positions_m or [(0, 0, 0)])
    axes.plot(antennas[:, 0], antennas[:, 1], "k^", label="antennas")
    for number, (x, y, _) in enumerate(antennas, 1):
        axes.annotate(f"RX{number}", (x, y), (6, -12), textcoords="offset points")
    for target in targets:
        if target.position_m:
            x, y, z = target.position_m
            radius_m = max(2 * (target.uncertainty_m or 0), 0.05)
            axes.add_patch(Circle((x, y), radius_m, color="grey", alpha=0.4))
            axes.annotate(f"{target.id}: {-z:.1f} m down", (x, y), ha="center")
        else:
            radius_m = target.distance_m or target.range_m
            axes.add_patch(Circle(tuple(antennas[0, :2]), radius_m, fill=False, linestyle="--"))
            axes.annotate(f"{target.id}: {radius_m:.1f} m", antennas[0, :2] + (0, radius_m))
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.margins(0.2)
    axes.set_aspect("equal", "datalim")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
