"""A scene as a ranging radar sees it: a radargram, raw M-sequence periods, or raw chirps."""

import numpy as np

from ..msequence import m_sequence
from ..source import Samples
from .body import Body
from .household import Household
from .pile import Pile
from .scene import Scene
from .wander import Floats, Wander

REFLECTORS_PER_M = 8
CLUTTER_FADE_M = 1.2
# A wall sees a chest from the side, and so only this share of its movement.
SEEN_ASLANT = 0.8


class UwbRenderer:
    def __init__(self, scene: Scene, bodies: list[Body], rng: np.random.Generator) -> None:
        self._scene, self._bodies, self._rng = scene, bodies, rng
        radar = scene.radar
        self._receivers = len(radar.rx_positions_m) or 1
        self._axis_m = radar.range_step_m * np.arange(radar.bins)
        if radar.kind == "fmcw" and not radar.is_complex:
            self._axis_m = self._axis_m[: radar.bins // 2]
        self._drift = Wander(rng, 5e-4, 0.02, 2)
        self._pile, self._household = Pile(scene), Household(scene)
        self._places = [self._static_scene() for _ in range(2)]

    def render(self, t: Floats) -> Samples:
        radar = self._scene.radar
        gain, timing = self._drift.at(t)[:, :, None, None]
        static = np.array(self._places)[(t >= radar.moved_at_s).astype(int)]
        shift_m = radar.timing_drift_m * timing - self._pile.sunk_m(t)[:, None, None]
        z = static[:, 0] + shift_m * static[:, 1]
        z = (z + self._moving(t)) * (1 + radar.drift * gain)
        z *= np.exp(1j * np.radians(radar.rx_phases_deg or (0,)))[:, None]
        if radar.sequence_taps:
            # Scaled so that snr_db holds after the correlation.
            sequence = np.fft.fft(m_sequence(radar.sequence_taps)) / np.sqrt(radar.bins)
            z = np.fft.ifft(np.fft.fft(z) * sequence)
        frames = z[:, :, None].repeat(radar.chirps, axis=2).reshape(len(t), -1)
        noise_rms = 10 ** (-radar.snr_db / 20)
        if not radar.is_complex:
            return np.asarray(frames.real + noise_rms * self._rng.normal(size=frames.shape))
        noise = self._rng.normal(size=(*frames.shape, 2)).view(np.complex128)[..., 0]
        result: Samples = frames + noise_rms * np.sqrt(0.5) * noise
        # Angles rest on this: in an array's baseband samples, the phase grows with the path.
        return result.conj() if radar.kind == "radargram" and radar.rx_positions_m else result

    def _pulse(self, range_m: Floats) -> Samples:
        """The echo of a unit reflector at each range, along a new last axis."""
        radar = self._scene.radar
        if radar.kind == "fmcw":
            # Scaled so that snr_db holds after a frame's chirps are averaged and transformed.
            sweep = (np.arange(radar.bins) / radar.bins - 0.5) * 2 * np.pi / radar.range_step_m
            beat: Samples = np.exp(1j * (radar.radians_per_m + sweep) * range_m[..., None])
            return np.asarray(beat / np.sqrt(radar.bins * radar.chirps))
        envelope = np.exp(-0.5 * ((self._axis_m - range_m[..., None]) / radar.pulse_m) ** 2)
        result: Samples = envelope * np.exp(-1j * radar.radians_per_m * range_m[..., None])
        return result if radar.is_complex else result * self._carrier()

    def _carrier(self) -> Samples:
        result: Samples = np.exp(1j * self._scene.radar.radians_per_m * self._axis_m)
        return result

    def _static_scene(self) -> Samples:
        """Each receiver's fixed echoes, and their change per metre of timing error."""
        shape = self._receivers, int(REFLECTORS_PER_M * self._axis_m[-1]) + 2
        range_m = self._rng.uniform(0.1, self._axis_m[-1], shape)
        size = self._scene.radar.leakage * self._rng.normal(size=shape)
        size = (size * np.exp(-range_m / CLUTTER_FADE_M))[..., None]
        nudge_m = 1e-6
        here, further = ((size * self._pulse(range_m + d)).sum(axis=1) for d in (0, nudge_m))
        return np.array([here, (further - here) / nudge_m])

    def _echo(self, amplitude: Floats, places_m: Floats, moved_m: Floats) -> Samples:
        """(times, receivers, bins), of reflectors that are given as (reflectors, times)."""
        radar = self._scene.radar
        receivers_m = np.array(radar.rx_positions_m or [(0.0, 0.0, 0.0)])
        out_m = np.linalg.norm(places_m, axis=-1)[..., None]
        back_m = np.linalg.norm(places_m[..., None, :] - receivers_m, axis=-1)
        range_m = np.sqrt(radar.permittivity) * (out_m + back_m) / 2 + moved_m[..., None]
        return np.asarray((amplitude[..., None, None] * self._pulse(range_m)).sum(axis=0))

    def _moving(self, t: Floats) -> Samples:
        radar = self._scene.radar
        z = np.zeros((len(t), self._receivers, radar.bins), np.complex128)
        for person, body in zip(self._scene.people, self._bodies, strict=True):
            (amplitude, moved_m), places_m = body.at(t), body.places_m(t)
            for extra_m, share in ((0.0, 1.0), *person.echoes):
                z += self._echo(share * amplitude, places_m, moved_m + extra_m)
            for wall in self._scene.clutter.walls:
                image_m = places_m * (-1, 1, 1) + (2 * wall.x_m, 0, 0)
                z += self._echo(wall.reflection * amplitude, image_m, SEEN_ASLANT * moved_m)
        for amplitude, place_m, moved_m in self._household.echoes(t):
            z += self._echo(amplitude, place_m, moved_m)
        for walker in self._scene.clutter.walkers:
            half_m = (walker.far_m - walker.near_m) / 2
            turn = np.pi / 2 * walker.speed_m_s / half_m * t + self._scene.seed
            range_m = walker.near_m + half_m * (1 + np.sin(turn + 0.3 * np.sin(0.37 * turn)))
            z += walker.amplitude * self._pulse(range_m)[:, None]
        for size, range_m in self._pile.echoes(t):
            z += size * self._pulse(range_m)[:, None]
        return z
