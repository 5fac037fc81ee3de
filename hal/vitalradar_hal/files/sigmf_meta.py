"""The mapping between SigMF metadata and StreamInfo, in both directions."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, ValidationError

from ..errors import InputError
from ..source import Kind, Position, StreamInfo

EXTENSION_VERSION = "1.1.0"
MAX_META_BYTES = 16 * 2**20
META, DATA = ".sigmf-meta", ".sigmf-data"


class _Section(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Extension(_Section):
    name: str = ""
    version: str = ""


class Global(_Section):
    datatype: str = Field(alias="core:datatype")
    sample_rate: float | None = Field(default=None, alias="core:sample_rate")
    channels: int = Field(default=1, alias="core:num_channels")
    dataset: str | None = Field(default=None, alias="core:dataset")
    sha512: str | None = Field(default=None, alias="core:sha512")
    offset: NonNegativeInt = Field(default=0, alias="core:offset")
    trailing_bytes: NonNegativeInt = Field(default=0, alias="core:trailing_bytes")
    description: str = Field(default="", alias="core:description")
    extensions: list[Extension] | dict[str, Any] = Field(default=[], alias="core:extensions")
    kind: Literal[Kind, "acceleration"] = Field(default="cw", alias="vitalradar:kind")
    if_hz: float | None = Field(default=None, alias="vitalradar:if_hz")
    range_start_m: float = Field(default=0.0, alias="vitalradar:range_start_m")
    range_step_m: float | None = Field(default=None, alias="vitalradar:range_step_m")
    tx_position_m: Position | None = Field(default=None, alias="vitalradar:tx_position_m")
    rx_positions_m: tuple[Position, ...] = Field(default=(), alias="vitalradar:rx_positions_m")
    sequence_taps: tuple[int, ...] = Field(default=(), alias="vitalradar:sequence_taps")
    receiver_count: int | None = Field(default=None, alias="vitalradar:receiver_count")
    ranges_m: tuple[float, ...] = Field(default=(), alias="vitalradar:ranges_m")
    chirps: int = Field(default=1, alias="vitalradar:chirps")
    bandwidth_hz: float | None = Field(default=None, alias="vitalradar:bandwidth_hz")
    is_phase_only: bool = Field(default=False, alias="vitalradar:is_phase_only")
    profile: str | None = Field(default=None, alias="vitalradar:profile")
    accelerometer: str | None = Field(default=None, alias="vitalradar:accelerometer")
    m_s2_per_count: float = Field(default=1.0, gt=0, alias="vitalradar:m_s2_per_count")


class Capture(_Section):
    start: NonNegativeInt = Field(default=0, alias="core:sample_start")
    frequency: float | None = Field(default=None, alias="core:frequency")
    global_index: NonNegativeInt | None = Field(default=None, alias="core:global_index")
    datetime: Any = Field(default=None, alias="core:datetime")
    header_bytes: NonNegativeInt = Field(default=0, alias="core:header_bytes")


class Meta(_Section):
    top: Global = Field(alias="global")
    captures: list[Capture] = []

    def stream_fields(self) -> dict[str, Any]:
        """The arguments of StreamInfo that the metadata gives."""
        return {
            "sample_rate_hz": self.top.sample_rate,
            "channels": self.top.channels,
            "carrier_hz": (self.captures[0].frequency or None) if self.captures else None,
        } | {name: getattr(self.top, name) for name in OWN_KEYS}


OWN_KEYS = [
    name
    for name, field in Global.model_fields.items()
    if "vitalradar:" in str(field.alias) and name in StreamInfo.__dataclass_fields__
]


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and data files, from either of them or from their common stem."""
    stem = path.with_suffix("") if path.suffix.lower() in (META, DATA) else path
    meta = path if path.suffix.lower() == META else Path(f"{stem}{META}")
    return meta, Path(f"{stem}{DATA}")


def parse_meta(raw: bytes) -> Meta:
    if not raw.strip():
        raise InputError("the metadata file is empty; copy or record it again")
    if len(raw) > MAX_META_BYTES:
        raise InputError(f"the metadata is over {MAX_META_BYTES >> 20} MiB; drop its annotations")
    try:
        document = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"the metadata is cut short or is not JSON ({error}); copy the file again"
        ) from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise InputError('this is not SigMF metadata: it needs a "global" object')
    try:
        meta = Meta.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        problem = "is missing; add it" if first["type"] == "missing" else f"is bad: {first['msg']}"
        raise InputError(f"the metadata's {key} {problem}") from None
    for extension in meta.top.extensions:
        if isinstance(extension, Extension) and extension.name == "vitalradar":
            major = extension.version.lstrip("v").split(".")[0]
            if major.isdecimal() and int(major) > int(EXTENSION_VERSION.split(".")[0]):
                raise InputError(f"this is recording format {major}; upgrade vitalradar to read it")
    return meta


def global_fields(info: StreamInfo, datatype: str, description: str) -> dict[str, Any]:
    own = {f"vitalradar:{name}": getattr(info, name) for name in OWN_KEYS}
    needed = {
        "range_start_m": info.has_range and info.kind != "fmcw",
        "chirps": info.kind == "fmcw",
        "is_phase_only": info.is_phase_only,
    }
    own |= {f"vitalradar:{name}": None for name, is_needed in needed.items() if not is_needed}
    return {
        "core:datatype": datatype,
        "core:sample_rate": info.sample_rate_hz,
        "core:num_channels": info.channels,
        "core:description": description,
        "core:extensions": [{"name": "vitalradar", "version": EXTENSION_VERSION, "optional": True}],
    } | {key: value for key, value in own.items() if value not in (None, ())}
