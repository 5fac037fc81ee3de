"""The ADALM-Pluto's radio, through pyadi-iio and libiio 0.x.

Attribute names and limits are those of pyadi-iio (adi/ad936x.py, test/emu/devices/pluto.xml). The
overflow flag is that of libiio's tests/iio_adi_xflow_check.c.
"""

import gc
import logging
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import DeviceError, InputError
from ..optional import require, require_iio

log = logging.getLogger(__name__)

SAMPLE_RATE_HZ = 1_000_000
BUFFER = 100_000
BANDWIDTH_HZ = 200_000
TIMEOUT_MS = 1000
OFF_DB = -89.75
DMA_STATUS, OVERFLOW, CLEAR_FLAGS = 0x80000088, 4, 6
TONE_AMPLITUDE = 2**14
# Each loop keeps adjusting the receiver, and every step of theirs would look like a movement. The
# tone is far enough from DC, and from its image, to need none of them.
TRACKING = ("bb_dc_offset_tracking_en", "rf_dc_offset_tracking_en", "quadrature_tracking_en")
FPGA_FILTERS = (("cf-ad9361-lpc", False), ("cf-ad9361-dds-core-lpc", True))


def libraries() -> tuple[Any, Any]:
    return require_iio("pluto"), require("adi", "pluto")


def _switch_off(context: Any) -> None:
    phy = context.find_device("ad9361-phy")
    phy.find_channel("voltage0", True).attrs["hardwaregain"].value = str(OFF_DB)
    phy.find_channel("altvoltage1", True).attrs["powerdown"].value = "1"


class Radio:
    def __init__(self, uri: str) -> None:
        self._iio, adi = libraries()
        self._uri = uri
        self.is_transmitting = False
        try:
            self._sdr = adi.Pluto(uri)
        except Exception:  # pyadi-iio raises nothing more specific
            raise DeviceError(
                f"no Pluto answers at {uri}; check the cable and source.uri (usb: needs plugdev)"
            ) from None
        self._sdr.ctx.set_timeout(TIMEOUT_MS)
        self._phy = self._sdr.ctx.find_device("ad9361-phy")
        self._receiver = self._sdr.ctx.find_device("cf-ad9361-lpc")

    def start(self, carrier_hz: int, periods: int, tx_gain_db: float, rx_gain_db: int) -> None:
        """The tone has a whole number of `periods` in a buffer, so its loop has no seam."""
        sdr, phy = self._sdr, self._phy
        _switch_off(sdr.ctx)
        receive, transmit = (phy.find_channel("voltage0", output) for output in (False, True))
        oscillator = phy.find_channel("altvoltage1", True)
        _check("carrier_hz", carrier_hz, oscillator.attrs["frequency_available"].value)
        _check("tx_gain_db", tx_gain_db, transmit.attrs["hardwaregain_available"].value)
        # A new rate or bandwidth starts a calibration, which sends tones: not on an old carrier.
        sdr.rx_lo = sdr.tx_lo = carrier_hz
        sdr.sample_rate = SAMPLE_RATE_HZ
        # Settings outlast the program that made them. Looped back, the tone would show no chest.
        sdr.loopback = 0
        for name, is_output in FPGA_FILTERS:
            rates = sdr.ctx.find_device(name).find_channel("voltage0", is_output).attrs
            unfiltered = rates["sampling_frequency_available"].value.strip("[] ").split()[0]
            rates["sampling_frequency"].value = unfiltered
        sdr.rx_rf_bandwidth = sdr.tx_rf_bandwidth = BANDWIDTH_HZ
        sdr.gain_control_mode_chan0 = "manual"
        # The receiver's range of gain depends on the carrier.
        _check("rx_gain_db", rx_gain_db, receive.attrs["hardwaregain_available"].value)
        sdr.rx_hardwaregain_chan0 = rx_gain_db
        for loop in TRACKING:
            receive.attrs[loop].value = "0"
        if abs(sdr.sample_rate - SAMPLE_RATE_HZ) > 10 or sdr.rx_lo != sdr.tx_lo:
            raise DeviceError("the Pluto does not hold its settings; check its firmware")
        sdr.tx_cyclic_buffer, sdr.rx_buffer_size = True, BUFFER
        self.is_transmitting = True
        sdr.tx(TONE_AMPLITUDE * np.exp(2j * np.pi * periods * np.arange(BUFFER) / BUFFER))
        oscillator.attrs["powerdown"].value = "0"
        sdr.tx_hardwaregain_chan0 = tx_gain_db

    def read(self) -> tuple[NDArray[np.complex64], bool]:
        """A buffer, and whether the radio has dropped samples since the last."""
        samples = np.asarray(self._sdr.rx(), np.complex64)
        overflowed = bool(self._receiver.reg_read(DMA_STATUS) & OVERFLOW)
        if overflowed:
            self._receiver.reg_write(DMA_STATUS, CLEAR_FLAGS)
        return samples, overflowed

    def switch_off(self) -> None:
        """From any thread: libiio reads a buffer over a channel of its own."""
        sdr = self._sdr
        with suppress(OSError):
            if self.is_transmitting and sdr:
                _switch_off(sdr.ctx)
                self.is_transmitting = False

    def close(self) -> None:
        """A context claims a USB device for itself, so it must go before another comes."""
        if not self._sdr:
            return
        self.switch_off()
        # libiio crashes if a context goes before its buffers.
        with suppress(OSError):
            self._sdr.rx_destroy_buffer()
        with suppress(OSError):
            self._sdr.tx_destroy_buffer()
        self._sdr = self._phy = self._receiver = None
        gc.collect()  # pylibiio has no `close`
        if not self.is_transmitting:
            return
        try:
            context = self._iio.Context(self._uri)
            context.set_timeout(TIMEOUT_MS)
            _switch_off(context)
            self.is_transmitting = False
        except OSError:
            log.error("cannot switch off the Pluto's transmitter; unplug it if it still has power")


def _check(key: str, value: float, available: str) -> None:
    """`available` is the driver's "[lowest step highest]"."""
    low, _, high = map(float, available.strip("[] \n").split())
    if not low <= value <= high:
        raise InputError(f"source.{key} is {value:g}; this Pluto takes {low:g} to {high:g}")
