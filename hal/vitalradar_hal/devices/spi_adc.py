"""A CW radar module on an SPI converter."""

from collections.abc import Generator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..settings import SourceSettings
from ..source import Block, Source, StreamInfo
from .ads131m04 import Ads131m04
from .ads1256 import Ads1256
from .guards import RepeatGuard
from .mcp3x08 import Mcp3008, Mcp3208
from .retime import Retimer
from .spi_bus import SpiBus, spi_lines

CHIPS: dict[str, type[Mcp3208 | Ads1256 | Ads131m04]] = {
    "mcp3208": Mcp3208,
    "mcp3008": Mcp3008,
    "ads1256": Ads1256,
    "ads131m04": Ads131m04,
}
# At this rate, hum and lamp flicker (50, 60, 100, 120 Hz) do not fold onto the vital signs.
RATE_HZ = 250.0
BLOCK = 25
REPEAT_BLOCKS = 10
HUM_HZ, VITAL_BAND_HZ = (50, 60, 100, 120, 150, 180), 4.0
WAVESHARE_LINES = (17, 22)


class SpiAdcSettings(SourceSettings):
    type: Literal["spi_adc"] = "spi_adc"
    chip: Literal["mcp3208", "mcp3008", "ads1256", "ads131m04"]
    """The converter."""
    device: Path = Path("/dev/spidev0.0")
    """Its SPI device."""
    carrier_hz: float | None = Field(default=None, ge=1e8, le=3e11)
    """The radar module's frequency."""
    i_channel: int = Field(default=0, ge=0, le=7)
    """The input that I is wired to."""
    q_channel: int | Literal["none"] = 1
    """The input that Q is wired to, or none for a module with one output."""
    gain: int = Field(default=1, ge=1, le=128)
    """The ADS chips' amplifier: a power of two."""
    spi_clock_hz: int | None = Field(default=None, ge=10_000, le=4_000_000)
    """A safe value for the chip if unset."""
    gpio_chip: Path = Path("header")
    """The chip of the two lines below: a device, a label, or `header` for the board's own pins."""
    drdy_line: int | None = Field(default=None, ge=0, le=1023)
    """The ADS chips' data-ready line."""
    cs_line: int | None = Field(default=None, ge=0, le=1023)
    """Only for boards whose chip select is on a plain GPIO line."""

    @property
    def inputs(self) -> list[int]:
        return [self.i_channel] if self.q_channel == "none" else [self.i_channel, self.q_channel]

    @model_validator(mode="after")
    def _within_the_chip(self) -> Self:
        chip, inputs = CHIPS[self.chip], self.inputs
        if len(set(inputs) & set(range(chip.INPUTS))) < len(inputs):
            raise ValueError(f"needs different i_channel and q_channel, 0 to {chip.INPUTS - 1}")
        if self.gain not in chip.GAINS:
            raise ValueError(f"needs a gain of {', '.join(map(str, chip.GAINS))} for this chip")
        if (self.spi_clock_hz or 0) > chip.MAX_CLOCK_HZ:
            raise ValueError(f"needs an spi_clock_hz of at most {chip.MAX_CLOCK_HZ} for this chip")
        if chip.HAS_READY_LINE and self.drdy_line is None:
            raise ValueError("needs drdy_line, the GPIO line that the chip's DRDY is wired to")
        return self

    def lines_in_use(self) -> tuple[Path, dict[int, str]]:
        lines = spi_lines(self.device)
        if self.chip == "ads1256" and (self.drdy_line, self.cs_line) == WAVESHARE_LINES:
            lines |= {
                18: "the Waveshare board's reset pin",
                27: "the Waveshare board's power-down pin",
            }
        own = {self.drdy_line: "source.drdy_line", self.cs_line: "source.cs_line"}
        return self.gpio_chip, lines | {line: use for line, use in own.items() if line is not None}

    def open(self) -> Source:
        return SpiAdc(self)


class SpiAdc(Source):
    def __init__(self, settings: SpiAdcSettings) -> None:
        self._settings = settings
        self.info = StreamInfo(RATE_HZ, len(settings.inputs) == 2, carrier_hz=settings.carrier_hz)

    def blocks(self) -> Generator[Block, None, None]:
        settings = self._settings
        chip = CHIPS[settings.chip]
        with ExitStack() as resources:
            clock_hz = settings.spi_clock_hz or chip.CLOCK_HZ
            bus = SpiBus(resources, settings.device, chip.SPI_MODE, clock_hz)
            bus.use_lines(settings.gpio_chip, settings.drdy_line, settings.cs_line)
            readings = chip(bus, settings.inputs, settings.gain, RATE_HZ).readings()
            retimer, guard = Retimer(RATE_HZ, self.info.is_complex), RepeatGuard(settings.chip)
            while True:
                # A quiet input on a coarse converter can repeat for a moment, but not for long.
                values, times = b"", []
                for _ in range(REPEAT_BLOCKS):
                    batch = np.array(list(islice(readings, BLOCK)), np.float64)
                    values += batch[..., 1].tobytes()
                    times += batch[:, 0, 0].tolist()
                    yield from retimer.push(batch)
                guard.check(values)
                self._note_rate(1 / float(np.median(np.diff(times))))

    def _note_rate(self, rate_hz: float) -> None:
        """The grid hides the converter's own rate, and that is where hum folds."""
        self.findings = f"the converter gives {rate_hz:.0f} readings a second"
        folds = any(abs(hz - rate_hz * round(hz / rate_hz)) < VITAL_BAND_HZ for hz in HUM_HZ)
        fix = "which folds mains hum onto the vital signs; lighten the board's load"
        self.remark = f"{self.findings}, {fix}" if folds else None
