"""The BGT60TR13C's registers: those that give a sweep, and what a list of them samples.

Fields and timings are those of its data sheet, 2.4.9, sections 3.3 and 4. Times are in clocks.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ..antennas import rx_positions_m
from ..errors import InputError
from ..source import StreamInfo

Registers = dict[int, int]
"""Each value, by its address."""

MAIN, ADC0, SFCTL, CSU_0, CSU_1, CSU_2 = 0x00, 0x01, 0x06, 0x10, 0x11, 0x12
CCR0, CCR1, CCR2, CCR3 = range(0x2C, 0x30)
RAMP_START, RAMP_STEP, RAMP_TIME, SAMPLES, _, _, DOWN_RAMP_TIME, SHAPE = range(0x30, 0x38)
OTHER_SHAPES = (0x3F, 0x47, 0x4F)
NEEDED = {MAIN, ADC0, SFCTL, CSU_1, *range(CCR0, SAMPLES + 1), SHAPE}

CLOCK_HZ, FIFO_SAMPLES = 80e6, 16384
PLL_CENTRE_HZ, PLL_STEP_HZ = 96 * 640e6, 640e6 / 2**20
AWAKE, IDLE, DEEP_SLEEP = range(3)
IS_ON, GOES_ON = 1 << 4, 1 << 8
HIGH_PASS_80_KHZ = 3
# The first amplifier gives 18 or 30 dB, and the second up to 30 dB in steps of 5.
GAINS_DB = {base + 5 * step: (base == 18, step) for base in (18, 30) for step in range(7)}

# What does not depend on the sweep, at the values that Infineon's configurator gives it.
FIXED = {
    MAIN: 0x1E8270,  # 1 ms to wake up
    0x04: 0xE967FD,  # the PLL's analogue settings
    0x05: 0x0805B4,
    SFCTL: 0x1027FF,
    0x07: 0x010700,  # the converter of temperature and power
    **dict.fromkeys((0x08, 0x09, 0x0A, 0x0C, 0x0D, 0x0E), 0),  # no radio while idle or asleep
    0x0B: 0x000BE0,
    0x0F: 0x000B60,
    0x16: 0x000490,  # the first of four channel sets is on
    **dict.fromkeys((0x1D, 0x24, 0x2B), 0x000480),
    CCR0: 0x11BE0E,  # the PLL's and the amplifier's times to settle
    CCR3: 0x787E1E,
    **dict.fromkeys((0x34, 0x35, DOWN_RAMP_TIME), 0),  # no ramp down: a sawtooth
    **dict.fromkeys(OTHER_SHAPES, GOES_ON),
    **dict.fromkeys((0x56, 0x5B), 0),  # no test mode
}
START_DELAY = 10
# The configurator's sweep starts as the amplifier comes on. The converter starts this much later.
SAMPLING_DELAY = 249


class Sweep(NamedTuple):
    """As in Infineon's configurator."""

    start_hz: float
    end_hz: float
    samples: int
    chirps: int
    receivers: tuple[int, ...]
    if_gain_db: int
    sample_rate_hz: float
    chirp_s: float
    """From one chirp to the next; 0 is as soon as possible."""
    frame_s: float


def sampled_band(start_hz: float, end_hz: float, sampled_s: float) -> tuple[float, float]:
    """The middle and the width of what is sampled, of a sweep as Infineon's tools state it."""
    width_hz = (end_hz - start_hz) * sampled_s / (sampled_s + SAMPLING_DELAY / CLOCK_HZ)
    return end_hz - width_hz / 2, abs(width_hz)


def _clocks(count: int, multiplier: int) -> int:
    return (8 * count << multiplier) + multiplier + 3 if count else 1


def _delay_field(clocks: float) -> int:
    """The nearest delay, as in CCR1 and PLL1_7."""
    choices = [(min(max(round((clocks - m - 3) / (8 << m)), 0), 255), m) for m in range(32)]
    count, multiplier = min(choices, key=lambda choice: abs(_clocks(*choice) - clocks))
    return multiplier << 19 | count << 11


def _signed(value: int) -> int:
    return value - (value >> 23 << 24)


