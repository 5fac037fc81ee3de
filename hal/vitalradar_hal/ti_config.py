"""The chirps of a TI mmWave radar, from a demo's .cfg or from mmWave Studio's XML or JSON.

Commands and their arguments are those of the mmWave SDK's user guide.
"""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import InputError
from .source import SPEED_OF_LIGHT_M_S, StreamInfo
from .text import decode

MAX_BYTES = 1 << 20
BITS = (12, 14, 16)


@dataclass(frozen=True)
class TiConfig:
    receivers: int
    is_complex: bool
    start_ghz: float
    adc_start_us: float
    slope_mhz_us: float
    samples: int
    adc_ksps: float
    chirps_per_loop: int
    """One for each transmitter that takes a turn."""
    loops: int
    period_ms: float
    has_four_lanes: bool = False
    commands: list[list[str]] = field(default_factory=list)
    is_interleaved: bool = False
    is_q_first: bool | None = None
    has_header: bool = False
    """Each chirp that goes to a DCA1000 follows a header."""
    has_more_than_samples: bool = False
    """Each also carries its parameters or its quality."""
    bits: int = 16

    @property
    def layout(self) -> str:
        """Of a DCA1000's capture, as far as the config tells."""
        return (
            "four-lane"
            if self.has_four_lanes
            else "two-lane" + "-interleaved" * self.is_interleaved
        )

    @property
    def bandwidth_hz(self) -> float:
        return abs(self.slope_mhz_us) * 1e12 * self.samples / (self.adc_ksps * 1e3)

    @property
    def carrier_hz(self) -> float:
        middle_us = self.adc_start_us + 500 * self.samples / self.adc_ksps
        return self.start_ghz * 1e9 + self.slope_mhz_us * 1e6 * middle_us

    def range_bins(self) -> StreamInfo:
        """What the demo's own range FFT gives, for the first transmitter."""
        size = 1 << (self.samples - 1).bit_length()
        return StreamInfo(
            1e3 / self.period_ms,
            channels=self.receivers * (size if self.is_complex else size // 2),
            kind="radargram",
            carrier_hz=self.carrier_hz,
            range_step_m=SPEED_OF_LIGHT_M_S / (2 * self.bandwidth_hz) * self.samples / size,
            receiver_count=self.receivers,
        )

    def arguments(self, name: str) -> list[str]:
        return next((words[1:] for words in self.commands[::-1] if words[0] == name), [])


def read_config(path: Path) -> TiConfig:
    try:
        with path.open("rb") as file:
            text = decode(file.read(MAX_BYTES))
        config = {"<": _from_xml, "{": _from_json}.get(text.lstrip()[:1], _from_commands)(text)
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    except KeyError as error:
        raise InputError(f"{path} has no {error.args[0]}; give the radar's whole config") from None
    except (ValueError, IndexError, OverflowError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} has a line that is cut short or is no number; mend it") from None
    sizes = config.receivers, config.samples, config.chirps_per_loop, config.loops
    rates = config.adc_ksps, config.period_ms, abs(config.slope_mhz_us)
    if not all(0 < size <= 4096 for size in sizes) or not all(0 < rate < 1e6 for rate in rates):
        raise InputError(f"{path} has a count or a rate that no radar takes; mend it")
    return config


def _from_commands(text: str) -> TiConfig:
    commands = [words for line in text.splitlines() if (words := line.partition("%")[0].split())]
    given = {words[0]: words[1:] for words in commands}
    profile, frame = (list(map(float, given[name])) for name in ("profileCfg", "frameCfg"))
    # Older demos have no subframe's number before these.
    buffer, lvds = given.get("adcbufCfg", [])[-3:], given.get("lvdsStreamCfg", [])[-3:]
    return TiConfig(
        receivers=int(given["channelCfg"][0]).bit_count(),
        is_complex=int(given.get("adcCfg", "21")[1]) != 0,
        start_ghz=profile[1],
        adc_start_us=profile[3],
        slope_mhz_us=profile[7],
        samples=int(profile[9]),
        adc_ksps=profile[10],
        chirps_per_loop=int(frame[1] - frame[0]) + 1,
        loops=int(frame[2]),
        period_ms=frame[4],
        commands=commands,
        is_interleaved=buffer[1:2] == ["0"],
        is_q_first=buffer[0] == "1" if buffer else None,
        has_header=lvds[:1] == ["1"],
        has_more_than_samples=lvds[1:2] == ["4"],
        bits=BITS[int(given.get("adcCfg", "21")[0])],
    )


def _from_xml(text: str) -> TiConfig:
    """Studio writes numbers as its computer's locale does, with a comma or a point."""
    pairs = re.findall(r'<param\s+name="(\w+)"\s+value="([-+\d.,eE]+)"', text)
    given = {name: float(value.replace(",", ".")) for name, value in reversed(pairs)}
    return TiConfig(
        receivers=int(sum(given[f"rx{i}En"] for i in range(4))),
        is_complex=given["formatVal"] != 0,
        start_ghz=given["startFreqConst"],
        adc_start_us=given["adcStartTimeConst"],
        slope_mhz_us=given["freqSlopeConst"],
        samples=int(given["numAdcSamples"]),
        adc_ksps=given["digOutSampleRate"],
        chirps_per_loop=int(given["fchirpEndIdx"] - given["fchirpStartIdx"]) + 1,
        loops=int(given["loopCount"]),
        period_ms=given["periodicity"],
        has_four_lanes=bool(given.get("lane3En") or given.get("lane4En")),
        is_q_first=bool(given["IQSwap"]) if "IQSwap" in given else None,
        bits=BITS[int(given.get("bitsVal", 2))],
    )


def _from_json(text: str) -> TiConfig:
    """Studio's .mmwave.json, with the names of mmWaveLink's structures."""
    document = json.loads(text)
    if "mmWaveDevices" not in document:
        raise InputError("holds no chirps; name the .mmwave.json, not the .setup.json")
    device, *others = _as_list(document["mmWaveDevices"])
    radio, capture = device["rfConfig"], device.get("rawDataCaptureConfig", {})
    if others or "advanced" in radio.get("waveformType", "").lower():
        raise InputError("is of a cascade or of advanced frames; capture plain frames of one chip")
    profile, frame = _as_list(radio["rlProfiles"])[0]["rlProfileCfg_t"], radio["rlFrameCfg_t"]
    converter, order = radio["rlAdcOutCfg_t"]["fmt"], capture.get("rlDevDataFmtCfg_t", {})
    lanes = capture.get("rlDevLaneEnable_t", {}).get("laneEn", 3)
    content = capture.get("rlDevDataPathCfg_t", {}).get("transferFmtPkt0", 1)
    return TiConfig(
        receivers=_whole(radio["rlChanCfg_t"]["rxChannelEn"]).bit_count(),
        is_complex=_whole(converter["b2AdcOutFmt"]) in (1, 2),
        start_ghz=float(profile["startFreqConst_GHz"]),
        adc_start_us=float(profile["adcStartTimeConst_usec"]),
        slope_mhz_us=float(profile["freqSlopeConst_MHz_usec"]),
        samples=_whole(profile["numAdcSamples"]),
        adc_ksps=float(profile["digOutSampleRate"]),
        chirps_per_loop=_whole(frame["chirpEndIdx"]) - _whole(frame["chirpStartIdx"]) + 1,
        loops=_whole(frame["numLoops"]),
        period_ms=float(frame["framePeriodicity_msec"]),
        # Only the chips with four lanes interleave their receivers under Studio.
        has_four_lanes=_whole(lanes) > 3 or _whole(order.get("chInterleave", 1)) == 0,
        is_q_first=bool(_whole(order["iqSwapSel"])) if "iqSwapSel" in order else None,
        has_more_than_samples=_whole(content) != 1,
        bits=BITS[_whole(converter["b2AdcBits"])],
    )


def _as_list(value: Any) -> list[Any]:
    """MATLAB writes a list of one as its item."""
    return value if isinstance(value, list) else [value]


def _whole(value: str | float) -> int:
    """Masks are text in hexadecimal."""
    return int(value, 0) if isinstance(value, str) else int(value)
