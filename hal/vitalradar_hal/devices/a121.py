"""An Acconeer A121 (XM125, or XE121 on an XC120) running the vendor's exploration server.

It is driven through the vendor's own client, acconeer-exptool.
"""

import os
import threading
import time
import warnings
from collections.abc import Generator
from contextlib import suppress
from errno import EACCES
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ..errors import DeviceError, InputError
from ..optional import require
from ..settings import SourceSettings
from ..source import Block, Source, StreamInfo
from .guards import RepeatGuard, device_errors

CARRIER_HZ = 60.5e9
POINT_M = 0.002502
# 6 cm between bins. The envelope of profile 3 is 14 cm wide, so a chest falls in several.
STEP_POINTS, PROFILE = 24, 3
# The sensor's buffer holds this many values.
MAX_VALUES = 4095
MIN_RATE_HZ, SILENT_S = 10, 3.0
MAX_GAP_S = 10
# Real modules run up to 0.3 % off the rate that they were given. More than this is lost time.
CLOCK_ERROR = 0.01
# On a serial link, each frame has a line of JSON before its values. Some room is left for pauses.
HEADER_BYTES, LINK_SHARE, FASTEST_BAUD = 165, 0.85, 2_000_000
SPARKFUN = "; SparkFun's board needs baud: 115200 and flow_control: false"


class A121Settings(SourceSettings):
    type: Literal["a121"] = "a121"
    port: Path | None = None
    """The serial device of an XM125. With neither this nor a host, an XC120 is found on USB."""
    baud: int | None = Field(default=None, ge=115_200, le=4_000_000)
    """Of that port; the module's fastest if unset. SparkFun's board needs 115200."""
    flow_control: bool = True
    """False for a board without RTS and CTS, such as SparkFun's."""
    host: str | None = Field(default=None, min_length=1, max_length=253)
    """Of an exploration server on the network, such as a Pi with an XE121."""
    tcp_port: int = Field(default=6110, ge=1, le=65535)
    """That server's port."""
    frame_rate_hz: float = Field(default=80, ge=MIN_RATE_HZ, le=200)
    """Frames a second. Single heartbeats show best from 80 on. Left out, it is lowered to what a
    slow serial link carries."""
    range_start_m: float = Field(default=0.3, ge=0.1, le=6)
    """The nearest range."""
    range_end_m: float = Field(default=1.5, ge=0.4, le=6.5)
    """The furthest range."""
    sweeps: int = Field(default=2, ge=1, le=64)
    """How many sweeps each frame averages."""
    hwaas: int = Field(default=32, ge=1, le=511)
    """How many pulses the sensor averages for each point."""
    receiver_gain: int = Field(default=12, ge=0, le=23)
    """As high as it goes without saturating."""

    @property
    def bins(self) -> int:
        return int((self.range_end_m - self.range_start_m) / (STEP_POINTS * POINT_M)) + 1

    def rate_hz(self) -> float:
        """The frame rate, within what the link carries."""
        size = HEADER_BYTES + 4 * self.bins * self.sweeps
        most_hz = int(LINK_SHARE * (self.baud or FASTEST_BAUD) / 10 / size)
        if not self.port or self.frame_rate_hz <= most_hz:
            return self.frame_rate_hz
        if "frame_rate_hz" in self.model_fields_set or most_hz < MIN_RATE_HZ:
            raise InputError(
                f"frames of {size} bytes overfill the A121's serial link; use fewer sweeps or a "
                f"shorter range, or set frame_rate_hz to {most_hz} at most"
            )
        return most_hz

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.port and self.host:
            raise ValueError("has both a port and a host; give one")
        if self.range_end_m < self.range_start_m + 0.3:
            raise ValueError("needs range_end_m at least 0.3 m beyond range_start_m")
        if self.bins * self.sweeps > MAX_VALUES:
            raise ValueError(
                f"overfills the sensor; set sweeps to {MAX_VALUES // self.bins} at most"
            )
        return self

    def open(self) -> Source:
        return A121(self)