@dataclass(frozen=True)
class Chirps:
    """What the chip does with these registers."""

    registers: Registers

    def field(self, address: int, lowest_bit: int, bits: int) -> int:
        return self.registers.get(address, 0) >> lowest_bit & (1 << bits) - 1

    @property
    def amplifier_on(self) -> int:
        """After the ramp's start."""
        return 8 * self.field(CCR3, 0, 9) - self._start_delay

    @property
    def chirp_s(self) -> float:
        return (self._chirp + self._pause(SHAPE)) / CLOCK_HZ

    @property
    def frame_s(self) -> float:
        groups = self.field(CCR2, 12, 12) + 1
        active = groups * self._chirp << self.field(SHAPE, 0, 4)
        return (active + (groups - 1) * self._pause(SHAPE) + self._pause(CCR1)) / CLOCK_HZ

    def info(self) -> StreamInfo:
        """Of the raw frames."""
        if self.field(DOWN_RAMP_TIME, 0, 14) or any(self.field(own, 4, 1) for own in OTHER_SHAPES):
            raise InputError("the BGT60's registers hold several ramps; export one sawtooth")
        receivers, samples = self.field(CSU_1, 20, 3).bit_count(), self.field(SAMPLES, 0, 12)
        if not receivers:
            raise InputError("the BGT60's registers switch no receiver on; export them again")
        chirps = self.field(CCR2, 12, 12) + 1 << self.field(SHAPE, 0, 4)
        first = self.amplifier_on + 8 * self.field(CCR3, 9, 5) + 1
        sampled, step = samples * self.field(ADC0, 14, 10), _signed(self.registers[RAMP_STEP])
        middle = _signed(self.registers[RAMP_START]) + step * (first + sampled / 2)
        carrier_hz, count = PLL_CENTRE_HZ + PLL_STEP_HZ * middle, receivers * chirps * samples
        if count > FIFO_SAMPLES or count % 2:
            raise InputError(
                f"a frame of the BGT60 would have {count} samples; use fewer chirps, so that they "
                f"are an even number up to {FIFO_SAMPLES}, which its FIFO holds"
            )
        return StreamInfo(
            1 / self.frame_s,
            is_complex=False,
            channels=count,
            kind="fmcw",
            carrier_hz=carrier_hz,
            receiver_count=receivers,
            rx_positions_m=rx_positions_m("bgt60tr13c", receivers, carrier_hz),
            chirps=chirps,
            bandwidth_hz=PLL_STEP_HZ * abs(step) * sampled,
        )

    @property
    def _start_delay(self) -> int:
        return 8 * self.field(CCR1, 0, 9) + 10

    @property
    def _chirp(self) -> int:
        ramp, end = 8 * self.field(RAMP_TIME, 0, 14), 8 * self.field(CCR0, 0, 9) + 5
        after = self.field(RAMP_TIME, 16, 8)
        return self._start_delay + ramp + end + (8 * after + 5 if after else 2)

    def _pause(self, address: int) -> int:
        """After a chirp or a frame, with what it takes to come back from the power mode there."""
        mode = self.field(address, 9, 2)
        delays = [(self.field(address, 11, 8), self.field(address, 19, 5))]
        if mode >= IDLE:
            delays += [(self.field(own, 14, 8), self.field(own, 22, 2)) for own in (CCR0, CCR3)]
        if mode >= DEEP_SLEEP:
            delays += [(self.field(MAIN, 4, 8), self.field(MAIN, 12, 4))]
        return sum(_clocks(*delay) for delay in delays)


def derive(sweep: Sweep) -> Registers:
    divider, (is_low_gain, gain) = (
        round(CLOCK_HZ / sweep.sample_rate_hz),
        GAINS_DB[sweep.if_gain_db],
    )
    swept, on = SAMPLING_DELAY + sweep.samples * divider, [rx - 1 for rx in sweep.receivers]
    step = round((sweep.end_hz - sweep.start_hz) / swept / PLL_STEP_HZ)
    registers = FIXED | {
        ADC0: divider << 14 | 0x210,
        CSU_0: 0x100C51 | sum(3 << 12 + 2 * rx for rx in on),
        CSU_1: 0x0FF41F | sum(1 << 20 + rx for rx in on),
        CSU_2: sum(
            is_low_gain << 20 + i | (gain << 2 | HIGH_PASS_80_KHZ) << 5 * i for i in range(3)
        ),
        CCR1: DEEP_SLEEP << 9 | START_DELAY,
        CCR2: sweep.chirps - 1 << 12,
        RAMP_STEP: step,
        SAMPLES: sweep.samples,
        SHAPE: IDLE << 9 | GOES_ON | IS_ON,
    }
    chirps = Chirps(registers)  # it follows each change below
    start = round((sweep.start_hz - PLL_CENTRE_HZ) / PLL_STEP_HZ) - chirps.amplifier_on * step
    registers[RAMP_START], registers[RAMP_TIME] = (
        start & 0xFFFFFF,
        (chirps.amplifier_on + swept) // 8 + 1,
    )
    if sweep.chirp_s < chirps.chirp_s:  # no time to idle
        registers[SHAPE] = AWAKE << 9 | GOES_ON | IS_ON
    registers[SHAPE] |= _delay_field(1 + (sweep.chirp_s - chirps.chirp_s) * CLOCK_HZ)
    if sweep.frame_s <= chirps.frame_s:
        raise InputError(
            f"the BGT60's chirps take {1e3 * chirps.frame_s:.1f} ms, which is more than a frame; "
            "use fewer chirps, or a lower frame_rate_hz"
        )
    registers[CCR1] |= _delay_field(1 + (sweep.frame_s - chirps.frame_s) * CLOCK_HZ)
    return dict(sorted(registers.items()))
