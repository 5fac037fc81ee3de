"""The C kernels against what a user would call instead: one thread, side by side.

Each contestant gets its best case: single precision, a measured plan, and its own output buffer
where it takes one. A peer that is not installed is left out.
"""

import importlib
import itertools
import platform
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, signal

import vitalradar_native as native
from vitalradar_native import fixed
from vitalradar_native.beats import VIEWS, FilterBank

Work = Callable[[], Any]
Row = tuple[str, str, float, float]
"""The work, the peer, how many times faster we are, and the target."""

RNG = np.random.default_rng(0)


def peer(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"({name} is not installed, so its rows are left out)")
        return None


def speedup(ours: Work, theirs: Work, seconds: float = 0.6) -> float:
    """Best against best, taking turns."""
    best, end = [np.inf, np.inf], time.perf_counter() + seconds
    while time.perf_counter() < end:
        for i, work in enumerate((ours, theirs)):
            for _ in range(3):
                start = time.perf_counter()
                work()
                best[i] = min(best[i], time.perf_counter() - start)
    return best[1] / best[0]


def noise(*shape: int) -> np.ndarray:
    """Complex, on a cache line."""
    size = 8 * int(np.prod(shape))
    raw = np.empty(size + 64, np.uint8)
    z = raw[-raw.ctypes.data % 64 :][:size].view(np.complex64).reshape(shape)
    z[...] = RNG.normal(size=shape) + 1j * RNG.normal(size=shape)
    return z


def agree(ours: Any, theirs: Any) -> None:
    if np.linalg.norm(ours - theirs) > 1e-4 * np.linalg.norm(theirs):
        raise SystemExit("the contestants' results differ")


def fft_rows(fftw: Any) -> Iterator[Row]:
    for n in (256, 512, 1024, 2048, 4096):
        z, out = noise(64, n), noise(64, n)
        ours = partial(native.Plan(n).fft, z, out)
        agree(ours(), fft.fft(z))
        yield f"FFT, 64 x {n}", "scipy.fft", speedup(ours, partial(fft.fft, z)), 2
        if fftw:
            plan = fftw.FFTW(z, out, flags=["FFTW_MEASURE"], threads=1)
            z[...] = noise(64, n)
            yield f"FFT, 64 x {n}", "FFTW", speedup(ours, plan.execute), 1 / 1.3


def daemon_rows() -> Iterator[Row]:
    """The sizes that the seat pipeline calls with, once or twice in each second of samples."""
    z, taps = noise(250), signal.firwin(161, 0.08).astype(np.float32)
    ours, held = partial(native.Mixer(taps, 10).push, z), noise(250 + 160)
    yield (
        "decimate 250 samples by 10",
        "scipy.signal.upfirdn",
        speedup(ours, partial(signal.upfirdn, taps, held, 1, 10)),
        1,
    )
    x, window = noise(750, 1), np.hanning(750).astype(np.float32)
    spectrum = partial(native.Plan(2048).welch, x, window, detrend=False)
    theirs = speedup(spectrum, lambda: abs(fft.fft(x[:, 0] * window, 2048)) ** 2)
    yield "a 30 s spectrum, 2048 points", "scipy.fft and numpy", theirs, 1.5
    sos = signal.butter(2, [8, 20], "band", fs=125, output="sos")
    frames, state = noise(125, VIEWS).real.copy(), np.zeros((2, 2, VIEWS))
    bank = FilterBank(np.tile(np.delete(sos, 3, axis=1), (VIEWS, 1, 1)))
    theirs = speedup(partial(bank.push, frames), partial(signal.sosfilt, sos, frames, 0, state))
    yield "the heart's filter bank, 125 frames", "scipy.signal.sosfilt", theirs, 1


def range_rows(fftw: Any) -> Iterator[Row]:
    """A second of three receivers at 100 frames. FFTW has no window, so numpy applies that."""
    for samples, is_complex in itertools.product((64, 128, 256), (False, True)) if fftw else ():
        z, bins = noise(300, samples), samples if is_complex else samples // 2
        x, window = z if is_complex else z.real.copy(), np.hanning(samples).astype(np.float32)
        tapered = fftw.empty_aligned(x.shape, x.dtype)
        plan = fftw.FFTW(tapered, noise(300, bins + (not is_complex)), flags=["FFTW_MEASURE"])
        taper = np.tile(window.repeat(1 + is_complex), (300, 1))
        theirs = partial(_windowed_fftw, plan, x.view(np.float32), taper, tapered.view(np.float32))
        ours = partial(native.Plan(bins).range_fft, x, window, noise(300, bins))
        agree(ours(), theirs()[:, :bins])
        name = f"range FFT, 300 x {samples} {'complex' if is_complex else 'real'}"
        yield name, "FFTW and numpy", speedup(ours, theirs), 1.2
        yield name, "FFTW, with no window", speedup(ours, plan.execute), 1


def _windowed_fftw(plan: Any, x: np.ndarray, taper: np.ndarray, tapered: np.ndarray) -> Any:
    np.multiply(x, taper, out=tapered)
    plan.execute()
    return plan.output_array


def welch_rows(fftw: Any) -> Iterator[Row]:
    window = signal.get_window("hann", 512).astype(np.float32)
    for kind, x in (("real", noise(2048, 512).real.copy()), ("complex", noise(2048, 512))):
        ours = partial(native.Plan(512).welch, x, window, detrend=False)
        welch: Any = signal.welch
        scipy_welch = partial(welch, x, window=window, detrend=False, axis=0)
        scipy_welch = partial(scipy_welch, return_onesided=kind == "real")
        yield f"Welch, {kind}", "scipy.signal.welch", speedup(ours, scipy_welch), 8
        if fftw:
            layouts = [fftw_welch(fftw, x, window, axis) for axis in (0, 1)]
            agree(ours(), layouts[0]())
            agree(ours(), layouts[1]().T)
            ratio = min(speedup(ours, theirs) for theirs in layouts)
            yield f"Welch, {kind}", "FFTW and numpy", ratio, 1.5


