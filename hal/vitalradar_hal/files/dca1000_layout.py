"""The order of the words in a DCA1000's chirp, and how the samples themselves give it away.

Two and four lanes are as in TI's application report SWRA581. The card's own tool can sort the
words into pairs of I and Q. An interleaved chirp goes sample by sample, not receiver by receiver.
"""

import numpy as np

from ..source import Samples
from ..ti_config import TiConfig
from .options import IqOrder, TiLayout

LANES = 4
# A static scene is the same in each chirp. Noise, or a wrong length of chirp, gives about 0.
LEAST_LIKENESS = 0.5
# A longer lag that leaves this much less difference than a loop's is the true period.
BETTER_PERIOD = 0.25
# The config's word on the layout holds unless another leaves this much less clutter.
STATED_LAYOUT_DB = 0.2
# The most that a moving echo says of the order of I and Q, and what the config's word counts for.
# The static scenes of real captures say over 20 dB.
MOVING_DB, STATED_ORDER_DB = 10.0, 12.0


def words_of(layout: TiLayout, config: TiConfig) -> int:
    """In a chirp. With four lanes there is one for each receiver, whether that is on or not."""
    lanes = LANES if layout == "four-lane" else config.receivers
    return lanes * config.samples * (1 + config.is_complex)


def unpack(words: Samples, layout: TiLayout, config: TiConfig) -> Samples:
    """From (chirps, words) to (chirps, lanes or receivers, samples), as if I came first."""
    count = len(words)
    if config.is_complex:
        run = {"two": 2, "four": LANES, "pairs": 1}[layout.partition("-")[0]]
        parts = words.reshape(count, -1, 2, run)
        words = (parts[:, :, 0] + 1j * parts[:, :, 1]).reshape(count, -1)
    if layout == "four-lane" or layout.endswith("interleaved"):
        return words.reshape(count, config.samples, -1).transpose(0, 2, 1)
    return words.reshape(count, -1, config.samples)


def lanes_in_use(words: Samples) -> list[int]:
    """As four lanes. One that is off holds zeros."""
    return [lane for lane in range(LANES) if words.ravel()[lane::LANES].any()]


def repeats(loops: Samples, config: TiConfig) -> bool:
    """Whether a loop is the period of these consecutive ones, which are (loops, words)."""
    x = loops - loops.mean()
    flat, width = x.ravel(), loops.shape[1]
    products = np.fft.irfft(abs(np.fft.rfft(flat, 2 * len(flat))) ** 2)[: len(flat) // 2 + 1]
    if not products[0]:
        return False
    unlike = 1 - products / products[0] * len(flat) / (len(flat) - np.arange(len(products)))
    # A chest turns its echo from one frame to the next, but not where it rests.
    sizes = np.linalg.norm(x, axis=1) + 1e-9
    usual = 1 - np.quantile((x[1:] * x[:-1]).sum(axis=1) / sizes[1:] / sizes[:-1], 0.75)
    has_longer = unlike[width + 1 : 8 * width].min(initial=1) < BETTER_PERIOD * usual - 0.01
    # Four receivers may all be alike. If only their halves are, the true chirp is half as long.
    half, quarter = (unlike[width // config.chirps_per_loop // n] for n in (2, 4))
    has_shorter = config.receivers == LANES and half < min(
        unlike[width] + 0.01, BETTER_PERIOD * quarter
    )
    return bool(usual <= 1 - LEAST_LIKENESS and not has_longer and not has_shorter)


def clutter_db(chirps: Samples) -> float:
    """The mean of the log spectra of the scene and of what moves in it.

    Echoes are a few lines, which a wrong order scatters.
    """
    return float(np.mean(_spectrum_db(chirps) + _spectrum_db(chirps - chirps.mean(axis=0))))


def iq_order(chirps: Samples, config: TiConfig) -> IqOrder:
    """`chirps` were unpacked as if I came first. The other order mirrors the range axis.

    The leakage and the near clutter are at its start, and the receiver's filter leaves its end
    empty. Decibels keep one strong wall from deciding. Whoever moves is likely to be near, too.
    """
    bins = np.arange(2, chirps.shape[2] // 2)
    static, moving = _spectrum_db(chirps), _spectrum_db(chirps - chirps.mean(axis=0))
    evidence_db = np.average(static[bins] - static[-bins], weights=1 / bins)
    evidence_db += np.clip(moving[bins].max() - moving[-bins].max(), -MOVING_DB, MOVING_DB)
    if config.is_q_first is not None:
        evidence_db += -STATED_ORDER_DB if config.is_q_first else STATED_ORDER_DB
    return "iq" if evidence_db >= 0 else "qi"


def _spectrum_db(chirps: Samples) -> Samples:
    """Each converter's offset is taken off, since it tells nothing of the order."""
    x = chirps - chirps.mean(axis=2, keepdims=True)
    power = (abs(np.fft.fft(x * np.hanning(x.shape[2]))) ** 2).mean(axis=(0, 1))
    return np.asarray(10 * np.log10(power + 1))
