"""`analyze --report`: one page that needs nothing else, with the verdict first."""

import base64
import hashlib
import io
import json
from array import array
from datetime import datetime
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vitalradar_hal import StreamInfo

from .. import __version__
from ..events import Alarm, Event, Presence, Rate, Status
from ..outputs import Output
from ..outputs.waveform import POINTS_PER_S, Waveform
from ..processor import Processor
from ..trace import Trace
from . import report_figures
from .summary import NOTICE, Summary

WAVEFORM_S = 86400
MAX_ALARMS = 2000
STATES = ("absent", "unknown", "present")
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
    ) -> None:
        self._zone = zone
        self._processor, self._info, self._started = processor, info, started
        self._series = {name: array("f") for name in ("presence", "respiration", "heart_rate")}
        self._alarms: list[Alarm] = []
        self._pauses_t: list[float] = []
        self._waveform = Waveform(WAVEFORM_S, info.carrier_hz)
        self._trace: Trace | None = None

    def publish(self, event: Event) -> None:
        if isinstance(event, Presence):
            self._series["presence"].append(STATES.index(event.state))
            self._waveform.add_second(
                self._processor.trace_in(self._zone) if event.state == "present" else None
            )
        elif isinstance(event, Rate):
            self._series[event.type].append(event.rate_bpm or np.nan)
            seen = self._processor.trace_in(self._zone)
            is_breathing = event.type == "respiration" and event.rate_bpm
            if seen and (
                self._trace is None or (is_breathing and len(seen[0].z) >= len(self._trace.z))
            ):
                self._trace = seen[0].copy()
        elif isinstance(event, Alarm) and len(self._alarms) < MAX_ALARMS:
            self._alarms.append(event)
        elif isinstance(event, Status) and len(self._pauses_t) < min(event.pauses, MAX_ALARMS):
            self._pauses_t.append(event.t)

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
            f"{self._charts(summary) if summary.seconds else ''}"
            f"<h2>In words</h2><table>{rows}</table>{self._close_ups(summary)}{pictures}</section>"
        )

    def _charts(self, summary: Summary) -> str:
        """report.js draws them."""
        points = self._waveform.points
        started = self._started and self._started.replace(tzinfo=None).isoformat(
            timespec="milliseconds"
        )
        data = {name: _floats(values) for name, values in self._series.items()} | {
            "seconds": summary.seconds,
            "started": started,
            "chest": _floats(points) if self._trace else None,
            "chest_from_s": summary.seconds - len(points) / POINTS_PER_S,
            "chest_step_s": 1 / POINTS_PER_S,
            "unit": "mm" if self._waveform.is_metric else "relative",
            "alarms": self._spans(summary.seconds),
        }
        text = json.dumps(data).replace("<", "\\u003c")
        return (
            "<h2>Presence, rates, alarms and the chest</h2><p>Drag to zoom, and double-click to "
            'see it all. A gap is no reading.</p><div class="timeline"></div>'
            f'<script type="application/json">{text}</script>'
        )

    def _spans(self, end_s: int) -> list[dict[str, Any]]:
        spans: list[dict[str, Any]] = []
        standing: dict[str, dict[str, Any]] = {}
        for alarm in self._alarms:
            name = alarm.alarm.replace("_", " ")
            # It is raised again for a second person, and cleared once for all.
            if alarm.state == "raised" and name not in standing:
                spans.append(
                    standing.setdefault(name, {"name": name, "from": alarm.t, "to": end_s})
                )
            elif alarm.state == "cleared":
                standing.pop(name, {})["to"] = alarm.t
        return spans

    def _close_ups(self, summary: Summary) -> str:
        moments = [(span["from"], span["name"]) for span in self._spans(summary.seconds)]
        moments += [(t, "pause") for t in self._pauses_t]
        names: dict[float, list[str]] = {}
        for t, name in sorted(moments):
            # A pause and its alarm share a picture.
            names.setdefault(t if t - max(names, default=-99) > 12 else max(names), []).append(name)
        figures = "".join(
            f"<figure><figcaption>{summary.when(t)} {', '.join(own)}</figcaption>"
            f'<div class="close-up" data-t="{t}"></div></figure>'
            for t, own in names.items()
        )
        is_shown = figures and self._trace
        return f'<h2>Close-ups</h2><div class="close-ups">{figures}</div>' if is_shown else ""

    def _figures(self, summary: Summary) -> list[tuple[str, str, Figure]]:
        snapshot = self._processor.snapshot()
        if snapshot.maps and summary.targets:
            return report_figures.scan(snapshot.maps, summary.targets.targets, self._info)
        if self._trace:
            return report_figures.details(self._waveform, summary.seconds, self._trace)
        return []


def _floats(values: Any) -> str:
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()


def _data_url(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
