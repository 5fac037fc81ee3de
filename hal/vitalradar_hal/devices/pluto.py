"""An ADALM-Pluto as a low-IF radar. It hands on the echo at baseband, as a CW source would."""

import atexit
import time
import traceback
from collections.abc import Generator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..canceller import LmsCanceller
from ..decimate import down_converter
from ..errors import DeviceError, InputError
from ..settings import SourceSettings
from ..source import Block, Samples, Source, StreamInfo
from .guards import RepeatGuard
from .pluto_radio import BANDWIDTH_HZ, BUFFER, SAMPLE_RATE_HZ, Radio

RATE_HZ = 250
FACTOR = SAMPLE_RATE_HZ // RATE_HZ
# The ISM bands that are the same all over the world, within a Pluto's reach.
ISM_BANDS_HZ = ((2400e6, 2483.5e6), (5725e6, 5875e6))
# The kernel queues four buffers, so a loss shows in the data up to that much after its flag.
BUFFERS_AFTER_LOSS = 5
FULL_SCALE, MAX_CLIPPED_SHARE = 2047, 0.01
# The tone's power over that of noise in one buffer's bandwidth; leakage alone gives far more.
MIN_TONE = 30.0


class PlutoSettings(SourceSettings):
    type: Literal["pluto"] = "pluto"
    uri: str = Field(pattern=r"^(ip|usb|local):[!-~]{0,253}$")
    """An address such as usb: or ip:NAME; iio_info -s lists them."""
    carrier_hz: float = Field(default=2.45e9, ge=70e6, le=6e9)
    """A stock Pluto covers 325 MHz to 3.8 GHz."""
    licensed: bool = False
    """True states that you may transmit outside the ISM bands."""
    if_hz: int = Field(default=30_000, ge=5_000, le=90_000, multiple_of=10)
    """The tone's offset from the carrier, in steps of 10 Hz."""
    tx_gain_db: float = Field(default=-30, ge=-89.75, le=0)
    """0 is full power."""
    rx_gain_db: int = Field(default=30, ge=-3, le=73)
    """As high as it goes without clipping."""
    lms_step: float = Field(default=0.01, ge=0, le=1)
    """The leakage canceller's step per second."""

    @model_validator(mode="after")
    def _allowed(self) -> Self:
        edge_hz = BANDWIDTH_HZ
        is_ism = any(
            low + edge_hz <= self.carrier_hz <= high - edge_hz for low, high in ISM_BANDS_HZ
        )
        if not (is_ism or self.licensed):
            raise ValueError(
                "has a carrier_hz outside the ISM bands (2.401 to 2.483 and 5.726 to 5.874 GHz); "
                "set licensed: true only if you may transmit there"
            )
        return self

    def open(self) -> Source:
        return Pluto(self)


class Downconverter:
    """Raw buffers in, baseband without its leakage out."""

    def __init__(self, if_hz: float, lms_step: float) -> None:
        self._mixer = down_converter(FACTOR, if_hz / SAMPLE_RATE_HZ)
        self._step = lms_step * BUFFER / SAMPLE_RATE_HZ
        self._canceller: LmsCanceller | None = None
        self._turn, self._last = 1 + 0j, 0j

    def mix(self, raw: Samples) -> Samples:
        parts = raw.view(np.float32)
        if np.count_nonzero(abs(parts) >= FULL_SCALE) > MAX_CLIPPED_SHARE * len(parts):
            raise DeviceError("the Pluto's receiver clips; lower rx_gain_db or tx_gain_db")
        z = self._mixer.push(raw).astype(np.complex128)
        if np.mean(abs(z) ** 2) < MIN_TONE * float(parts @ parts) / len(raw) / FACTOR:
            raise DeviceError("the Pluto does not hear its own tone; check antennas and gains")
        return z

    def cancel(self, z: Samples, after_loss: bool) -> Samples:
        if after_loss and self._last:
            # Lost samples turn the tone by an unknown angle; the leakage shows by which.
            self._turn = complex(np.exp(1j * np.angle(self._last / z[0])))
        z = z * self._turn
        self._last = complex(z[-1])
        self._canceller = self._canceller or LmsCanceller(self._step, complex(z.mean()))
        return self._canceller.push(z)


class Pluto(Source):
    def __init__(self, settings: PlutoSettings) -> None:
        self._settings = settings
        self._radio: Radio | None = None
        self._cancels = True
        self.info = StreamInfo(RATE_HZ, carrier_hz=settings.carrier_hz)

    def blocks(self) -> Generator[Block, None, None]:
        settings = self._settings
        radio = None
        try:
            self._radio = radio = Radio(settings.uri)
            atexit.register(radio.switch_off)
            periods = settings.if_hz * BUFFER // SAMPLE_RATE_HZ
            radio.start(int(settings.carrier_hz), periods, settings.tx_gain_db, settings.rx_gain_db)
            yield from self._stream(radio)
        except (OSError, DeviceError, InputError) as error:
            traceback.clear_frames(error.__traceback__)  # they would keep the context open
            if not isinstance(error, OSError):
                raise
            cause = error.strerror or error
            raise DeviceError(f"the Pluto stopped answering ({cause}); check the cable") from None
        finally:
            if radio:
                radio.close()
                atexit.unregister(radio.switch_off)

    def keep_leakage(self) -> None:
        self._cancels = False

    def shut_down(self) -> None:
        if self._radio:
            self._radio.switch_off()

    def _stream(self, radio: Radio) -> Generator[Block, None, None]:
        converter = Downconverter(self._settings.if_hz, self._settings.lms_step)
        guard = RepeatGuard("the Pluto")
        to_drop, dropped, delivered_at = 1, 0, None  # the first buffer fills the filter
        while True:
            raw, overflowed = radio.read()
            guard.check(raw[:1024].tobytes())
            z = converter.mix(raw)
            to_drop = BUFFERS_AFTER_LOSS + 1 if overflowed else to_drop
            if to_drop:
                to_drop, dropped = to_drop - 1, dropped + len(z)
                yield Block(z[:0, None])
                continue
            now, lost = time.monotonic(), 0
            if dropped and delivered_at:
                lost = max(round((now - delivered_at) * RATE_HZ) - len(z), dropped)
            z = converter.cancel(z, after_loss=bool(lost)) if self._cancels else z
            yield Block(z[:, None], lost)
            dropped, delivered_at = 0, now
