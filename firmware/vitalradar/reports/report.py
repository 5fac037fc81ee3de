"""`analyze --report`: one page that needs nothing else, with the verdict first."""

import base64
import hashlib
import io
import json
from collections.abc import Sequence
from datetime import datetime
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vitalradar_hal import StreamInfo
from vitalradar_hal.source import ClockStep

from .. import __version__
from ..events import Event, Rate
from ..monitor.pause_count import PAUSE_S
from ..outputs import Output
from ..outputs.waveform import POINTS_PER_S
from ..processor import Processor
from ..trace import Trace
from . import report_figures
from .summary import NOTICE, Summary
from .timeline import Stretch, Timeline
from .wall_clock import WallClock

# The chest is drawn for about this much of the end, and this many alarms in each stretch.
WAVEFORM_S, MAX_ALARMS = 86400, 2000
# An alarm that comes this soon after a pause is counted shares its picture.
SHARED_S = 12
STYLE = (files(__package__) / "static/report.css").read_text()
NO_DIAGNOSIS = (
    "This is no diagnosis. A radar misses pauses in which the chest still strains, "
    "and does not know when someone sleeps. The ranges leave out the lowest and highest 5 %."
)


def page(sections: list[str]) -> str:
    scripts = [
        (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8"),
        (files(__package__) / "static/report.js").read_text(),
    ]
    hashes = (base64.b64encode(hashlib.sha256(own.encode()).digest()).decode() for own in scripts)
    policy = "default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src "
    policy += " ".join(f"'sha256-{own}'" for own in hashes)
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>vitalradar report</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}"><style>{STYLE}</style>'
        f"{''.join(sections)}<footer><p>vitalradar {__version__}. {NOTICE}</p></footer>"
        f"{''.join(f'<script>{own}</script>' for own in scripts)}</html>"
    )


class Report(Output):
    def __init__(
        self,
        processor: Processor,
        info: StreamInfo,
        started: datetime | None = None,
        zone: str | None = None,
        clock_steps: Sequence[ClockStep] = (),
    ) -> None:
        self._zone = zone
        self._processor, self._info = processor, info
        self._timeline = Timeline(processor, info, WallClock(started, clock_steps), zone)
        self._trace: Trace | None = None

    def publish(self, event: Event) -> None:
        self._timeline.publish(event)
        if isinstance(event, Rate):
            seen = self._processor.trace_in(self._zone)
            is_breathing = event.type == "respiration" and event.rate_bpm
            if seen and (
                self._trace is None or (is_breathing and len(seen[0].z) >= len(self._trace.z))
            ):
                self._trace = seen[0].copy()

    def section(self, name: str, about: str, summary: Summary) -> str:
        verdict, zone = summary.verdict(), f"{self._zone}: " if self._zone else ""
        rows = "".join(f"<tr><th>{label}<td>{escape(value)}" for label, value in summary.rows())
        night = "".join(f"<div><dt>{label}<dd>{value}</div>" for label, value in summary.night())
        pictures = "".join(
            f'<h2>{title}</h2><p>{hint}</p><img alt="{title}" src="{_data_url(figure)}">'
            for title, hint, figure in self._figures(summary)
        )
        return (
            f'<section><h1 class="{"alarm" * verdict.startswith("Alarm")}">'
            f"{escape(zone + verdict)}</h1>"
            f"<p>{escape(name)}: {escape(about)}</p>"
            f"{night and f'<dl>{night}</dl><p>{NO_DIAGNOSIS}</p>'}"
            f"{self._charts()}"
            f"<h2>In words</h2><table>{rows}</table>{self._close_ups(summary)}{pictures}</section>"
        )

    def _charts(self) -> str:
        """report.js draws them, one for each stretch."""
        stretches, clock = self._timeline.stretches, self._timeline.clock
        hint = "Drag to zoom, and double-click to see it all. A gap is no reading."
        if any(span.is_waiting for span in self._timeline.alarms):
            hint += (
                " An alarm is red while it is true, and a thin grey line while it only waits to be "
                "acknowledged, which nobody can do in a file."
            )
        parts = (
            [f"<h2>Presence, rates, alarms and the chest</h2><p>{hint}</p>"] if stretches else []
        )
        for number, stretch in enumerate(stretches):
            begins = clock.stamp(stretch.start_s).replace("T", " ") or f"{stretch.start_s} s"
            text = json.dumps(self._data(stretch)).replace("<", "\\u003c")
            parts.append(
                f"<h3>From {begins}</h3>" * (len(stretches) > 1)
                + f'<div class="timeline" data-stretch="{number}"></div>'
                + f'<script type="application/json">{text}</script>'
            )
        return "".join(parts)

    def _data(self, stretch: Stretch) -> dict[str, Any]:
        begins = self._timeline.clock.at(stretch.start_s)
        alarms = stretch.clipped(self._timeline.alarms)[:MAX_ALARMS]
        return {name: _floats(values) for name, values in stretch.series.items()} | {
            "from_s": stretch.start_s,
            "to_s": stretch.end_s,
            "begins": begins and begins.replace(tzinfo=None).isoformat(timespec="milliseconds"),
            "chest": _floats(stretch.chest) if self._has_chest(stretch) else None,
            "chest_step_s": 1 / POINTS_PER_S,
            "unit": self._timeline.chest_unit,
            "alarms": [vars(span) for span in alarms],
        }

    def _has_chest(self, stretch: Stretch) -> bool:
        later_s = sum(
            own.seconds for own in self._timeline.stretches if own.start_s > stretch.start_s
        )
        return bool(self._trace) and later_s < WAVEFORM_S

    def _close_ups(self, summary: Summary) -> str:
        moments = [
            (span.start_s, span.name) for span in self._timeline.alarms if not span.is_waiting
        ]
        moments += [(span.start_s + PAUSE_S, span.name) for span in self._timeline.pauses]
        groups: list[tuple[float, list[str]]] = []
        for t, name in sorted(moments):
            if not groups or t - groups[-1][0] > SHARED_S:
                groups.append((t, []))
            groups[-1][1].append(name)
        figures = "".join(
            f"<figure><figcaption>{summary.when(t)} {', '.join(names)}</figcaption>"
            f'<div class="close-up" data-stretch="{number}" data-t="{t}"></div></figure>'
            for number, stretch in enumerate(self._timeline.stretches)
            if self._has_chest(stretch)
            for t, names in groups[:MAX_ALARMS]
            if stretch.start_s < t <= stretch.end_s
        )
        return f'<h2>Close-ups</h2><div class="close-ups">{figures}</div>' if figures else ""

    def _figures(self, summary: Summary) -> list[tuple[str, str, Figure]]:
        snapshot = self._processor.snapshot()
        if snapshot.maps and summary.targets:
            return report_figures.scan(snapshot.maps, summary.targets.targets, self._info)
        if self._trace:
            longest = max(self._timeline.stretches, key=lambda stretch: stretch.seconds)
            return report_figures.details(np.array(longest.chest), longest.end_s, self._trace)
        return []


def _floats(values: Any) -> str:
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()


def _data_url(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