class A121(Source):
    def __init__(self, settings: A121Settings) -> None:
        self._settings, self._first_point = settings, round(settings.range_start_m / POINT_M)
        self._heard_at = 0.0
        self.info = StreamInfo(
            settings.rate_hz(),
            channels=settings.bins,
            kind="radargram",
            carrier_hz=CARRIER_HZ,
            range_start_m=self._first_point * POINT_M,
            range_step_m=STEP_POINTS * POINT_M,
        )

    def blocks(self) -> Generator[Block, None, None]:
        a121, port = require("acconeer.exptool.a121", "acconeer"), self._settings.port
        with device_errors(port or "", "dialout", "check the USB cable and source.port"):
            if port and port.stat() and not os.access(port, os.R_OK | os.W_OK):
                raise PermissionError(EACCES, "")
        # The client warns at every frame once the two clocks have drifted a second apart.
        warnings.filterwarnings("ignore", "Server timestamp")
        client, done = None, threading.Event()
        try:
            client = a121.Client.open(**self._link())
            self._heard_at = time.monotonic()
            threading.Thread(target=self._watch, args=(client, done), daemon=True).start()
            client.setup_session(self._sensor_config(a121))
            self.findings = f"its server is {client.server_info.rss_version}"
            client.start_session()
            yield from self._frames(client)
        except DeviceError:
            raise
        except Exception as error:  # the client raises every kind
            cause = " ".join(str(error or "").split())[:200] or "it is silent"
            raise DeviceError(
                f"the A121 fails ({cause}); check the cable and its exploration server"
                + SPARKFUN * bool(port and self._settings.flow_control)
            ) from None
        finally:
            with suppress(Exception):
                if client:
                    client.close()
            done.set()

    def _link(self) -> dict[str, Any]:
        settings = self._settings
        if settings.host:
            return {"ip_address": settings.host, "tcp_port": settings.tcp_port}
        if not settings.port:
            return {"usb_device": True}
        link = {"override_baudrate": settings.baud, "flow_control": settings.flow_control}
        return link | {"serial_port": str(settings.port)}

    def _sensor_config(self, a121: Any) -> Any:
        settings = self._settings
        return a121.SensorConfig(
            start_point=self._first_point,
            num_points=settings.bins,
            step_length=STEP_POINTS,
            profile=a121.Profile(PROFILE),
            hwaas=settings.hwaas,
            receiver_gain=settings.receiver_gain,
            sweeps_per_frame=settings.sweeps,
            frame_rate=self.info.sample_rate_hz,
            prf=a121.PRF.PRF_13_0_MHz,  # unambiguous to 11.5 m
            inter_frame_idle_state=a121.IdleState.READY,
        )

    def _watch(self, client: Any, done: threading.Event) -> None:
        """The client spins for ever on a socket that closes in the middle of a frame."""
        while not done.wait(SILENT_S / 6):
            if time.monotonic() - self._heard_at > SILENT_S and self._settings.host:
                with suppress(Exception):
                    client._link._sock.close()

    def _frames(self, client: Any) -> Generator[Block, None, None]:
        guard, rate_hz = RepeatGuard("the A121"), self.info.sample_rate_hz
        last_s, behind, count, remark_until = None, 0.0, 0, 0
        while True:
            result = client.get_next()
            self._heard_at = time.monotonic()
            if result.calibration_needed:
                raise DeviceError("the A121's temperature has changed, so it calibrates again")
            guard.check(result.frame.tobytes())
            # The server's ticks say when a frame was taken, also if the link held it up.
            behind += 0 if last_s is None else (result.tick_time - last_s) * rate_hz - 1
            last_s, lost = result.tick_time, max(round(behind), 0)
            behind -= lost
            behind -= min(max(behind, -CLOCK_ERROR), CLOCK_ERROR)
            if lost > MAX_GAP_S * rate_hz:
                raise DeviceError("the A121's clock jumped; check its power")
            if result.data_saturated or result.frame_delayed:
                remark_until = count + int(MAX_GAP_S * rate_hz)
                self.remark = (
                    "the A121 saturates; lower receiver_gain"
                    if result.data_saturated
                    else "the A121 cannot keep its rate; lower frame_rate_hz, sweeps or hwaas"
                )
            elif count > remark_until:
                self.remark = None
            count += lost + 1
            yield Block(result.frame.mean(axis=0)[None], lost)
