"""What a user can say about a file that the file does not say itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError
from ..source import StreamInfo

PhaseUnit = Literal["rad", "deg"]
TiLayout = Literal["two-lane", "two-lane-interleaved", "four-lane", "pairs", "pairs-interleaved"]
IqOrder = Literal["iq", "qi"]


@dataclass(frozen=True)
class FileOptions:
    """Each value that is given takes the place of the file's own."""

    rate_hz: float | None = None
    carrier_hz: float | None = None
    columns: tuple[str, ...] = ()
    """Names of columns or variables, or column numbers from 1: I and Q, or one signal."""
    range_step_m: float | None = None
    """Makes a matrix a radargram."""
    radar_config: Path | None = None
    """A TI capture's .cfg, XML or .mmwave.json, if that is not beside it under the same name."""
    datatype: str | None = None
    """For a file of bare samples: a SigMF name, such as cf32_le."""
    session: int | None = None
    """Of an Acconeer file with several, from 0."""
    phase: bool | None = None
    """Whether the one signal is a phase. If unset, its name decides."""
    phase_unit: PhaseUnit | None = None
    """If unset, radians, unless its name says degrees."""
    ti_layout: TiLayout | None = None
    """The order of a DCA1000 capture's words. If unset, it is found from the samples."""
    iq_order: IqOrder | None = None
    """Whether I or Q comes first in a DCA1000 capture. If unset, the samples tell."""

    @property
    def is_phase(self) -> bool:
        """Giving a phase's unit declares it too."""
        return bool(self.phase_unit) if self.phase is None else self.phase

    def describe(self, **found: Any) -> StreamInfo:
        """`found` are the fields of StreamInfo that the file gives; None where it gives none."""
        given = {"sample_rate_hz": self.rate_hz, "carrier_hz": self.carrier_hz}
        if found.get("channels", 1) > 1 and found.get("kind") != "fmcw":
            given["range_step_m"] = self.range_step_m
        fields: dict[str, Any] = {
            k: v for k, v in [*found.items(), *given.items()] if v is not None
        }
        if "sample_rate_hz" not in fields:
            raise InputError("the file does not give its sample rate; pass --rate HZ")
        if "range_step_m" in fields and fields.get("kind", "cw") == "cw":
            fields["kind"] = "radargram"
        return StreamInfo(**fields)


def pick_columns(wanted: tuple[str, ...], names: list[str], flag: str = "--columns") -> list[int]:
    """By name, in any letter case and with or without its unit; or else by number."""
    chosen = []
    for word in wanted:
        forms = [(name.lower(), name.lower().split("(")[0].split("[")[0].strip()) for name in names]
        index = next((i for i, both in enumerate(forms) if word.strip().lower() in both), None)
        if index is None and word.isdecimal() and 1 <= int(word) <= len(names):
            index = int(word) - 1
        if index is None:
            raise InputError(f"{flag} names {word!r}, but the columns are {listed(names)}")
        chosen.append(index)
    return chosen


def listed(names: list[str]) -> str:
    shown = ", ".join(name[:30] or str(i + 1) for i, name in enumerate(names[:12]))
    return shown + ", ..." * (len(names) > 12)