def fftw_welch(fftw: Any, x: np.ndarray, window: np.ndarray, axis: int) -> Work:
    """Along the columns as they lie, or along rows after a transposition."""
    cut, shape = fftw.empty_aligned((512, 512), x.dtype), [512, 512]
    shape[axis] = 512 if np.iscomplexobj(x) else 257
    spectrum = fftw.empty_aligned(shape, np.complex64)
    plan = fftw.FFTW(cut, spectrum, axes=[axis], flags=["FFTW_MEASURE", "FFTW_DESTROY_INPUT"])
    parts, starts = spectrum.view(np.float32), range(0, len(x) - 511, 256)

    def welch() -> np.ndarray:
        total, rows = np.zeros_like(parts), x.T.copy() if axis else x
        for start in starts:
            if axis:
                np.multiply(rows[:, start : start + 512], window, out=cut)
            else:
                np.multiply(x[start : start + 512].view("f4"), window[:, None], out=cut.view("f4"))
            plan.execute()
            total += np.square(parts, out=parts)
        return np.asarray((total[:, ::2] + total[:, 1::2]) / len(starts))

    return welch


def numpy_cc(z: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The O(Q) form. One flat correlation a plane beats shifted sums and a banded product."""
    reach = len(weights) // 2
    padded = np.zeros((len(z), z.shape[1] + reach), np.complex64)
    padded[:, :-reach] = z
    a, b, squared = padded.real.ravel(), padded.imag.ravel(), weights**2
    aa, bb, ab = (np.correlate(plane, squared, "same") for plane in (a * a, b * b, a * b))
    return np.asarray(aa * aa + bb * bb + 2 * ab * ab).reshape(padded.shape)[:, :-reach]


def numpy_cumulant(z: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Order 3 with one conjugate: the same FFTs, and the same sums over the listed lines."""
    n, square = len(z), z * z
    moments = fft.fft(np.array([z, square, z * z.conj(), square * z.conj()]), norm="forward")
    plain, mirrored, out = moments[0, cycles], moments[0, -cycles].conj(), moments[3]
    pairs = 2 * np.outer(plain, moments[2, cycles]) + np.outer(mirrored, moments[1, cycles])
    sums = cycles[:, None] + cycles
    np.subtract.at(out, sums.ravel() % n, pairs.ravel())
    triples = 2 * mirrored[:, None, None] * np.outer(plain, plain)
    np.add.at(out, (sums + cycles[:, None, None]).ravel() % n, triples.ravel())
    return np.asarray(out)


def map_rows() -> Iterator[Row]:
    z, weights = noise(257, 512), np.hanning(13)[1:-1].astype(np.float32)
    ours: Work = partial(native.cross_correlation, z, weights)
    agree(ours(), numpy_cc(z, weights))
    yield "CC map, 257 x 512, Q = 11", "numpy", speedup(ours, partial(numpy_cc, z, weights)), 5
    for n in (1024, 4096):
        line, cycles = noise(n) + np.complex64(1), [-54, -39, -24, -15, 0, 15, 24, 39, 54]
        ours = partial(native.Plan(n).cyclic, line, 3, 1, cycles)
        theirs = partial(numpy_cumulant, line, np.array(cycles))
        agree(ours(), theirs())
        yield f"cumulant scan, order 3, {n}", "numpy and scipy.fft", speedup(ours, theirs), 5


def snr_db(result: np.ndarray, exact: np.ndarray) -> float:
    return float(20 * np.log10(np.linalg.norm(exact) / np.linalg.norm(result - exact)))


def fixed_rows(cmsis: Any) -> Iterator[Row]:
    for name, dtype in (("q15", np.int16), ("q31", np.int32)):
        for n in (2048, 4096):
            x: Any = (RNG.uniform(-0.7, 0.7, (n, 2)) * np.iinfo(dtype).max).astype(dtype)
            instance = getattr(cmsis, f"arm_cfft_instance_{name}")()
            getattr(cmsis, f"arm_cfft_init_{name}")(instance, n)
            theirs = partial(getattr(cmsis, f"arm_cfft_{name}"), instance, x.ravel(), 0, 1)
            ours = partial(fixed.Plan(n).fft, x)
            exact = np.fft.fft(x.astype(float).view(complex)[:, 0])
            own_db = snr_db(ours().to_complex(), exact)
            peer_db = snr_db(n * theirs().astype(float).view(complex), exact)
            work = f"{name.upper()} FFT, {n}: {own_db:.0f} dB"
            yield work, f"CMSIS-DSP: {peer_db:.0f} dB", speedup(ours, theirs), 2


def main() -> None:
    print(f"{platform.machine()}, vector path {native.best_path()}")
    fftw, cmsis = peer("pyfftw"), peer("cmsisdsp")
    print("| work | against | times as fast | target |\n| --- | --- | --- | --- |")
    for rows in (
        daemon_rows(),
        range_rows(fftw),
        fft_rows(fftw),
        welch_rows(fftw),
        map_rows(),
        fixed_rows(cmsis) if cmsis else (),
    ):
        for work, against, ratio, target in rows:
            missed = " (missed)" * (ratio < target)
            print(f"| {work} | {against} | {ratio:.2f} | {target:.2g}{missed} |", flush=True)


if __name__ == "__main__":
    main()
